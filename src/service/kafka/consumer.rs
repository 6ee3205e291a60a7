//! Reads one topic of picks. Each topic has its own client, since an end-of-partition event does not name its topic.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context as _;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::KafkaError;
use rdkafka::{ClientContext, Message, Offset, Statistics, TopicPartitionList};

use crate::config::KafkaSettings;
use crate::engine::Source;
use crate::formats::picks;
use crate::service::shared::Shared;
use crate::service::{Batch, Input, Place, now};

const MOST_IN_BATCH: usize = 1_000;
const POLL: Duration = Duration::from_millis(100);
const PROBE_EVERY: Duration = Duration::from_secs(2);
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

pub fn consumers(settings: &KafkaSettings, shared: &Arc<Shared>) -> Vec<anyhow::Result<TopicConsumer>> {
    settings.topics.iter().map(|topic| TopicConsumer::new(settings, topic, shared.clone())).collect()
}

struct Context;

impl ClientContext for Context {
    fn stats(&self, statistics: Statistics) {
        for (topic, state) in statistics.topics {
            for partition in
                state.partitions.values().filter(|partition| partition.partition >= 0 && partition.hi_offset >= 0)
            {
                let lag = (partition.hi_offset - partition.app_offset.max(partition.lo_offset).max(0)).max(0);
                let labels = [("topic", topic.clone()), ("partition", partition.partition.to_string())];
                metrics::gauge!("firstmotion_consumer_lag", &labels).set(lag as f64);
            }
        }
    }

    /// The probe reports an outage once; librdkafka would at every retry.
    fn error(&self, error: KafkaError, reason: &str) {
        tracing::debug!("kafka: {error}: {reason}");
    }
}

impl ConsumerContext for Context {}

struct Partition {
    source: Source,
    is_behind: bool,
}

pub struct TopicConsumer {
    topic: String,
    client: Arc<BaseConsumer<Context>>,
    shared: Arc<Shared>,
    partitions: BTreeMap<i32, Partition>,
    batch: Option<Batch>,
}

impl TopicConsumer {
    fn new(settings: &KafkaSettings, topic: &str, shared: Arc<Shared>) -> anyhow::Result<Self> {
        let defaults = [
            ("group.id", settings.group.as_str()),
            ("statistics.interval.ms", "1000"),
            ("fetch.wait.max.ms", "100"),
            ("fetch.queue.backoff.ms", "10"),
            ("queued.max.messages.kbytes", "8192"),
        ];
        let mut config = super::client_config(settings, &defaults);
        config
            .set("enable.auto.commit", "false")
            .set("enable.partition.eof", "true")
            .set("auto.offset.reset", "earliest");
        let client = Arc::new(config.create_with_context(Context).context("cannot set up the Kafka consumer")?);
        shared.set_hindrance(&format!("topic {topic}"), Some(format!("connecting to {}", settings.brokers)));
        Ok(Self { topic: topic.into(), client, shared, partitions: BTreeMap::new(), batch: None })
    }

    pub fn run(mut self) -> anyhow::Result<()> {
        let (found, partitions) = std::sync::mpsc::channel();
        let (client, shared, topic) = (self.client.clone(), self.shared.clone(), self.topic.clone());
        std::thread::spawn(move || probe(&client, &topic, &shared, &found));
        while !self.shared.stop.is_cancelled() {
            partitions.try_iter().try_for_each(|ids| self.assign(ids))?;
            self.poll()?;
        }
        self.flush();
        Ok(())
    }

    fn assign(&mut self, ids: Vec<i32>) -> anyhow::Result<()> {
        let mut new = TopicPartitionList::new();
        for id in ids {
            if !self.partitions.contains_key(&id) {
                new.add_partition_offset(&self.topic, id, Offset::Beginning)?;
                self.partitions
                    .insert(id, Partition { source: format!("{}/{id}", self.topic).into(), is_behind: false });
                self.set_behind(id, true);
            }
        }
        if new.count() > 0 {
            self.client.incremental_assign(&new).context("cannot read the topic's partitions")?;
        }
        Ok(())
    }

    fn poll(&mut self) -> anyhow::Result<()> {
        let client = self.client.clone();
        match client.poll(if self.batch.is_some() { Duration::ZERO } else { POLL }) {
            None => self.flush(),
            Some(Ok(message)) => {
                self.set_behind(message.partition(), true);
                let Some(source) = self.partitions.get(&message.partition()).map(|partition| partition.source.clone())
                else {
                    return Ok(());
                };
                if self.batch.as_ref().is_some_and(|batch| batch.source != source || batch.picks.len() >= MOST_IN_BATCH)
                {
                    self.flush();
                }
                let pick = picks::decode_message(message.payload().unwrap_or_default())
                    .and_then(|pick| picks::plausible(pick, now()));
                let batch = self.batch.get_or_insert_with(|| Batch {
                    source,
                    picks: Vec::new(),
                    received: Instant::now(),
                    reply: None,
                });
                batch.picks.push((Place::Offset(message.offset()), pick));
            }
            Some(Err(KafkaError::PartitionEOF(id))) => self.set_behind(id, false),
            Some(Err(error)) => match client.client().fatal_error() {
                Some((code, reason)) => {
                    anyhow::bail!("the Kafka consumer of {} cannot go on: {code}: {reason}", self.topic)
                }
                None => tracing::debug!("kafka: {error}"),
            },
        }
        Ok(())
    }

    fn set_behind(&mut self, id: i32, is_behind: bool) {
        let Some(partition) = self.partitions.get_mut(&id).filter(|partition| partition.is_behind != is_behind) else {
            return;
        };
        partition.is_behind = is_behind;
        let input = Input::Behind(partition.source.clone(), is_behind);
        self.flush();
        self.send(input);
    }

    fn flush(&mut self) {
        if let Some(batch) = self.batch.take() {
            self.send(Input::Picks(batch));
        }
    }

    fn send(&self, input: Input) {
        // If the engine has failed, the daemon is about to stop.
        let _ = self.shared.inputs.blocking_send(input);
    }
}

/// Asks the brokers for the topic's partitions, again and again: that finds new ones, and shows an outage.
fn probe(client: &BaseConsumer<Context>, topic: &str, shared: &Shared, found: &std::sync::mpsc::Sender<Vec<i32>>) {
    loop {
        let partitions = match client.fetch_metadata(Some(topic), PROBE_TIMEOUT) {
            Err(_) => Err("no broker answers; retrying".to_owned()),
            Ok(metadata) => match metadata.topics().first().filter(|topic| !topic.partitions().is_empty()) {
                Some(topic) => Ok(topic.partitions().iter().map(|partition| partition.id()).collect()),
                None => Err("the topic does not exist, or may not be read; retrying".to_owned()),
            },
        };
        shared.set_hindrance(&format!("topic {topic}"), partitions.as_ref().err().cloned());
        let pause = if partitions.is_ok() { PROBE_EVERY } else { PROBE_EVERY / 4 };
        if found.send(partitions.unwrap_or_default()).is_err() {
            return;
        }
        std::thread::sleep(pause);
    }
}
