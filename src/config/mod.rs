//! Settings. Loading checks everything, files included, and reports every problem at once.

mod alerts;
mod kafka;
mod regions;
mod secret;
mod section;
mod server;
mod sources;
mod survey;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use alerts::{Webhook, WebhookFormat};
pub use kafka::{Encoding, KafkaSettings, Outputs, Role};
pub use secret::Secret;
pub use server::{Rights, ServerSettings, Token, cryptography};

use crate::engine::{Settings, SourceRules, Survey, SurveySpec, WindowSettings};
use crate::focal::Method;
use crate::formats::{Problem, text};
use section::{Findings, Section};

pub struct Config {
    pub path: Option<PathBuf>,
    pub engine: Settings,
    /// `None` unless corrections are to be learnt while running.
    pub learn_every_events: Option<u64>,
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
            path: None,
            engine,
            learn_every_events: None,
            kafka: None,
            server: ServerSettings::default(),
            store: StoreSettings::default(),
            webhooks: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Says which rows of the files were left out.
    pub fn log_warnings(&self) {
        const SHOWN: usize = 10;
        self.warnings.iter().take(SHOWN).for_each(|problem| tracing::warn!("left out {problem}"));
        if self.warnings.len() > SHOWN {
            tracing::warn!("left out {} more rows; `firstmotion check` lists them", self.warnings.len() - SHOWN);
        }
    }

    /// A locator has no use for them.
    pub fn mechanisms(&self) -> Option<Method> {
        self.engine.mechanisms.filter(|_| self.role() != Role::Locator)
    }

    pub fn role(&self) -> Role {
        self.kafka.as_ref().map(|kafka| kafka.role).unwrap_or_default()
    }

    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::read(path, text::read(path), true)
    }

    /// For making corrections, which may not exist yet.
    pub fn load_uncorrected(path: &Path) -> Result<Self, ConfigError> {
        Self::read(path, text::read(path), false)
    }

    /// Only how to reach the daemon and its store, which must work while a model or station file is broken.
    pub fn load_access(path: &Path) -> Result<(ServerSettings, StoreSettings), ConfigError> {
        let read = |mut root: Section| {
            root.keep_only(&["server", "token", "store"]);
            Some((server::server(&mut root), store(root.section("store"))))
        };
        checked(path, text::read(path), read).map(|(access, _)| access)
    }

    /// As if the file held this text.
    pub fn of_text(path: &Path, text: &str) -> Result<Self, ConfigError> {
        Self::read(path, Ok(text.into()), true)
    }

    fn read(path: &Path, text: Result<String, Problem>, is_corrected: bool) -> Result<Self, ConfigError> {
        let (config, warnings) = checked(path, text, |root| read(root, is_corrected))?;
        Ok(Self { warnings, path: Some(path.into()), ..config })
    }
}

/// What `read` makes of the text, with the warnings, unless there is a problem.
fn checked<T>(
    path: &Path,
    text: Result<String, Problem>,
    read: impl FnOnce(Section) -> Option<T>,
) -> Result<(T, Vec<Problem>), ConfigError> {
    let findings = Findings::new(path);
    let table = text.and_then(|text| text::parse_toml(path, &text)).map_err(|problem| findings.add(problem));
    let outcome = table.ok().and_then(|table| read(Section::root(table, &findings)));
    let (problems, warnings) = findings.into_parts();
    match outcome {
        Some(outcome) if problems.is_empty() => Ok((outcome, warnings)),
        _ => Err(ConfigError { path: path.into(), problems, warnings }),
    }
}

/// The error does not repeat the URL, which may hold a key.
fn web_url(text: &str) -> Result<reqwest::Url, String> {
    let url = reqwest::Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or("this is not a URL that begins with http:// or https://".into())
}

fn read(mut root: Section, is_corrected: bool) -> Option<Config> {
    let mut stations = root.section("stations");
    let usual_rules = SourceRules { apply_dip: stations.get("apply_dip").unwrap_or(true), ..SourceRules::default() };
    let inventory = survey::inventory(stations);
    let mut section = root.section("model");
    let model = survey::model(&mut section);
    let corrections = survey::corrections(&mut section, model.as_ref().filter(|_| is_corrected));
    let every = section.within("learn_every_events", 20..=1_000_000).unwrap_or(500);
    let learn_every_events = section.get("learn").unwrap_or(false).then_some(every);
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
    let store = store(root.section("store"));
    if kafka.as_ref().is_some_and(|kafka| kafka.role == Role::Aggregator)
        && server.listen.ip().is_unspecified()
        && server.advertise.is_none()
    {
        root.complain(
            "[server] advertise",
            "an aggregator that listens on every address must say at which URL others reach it",
        );
    }
    let (magnitude, mechanisms) =
        (survey::magnitude(root.section("magnitude")), mechanisms(root.section("mechanisms")));
    let sources = sources::sources(&mut root, usual_rules, kafka.as_ref().map_or(&[], |kafka| &kafka.topics));
    let association = sources::association(root.section("association"), &inventory);
    if association.is_none() && sources.named.values().any(|rules| !rules.use_event_ids) {
        root.complain("[association] enabled", "a source with use_event_ids = false needs association");
    }
    let survey = Survey::new(SurveySpec { inventory: Arc::new(inventory), model: model?, corrections, magnitude });
    let engine =
        Settings { survey, regions: Arc::new(regions), settle_s, windows, alerts, mechanisms, association, sources };
    Some(Config { kafka, server, store, webhooks, learn_every_events, ..Config::bare(engine) })
}

fn store(mut section: Section) -> StoreSettings {
    StoreSettings { path: section.path("path"), retention_days: section.within("retention_days", 0.001..=365_000.0) }
}

fn mechanisms(mut section: Section) -> Option<Method> {
    let likelihood = section
        .within("wrong_share", 0.01..=0.45)
        .map_or(Method::default(), |wrong_share| Method::Likelihood { wrong_share });
    let method = section.checked("method", |name: String| match name.as_str() {
        "likelihood" => Ok(likelihood),
        "maki" => Ok(Method::Maki),
        _ => Err(format!("{name:?} is not likelihood or maki")),
    });
    section.get("enabled").unwrap_or(true).then_some(method.unwrap_or(likelihood))
}
