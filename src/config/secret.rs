use std::fmt;

use super::section::Section;
use crate::formats::text;

/// A setting that is never printed.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(String);

impl Secret {
    pub fn reveal(&self) -> &str {
        &self.0
    }

    /// From `"text"`, `{ file = "path" }` or `{ env = "NAME" }`. No error repeats the value.
    pub(super) fn from_value(value: toml::Value, section: &Section) -> Result<Self, String> {
        let source = |key: &str| value.as_table().filter(|table| table.len() == 1)?.get(key)?.as_str();
        let text = match (&value, source("file"), source("env")) {
            (toml::Value::String(text), ..) => text.clone(),
            (toml::Value::Integer(_) | toml::Value::Boolean(_) | toml::Value::Float(_), ..) => value.to_string(),
            (_, Some(file), _) => text::read(&section.resolve(file))
                .map_err(|problem| problem.to_string())?
                .trim_end_matches(['\r', '\n'])
                .into(),
            (_, _, Some(name)) => {
                std::env::var(name).map_err(|_| format!("the environment variable {name} is not set"))?
            }
            _ => return Err("give text, { file = \"path\" } or { env = \"NAME\" }".into()),
        };
        Ok(Self(text))
    }

    pub(super) fn read(section: &mut Section, key: &'static str) -> Option<Self> {
        Self::from_value(section.get(key)?, section).map_err(|cause| section.complain(key, cause)).ok()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<secret>")
    }
}
