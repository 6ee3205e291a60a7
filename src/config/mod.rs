//! Settings. Loading checks everything, files included, and reports every problem at once.

mod alerts;
mod kafka;
mod regions;
mod secret;
mod section;
mod server;
mod survey;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use alerts::{Webhook, WebhookFormat};
pub use kafka::{Encoding, KafkaSettings, Outputs, Role};
pub use secret::Secret;
pub use server::{Rights, ServerSettings, Token, cryptography};

use crate::engine::{Settings, WindowSettings};
use crate::formats::{Problem, text};
use section::{Findings, Section};

pub struct Config {
    pub engine: Settings,
    pub kafka: Option<KafkaSettings>,
    pub server: ServerSettings,
    pub store: StoreSettings,
    pub webhooks: Vec<Webhook>,
    /// Rows of the station and reversal files that were left out.
    pub warnings: Vec<Problem>,
}

#[derive(Clone, Debug, Default)]
pub struct StoreSettings {
    /// Without a folder, nothing outlives the process.
    pub path: Option<PathBuf>,
    pub retention_days: Option<f64>,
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
    /// With nothing but the engine's settings.
    pub fn bare(engine: Settings) -> Self {
        Self {
            engine,
            kafka: None,
            server: ServerSettings::default(),
            store: StoreSettings::default(),
            webhooks: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn role(&self) -> Role {
        self.kafka.as_ref().map(|kafka| kafka.role).unwrap_or_default()
    }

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

/// The error does not repeat the URL, which may hold a key.
fn web_url(text: &str) -> Result<reqwest::Url, String> {
    let url = reqwest::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or("this is not a URL that begins with http:// or https://".into())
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
    let kafka = root.optional_section("kafka").map(kafka::kafka);
    let (server, webhooks) = (server::server(&mut root), alerts::webhooks(&mut root));
    let mut store = root.section("store");
    let store =
        StoreSettings { path: store.path("path"), retention_days: store.within("retention_days", 0.001..=365_000.0) };
    if kafka.as_ref().is_some_and(|kafka| kafka.role == Role::Aggregator)
        && server.listen.ip().is_unspecified()
        && server.advertise.is_none()
    {
        root.complain(
            "[server] advertise",
            "an aggregator that listens on every address must say at which URL others reach it",
        );
    }
    let survey = crate::engine::Survey { inventory: Arc::new(inventory), tables: Arc::new(tables?) };
    Some(Config {
        engine: Settings { survey, regions: Arc::new(regions), settle_s, windows, alerts },
        kafka,
        server,
        store,
        webhooks,
        warnings: Vec::new(),
    })
}
