//! Settings. Loading checks everything, files included, and reports every problem at once.

mod alerts;
mod regions;
mod section;
mod service;
mod survey;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use service::{KafkaSettings, ServerSettings};

use crate::engine::{Settings, WindowSettings};
use crate::formats::{Problem, text};
use section::{Findings, Section};

pub struct Config {
    pub engine: Settings,
    pub kafka: Option<KafkaSettings>,
    pub server: ServerSettings,
    /// Rows of the station and reversal files that were left out.
    pub warnings: Vec<Problem>,
}

#[derive(Debug, thiserror::Error)]
#[error("{}", describe(self))]
pub struct ConfigError {
    pub path: PathBuf,
    pub problems: Vec<Problem>,
    pub warnings: Vec<Problem>,
}

fn describe(error: &ConfigError) -> String {
    let all: Vec<String> =
        error.problems.iter().chain(&error.warnings).map(|problem| format!("\n  {problem}")).collect();
    format!(
        "{} problem{} with {}{}",
        all.len(),
        if all.len() == 1 { "" } else { "s" },
        error.path.display(),
        all.concat()
    )
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        let findings = Findings::new(path);
        let config = parse(path)
            .map_err(|problem| findings.add(problem))
            .ok()
            .and_then(|table| read(Section::root(table, &findings)));
        let (problems, warnings) = findings.into_parts();
        match config {
            Some(config) if problems.is_empty() => Ok(Self { warnings, ..config }),
            _ => Err(ConfigError { path: path.into(), problems, warnings }),
        }
    }
}

fn parse(path: &Path) -> Result<toml::Table, Problem> {
    let text = text::read(path)?;
    text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
        Problem::at_line(path, before.matches('\n').count() as u64 + 1, error.message())
    })
}

fn read(mut root: Section) -> Option<Config> {
    let inventory = survey::inventory(root.section("stations"));
    let tables = survey::tables(root.section("model"));
    let regions = regions::regions(&mut root, &inventory);
    let settle_s = root.section("events").within("settle_s", 0.1..=3_600.0).unwrap_or(30.0);
    let mut windows = root.section("windows");
    let windows = WindowSettings {
        events: windows.within("events", 5..=100_000).unwrap_or(100),
        days: windows.within("days", 0.001..=36_500.0).unwrap_or(30.0),
    };
    let alerts = alerts::watch(root.section("alerts"));
    let kafka = root.optional_section("kafka").map(service::kafka);
    let server = service::server(root.section("server"));
    let survey = crate::engine::Survey { inventory: Arc::new(inventory), tables: Arc::new(tables?) };
    Some(Config {
        engine: Settings { survey, regions: Arc::new(regions), settle_s, windows, alerts },
        kafka,
        server,
        warnings: Vec::new(),
    })
}
