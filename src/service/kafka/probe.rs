//! Asks the brokers for a topic's partitions, again and again. That finds new ones, and shows an outage.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};

use super::context::Context;
use crate::service::shared::Shared;

const EVERY: Duration = Duration::from_secs(2);
const TIMEOUT: Duration = Duration::from_secs(2);

pub enum Absence {
    NoBroker,
    NoTopic,
}

pub fn partitions(client: &BaseConsumer<Context>, topic: &str) -> Result<Vec<i32>, Absence> {
    let metadata = client.fetch_metadata(Some(topic), TIMEOUT).map_err(|_| Absence::NoBroker)?;
    let ids: Vec<i32> =
        metadata.topics().iter().flat_map(|topic| topic.partitions()).map(|partition| partition.id()).collect();
    if ids.is_empty() { Err(Absence::NoTopic) } else { Ok(ids) }
}

/// Says whether the daemon is ready as far as this topic goes.
pub fn report(client: &BaseConsumer<Context>, topic: &str, found: &Result<Vec<i32>, Absence>, shared: &Shared) {
    let reason = found.as_ref().err().map(|absence| match (absence, &client.context().state().last_error) {
        (Absence::NoBroker, Some(cause)) => format!("no broker answers ({cause}); retrying"),
        (Absence::NoBroker, None) => "no broker answers; retrying".into(),
        (Absence::NoTopic, _) => "the topic does not exist, or may not be read; retrying".into(),
    });
    shared.set_hindrance(&format!("topic {topic}"), reason);
}

/// Probes on a thread of its own, for as long as the client lives.
pub fn start(client: &Arc<BaseConsumer<Context>>, topic: &str, shared: &Arc<Shared>) -> Receiver<Vec<i32>> {
    let (sender, receiver) = channel();
    let (client, topic, shared) = (Arc::downgrade(client), topic.to_owned(), shared.clone());
    std::thread::spawn(move || {
        while let Some(client) = client.upgrade().filter(|_| !shared.stop.is_cancelled()) {
            let found = partitions(&client, &topic);
            report(&client, &topic, &found, &shared);
            drop(client);
            let pause = if found.is_ok_and(|ids| sender.send(ids).is_ok()) { EVERY } else { EVERY / 4 };
            std::thread::sleep(pause);
        }
    });
    receiver
}
