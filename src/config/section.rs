//! Reads a TOML table key by key, noting each problem and going on.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use crate::formats::Problem;

pub struct Findings {
    path: PathBuf,
    problems: RefCell<Vec<Problem>>,
    warnings: RefCell<Vec<Problem>>,
}

impl Findings {
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), problems: RefCell::default(), warnings: RefCell::default() }
    }

    pub fn add(&self, problem: Problem) {
        self.problems.borrow_mut().push(problem);
    }

    /// For a file whose bad rows can be left out.
    pub fn add_outcome(&self, outcome: Result<Vec<Problem>, Problem>) {
        outcome.map_or_else(|problem| self.add(problem), |rows| self.warnings.borrow_mut().extend(rows));
    }

    pub fn into_parts(self) -> (Vec<Problem>, Vec<Problem>) {
        (self.problems.into_inner(), self.warnings.into_inner())
    }
}

/// Keys that were never asked for are reported when it is dropped.
pub struct Section<'a> {
    pub findings: &'a Findings,
    label: String,
    table: toml::Table,
    asked: Vec<(&'static str, bool)>,
}

impl<'a> Section<'a> {
    pub fn root(table: toml::Table, findings: &'a Findings) -> Self {
        Self { findings, label: String::new(), table, asked: Vec::new() }
    }

    fn child(&self, label: String, table: toml::Table) -> Self {
        Self { findings: self.findings, label, table, asked: Vec::new() }
    }

    pub fn optional_section(&mut self, key: &'static str) -> Option<Self> {
        self.get(key).map(|table| self.child(format!("{}[{key}] ", self.label), table))
    }

    pub fn section(&mut self, key: &'static str) -> Self {
        self.optional_section(key).unwrap_or_else(|| self.child(format!("[{key}] "), toml::Table::new()))
    }

    /// An array of tables, each labelled by its name or its place.
    pub fn sections(&mut self, key: &'static str) -> Vec<Self> {
        if self.table.get(key).is_some_and(toml::Value::is_table) {
            self.table.remove(key);
            self.complain(key, format!("write [[{key}]], with double brackets"));
        }
        let tables: Vec<toml::Table> = self.get(key).unwrap_or_default();
        let section = |(index, table): (usize, toml::Table)| {
            let name = table
                .get("name")
                .and_then(toml::Value::as_str)
                .map_or(format!("{}", index + 1), crate::formats::quoted);
            self.child(format!("[[{key}]] {name} "), table)
        };
        tables.into_iter().enumerate().map(section).collect()
    }

    pub fn keep_only(&mut self, keys: &[&str]) {
        self.table.retain(|key, _| keys.contains(&key));
    }

    /// Whether the key was given, even with a bad value.
    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key) || self.asked.iter().any(|&(asked, was_given)| asked == key && was_given)
    }

    pub fn get<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        let value = self.table.remove(key);
        self.asked.push((key, value.is_some()));
        value?.try_into().map_err(|error: toml::de::Error| self.complain(key, error.message())).ok()
    }

    pub fn require(&self, keys: &[&str]) {
        keys.iter().filter(|key| !self.has(key)).for_each(|key| self.complain(key, "this is required"));
    }

    pub fn required<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        self.require(&[key]);
        self.get(key)
    }

    /// A value that passes `check`.
    pub fn checked<T: DeserializeOwned, U>(
        &mut self,
        key: &'static str,
        check: impl FnOnce(T) -> Result<U, String>,
    ) -> Option<U> {
        check(self.get(key)?).map_err(|cause| self.complain(key, cause)).ok()
    }

    pub fn within<T: DeserializeOwned + PartialOrd + Display>(
        &mut self,
        key: &'static str,
        range: RangeInclusive<T>,
    ) -> Option<T> {
        self.checked(key, |value| match range.contains(&value) {
            true => Ok(value),
            false => Err(format!("{value} is not between {} and {}", range.start(), range.end())),
        })
    }

    /// A list of at least one, where a lone string will do for a list of one.
    pub fn list(&mut self, key: &'static str) -> Option<Vec<String>> {
        self.checked(key, |value: toml::Value| {
            let list = if value.is_str() { toml::Value::Array(vec![value]) } else { value };
            let list: Vec<String> = list.try_into().map_err(|error: toml::de::Error| error.message().to_owned())?;
            if list.is_empty() || list.iter().any(String::is_empty) {
                Err("this cannot be empty".into())
            } else {
                Ok(list)
            }
        })
    }

    pub fn path(&mut self, key: &'static str) -> Option<PathBuf> {
        self.get::<String>(key).map(|path| self.resolve(&path))
    }

    /// Paths are relative to the settings file.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.findings.path.parent().unwrap_or(Path::new("")).join(path)
    }

    pub fn complain(&self, key: &str, cause: impl Display) {
        self.findings.add(Problem::new(format!("{}{key}", self.label).trim_end(), cause));
    }
}

impl Drop for Section<'_> {
    fn drop(&mut self) {
        for key in self.table.keys() {
            let known = self.asked.iter().map(|asked| asked.0);
            let cause = match known
                .clone()
                .map(|name| (strsim::jaro_winkler(key, name), name))
                .max_by(|a, b| a.0.total_cmp(&b.0))
            {
                Some((0.85.., nearest)) => format!("there is no such setting; did you mean {nearest}?"),
                _ => format!("there is no such setting; here there are {}", known.collect::<Vec<_>>().join(", ")),
            };
            self.complain(key, cause);
        }
    }
}
