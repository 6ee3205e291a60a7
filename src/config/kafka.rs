//! `[kafka]`.

use std::collections::{BTreeMap, BTreeSet};

use rdkafka::ClientConfig;
use rdkafka::error::KafkaError;
use serde::Deserialize;

use super::Secret;
use super::section::Section;

/// The daemon keeps its own offsets, and these would defeat that.
const RESERVED: [&str; 4] = ["enable.auto.commit", "auto.offset.reset", "enable.partition.eof", "group.id"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    All,
    Locator,
    Aggregator,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Encoding {
    #[default]
    Protobuf,
    Json,
}

/// Topics to publish to.
#[derive(Clone, Debug, Default)]
pub struct Outputs {
    pub dead_letters: Option<String>,
    pub origins: Option<String>,
    pub axes: Option<String>,
    pub alerts: Option<String>,
    pub encoding: Encoding,
}

#[derive(Clone, Debug)]
pub struct KafkaSettings {
    pub brokers: String,
    pub topics: Vec<String>,
    pub group: String,
    pub role: Role,
    pub outputs: Outputs,
    /// Passed to librdkafka as they are.
    pub properties: BTreeMap<String, Secret>,
}

impl KafkaSettings {
    /// Locators publish settled events here, and every aggregator reads them all.
    pub fn settled_topic(&self) -> String {
        format!("{}.settled", self.group)
    }

    /// Every instance follows the versions of the model that are published here.
    pub fn models_topic(&self) -> String {
        format!("{}.models", self.group)
    }

    /// Aggregators share its partitions, and with each partition a share of the regions.
    pub fn shares_topic(&self) -> String {
        format!("{}.shares", self.group)
    }
}

pub fn kafka(mut section: Section) -> KafkaSettings {
    section.require(&["brokers"]);
    let mut topics = section.list("topics").unwrap_or_else(|| vec!["picks".into()]);
    let mut seen = BTreeSet::new();
    topics.retain(|topic| seen.insert(topic.clone()));
    topics
        .iter()
        .filter_map(|topic| topic_name(topic.clone()).err())
        .for_each(|cause| section.complain("topics", cause));
    let mut output = |key| {
        section.checked(key, |topic: String| {
            if seen.contains(&topic) { Err("picks are read from this topic".into()) } else { topic_name(topic) }
        })
    };
    let (dead_letters, origins, axes, alerts) =
        (output("dead_letter_topic"), output("origins_topic"), output("axes_topic"), output("alerts_topic"));
    let mut properties = BTreeMap::new();
    flatten(String::new(), section.get("properties").unwrap_or_default(), &section, &mut properties);
    KafkaSettings {
        brokers: section.list("brokers").unwrap_or_default().join(","),
        topics,
        group: section.checked("group", topic_name).unwrap_or_else(|| "firstmotion".into()),
        role: section.get("role").unwrap_or_default(),
        outputs: Outputs {
            dead_letters,
            origins,
            axes,
            alerts,
            encoding: section.get("output_format").unwrap_or_default(),
        },
        properties,
    }
}

/// TOML reads `sasl.username` without quotes as a table within a table.
fn flatten(prefix: String, table: toml::Table, section: &Section, properties: &mut BTreeMap<String, Secret>) {
    for (key, value) in table {
        let name = format!("{prefix}{key}");
        match value {
            toml::Value::Table(inner) if !(inner.contains_key("file") || inner.contains_key("env")) => {
                flatten(name + ".", inner, section, properties)
            }
            value => match Secret::from_value(value, section).and_then(|value| known_property(&name, value)) {
                Ok(value) => drop(properties.insert(name, value)),
                Err(cause) => section.complain(&format!("properties {name}"), cause),
            },
        }
    }
}

fn known_property(name: &str, value: Secret) -> Result<Secret, String> {
    if RESERVED.contains(&name) {
        return Err("the daemon sets this itself".into());
    }
    match ClientConfig::new().set(name, value.reveal()).create_native_config() {
        Ok(_) => Ok(value),
        Err(KafkaError::ClientConfig(_, cause, ..)) => Err(cause.replace(&format!("\"{}\"", value.reveal()), "given")),
        Err(_) => Err("it holds a character that librdkafka cannot take".into()),
    }
}

fn topic_name(name: String) -> Result<String, String> {
    match (1..=240).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    {
        true => Ok(name),
        false => {
            Err(format!("{name:?} is not a Kafka name: use up to 240 letters, digits, dots, hyphens and underscores"))
        }
    }
}
