//! Kafka clients. Each reader and writer has a thread of its own.

mod consumer;
mod context;
mod probe;
mod relay;
mod sender;
mod shares;

use std::sync::Arc;
use std::time::Duration;

use rdkafka::ClientConfig;
use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::error::RDKafkaErrorCode;

pub use sender::PickSender;

use super::shared::Shared;
use crate::config::{KafkaSettings, Role};
use crate::engine::Source;
use consumer::{Reading, TopicConsumer};

const POLL: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(10);
/// A version of the model holds every channel's epochs, which can pass Kafka's usual megabyte.
const LARGEST_MESSAGE_BYTES: &str = "33554432";

pub type Job = Box<dyn FnOnce() -> anyhow::Result<()> + Send>;

/// What a daemon in this role does on Kafka. `url` is where clients reach it.
pub fn jobs(settings: &KafkaSettings, shared: &Arc<Shared>, url: String, associates: bool) -> anyhow::Result<Vec<Job>> {
    let mut jobs: Vec<Job> = Vec::new();
    if settings.role == Role::Aggregator {
        let (caught_up, may_join) = std::sync::mpsc::channel();
        let consumer =
            TopicConsumer::new(settings, &settings.settled_topic(), Reading::Settled { caught_up }, shared.clone())?;
        let member = shares::Member::new(settings, shared.clone(), url)?;
        jobs.extend([Box::new(move || consumer.run()) as Job, Box::new(move || member.run(&may_join))]);
    } else {
        for topic in &settings.topics {
            let consumer = TopicConsumer::new(settings, topic, Reading::Picks, shared.clone())?;
            jobs.push(Box::new(move || consumer.run()));
            if settings.role == Role::Locator && associates {
                let consumer = TopicConsumer::new(settings, topic, Reading::Unassociated, shared.clone())?;
                jobs.push(Box::new(move || consumer.run()));
            }
        }
    }
    if settings.role != Role::All {
        let follower = shares::Follower::new(settings, shared.clone())?;
        let models = TopicConsumer::new(settings, &settings.models_topic(), Reading::Models, shared.clone())?;
        jobs.extend([Box::new(move || follower.run()) as Job, Box::new(move || models.run())]);
    }
    let outputs = &settings.outputs;
    if settings.role != Role::All
        || [&outputs.dead_letters, &outputs.origins, &outputs.axes, &outputs.alerts].iter().any(|topic| topic.is_some())
    {
        let relay = relay::Relay::new(settings, shared.clone())?;
        jobs.push(Box::new(move || relay.run()));
    }
    Ok(jobs)
}

fn source(topic: &str, partition: i32) -> Source {
    smol_str::format_smolstr!("{topic}/{partition}")
}

/// The user's properties override `defaults`.
fn client_config(settings: &KafkaSettings, defaults: &[(&str, &str)]) -> ClientConfig {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", &settings.brokers).set("client.id", "firstmotion");
    config.extend(defaults.iter().map(|&(key, value)| (key.into(), value.into())));
    config.extend(settings.properties.iter().map(|(key, value)| (key.clone(), value.reveal().into())));
    config
}

/// Offsets are the daemon's own business. A client that joins no group must not claim a member's identity.
fn consumer_config(settings: &KafkaSettings, group: &str, is_member: bool) -> ClientConfig {
    let defaults = [
        ("statistics.interval.ms", "1000"),
        ("fetch.wait.max.ms", "100"),
        // A small queue keeps memory level, and is refilled at once.
        ("queued.max.messages.kbytes", "4096"),
        ("queued.min.messages", "20000"),
        ("fetch.queue.backoff.ms", "10"),
        ("session.timeout.ms", "10000"),
    ];
    let mut config = client_config(settings, &defaults);
    config
        .set("group.id", group)
        .set("enable.auto.commit", "false")
        .set("enable.partition.eof", "true")
        .set("auto.offset.reset", "earliest");
    if !is_member {
        config.remove("group.instance.id");
    }
    config
}

/// One request at a time keeps messages in order through a retry, on brokers without idempotence too.
fn producer_config(settings: &KafkaSettings) -> ClientConfig {
    client_config(
        settings,
        &[
            ("message.timeout.ms", "30000"),
            ("max.in.flight", "1"),
            ("partitioner", "murmur2_random"),
            ("message.max.bytes", LARGEST_MESSAGE_BYTES),
        ],
    )
}

/// With the broker's own replication factor. A refusal is no error: the topic may yet be made by other means.
async fn create_topic(
    settings: &KafkaSettings,
    name: &str,
    partitions: i32,
    properties: &[(&str, &str)],
) -> anyhow::Result<()> {
    let admin: AdminClient<DefaultClientContext> = client_config(settings, &[]).create()?;
    let topic =
        properties.iter().fold(NewTopic::new(name, partitions, TopicReplication::Fixed(-1)), |topic, (key, value)| {
            topic.set(key, value)
        });
    match admin.create_topics([&topic], &AdminOptions::new().request_timeout(Some(PATIENCE))).await.as_deref() {
        Ok([Ok(_)]) => tracing::info!("created the topic {name}"),
        Ok([Err((_, RDKafkaErrorCode::TopicAlreadyExists))]) => {}
        refusal => tracing::warn!("could not create the topic {name}: {refusal:?}"),
    }
    Ok(())
}
