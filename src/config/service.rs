//! `[server]` and `[kafka]`.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};

use super::section::Section;

#[derive(Clone, Debug)]
pub struct ServerSettings {
    pub listen: SocketAddr,
}

impl Default for ServerSettings {
    fn default() -> Self {
        Self { listen: (Ipv4Addr::LOCALHOST, 7466).into() }
    }
}

#[derive(Clone)]
pub struct KafkaSettings {
    pub brokers: String,
    pub topics: Vec<String>,
    pub group: String,
    /// Passed to librdkafka as they are.
    pub properties: BTreeMap<String, String>,
}

pub fn server(mut section: Section) -> ServerSettings {
    let listen = section.checked("listen", |address: String| {
        let first = address.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
        first.ok_or(format!("{address:?} is not an address and port such as \"127.0.0.1:7466\""))
    });
    ServerSettings { listen: listen.unwrap_or(ServerSettings::default().listen) }
}

pub fn kafka(mut section: Section) -> KafkaSettings {
    if !section.has("brokers") {
        section.complain("brokers", "this is required, as in \"127.0.0.1:9092\"");
    }
    let mut topics = section.list("topics").unwrap_or_else(|| vec!["picks".into()]);
    let mut seen = std::collections::BTreeSet::new();
    topics.retain(|topic| seen.insert(topic.clone()));
    topics
        .iter()
        .filter_map(|topic| topic_name(topic.clone()).err())
        .for_each(|cause| section.complain("topics", cause));
    KafkaSettings {
        brokers: section.list("brokers").unwrap_or_default().join(","),
        topics,
        group: section.get("group").unwrap_or_else(|| "firstmotion".into()),
        properties: section.get("properties").unwrap_or_default(),
    }
}

fn topic_name(name: String) -> Result<String, String> {
    match (1..=249).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    {
        true => Ok(name),
        false => {
            Err(format!("{name:?} is not a topic name: use up to 249 letters, digits, dots, hyphens and underscores"))
        }
    }
}
