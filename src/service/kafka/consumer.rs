//! Reads one topic into the engine. Each topic has its own client, since an end-of-partition event does not name its
//! topic.
//!
//! A daemon that works alone reads every partition and joins no group, so a restart waits for nobody. Back-pressure
//! is a blocking send: librdkafka stops fetching once its own small queue is full.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use anyhow::Context as _;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message as _, Offset, TopicPartitionList};

use super::context::{Context, check_alive};
use super::{POLL, consumer_config, probe, source};
use crate::config::{KafkaSettings, Role};
use crate::engine::UNASSOCIATED;
use crate::formats::picks;
use crate::formats::text::LONGEST_LINE_BYTES;
use crate::network::RejectReason;
use crate::service::relayed::Relayed;
use crate::service::shared::Shared;
use crate::service::{Batch, Input, Message, Place, now};

const MOST_IN_BATCH: usize = 1_000;
const COMMIT_EVERY: Duration = Duration::from_secs(1);

pub enum Reading {
    Picks,
    /// Every partition once more, for the picks without an event id, while this locator is its group's associator.
    Unassociated,
    /// A group's versions of the model.
    Models,
    /// A group's settled events. The sender is told each time that the end is reached.
    Settled {
        caught_up: Sender<()>,
    },
}

pub struct TopicConsumer {
    settings: KafkaSettings,
    topic: String,
    /// What its sources are named after.
    stream: String,
    reading: Reading,
    /// The partitions come from a consumer group.
    is_member: bool,
    client: Arc<BaseConsumer<Context>>,
    shared: Arc<Shared>,
    /// The partitions being read, and whether each is behind.
    partitions: BTreeMap<i32, bool>,
    assignments: u64,
    /// By partition: its earliest offset, and when that was asked.
    earliest: BTreeMap<i32, (i64, Instant)>,
    batch: Option<(i32, Batch)>,
    committed: (Instant, Vec<(i32, i64)>),
}

impl TopicConsumer {
    pub fn new(settings: &KafkaSettings, topic: &str, reading: Reading, shared: Arc<Shared>) -> anyhow::Result<Self> {
        let is_member = settings.role == Role::Locator && matches!(reading, Reading::Picks);
        // A member stands for one client, so with several topics each has its own group.
        let group = if is_member && settings.topics.len() > 1 {
            format!("{}.{topic}", settings.group)
        } else {
            settings.group.clone()
        };
        let stream =
            if matches!(reading, Reading::Unassociated) { format!("{topic}{UNASSOCIATED}") } else { topic.into() };
        let mut config = consumer_config(settings, &group, is_member);
        if matches!(reading, Reading::Unassociated) {
            config.set("statistics.interval.ms", "0");
        }
        let client: BaseConsumer<Context> = config
            .create_with_context(Context::reporting_to(shared.lags.clone()))
            .context("cannot set up a Kafka consumer")?;
        let own = |(source, &offset): (&crate::engine::Source, &i64)| {
            Some((source.strip_prefix(&stream)?.strip_prefix('/')?.parse().ok()?, offset))
        };
        client.context().state().positions = shared.durable_offsets.borrow().iter().filter_map(own).collect();
        shared.set_hindrance(&format!("topic {topic}"), Some(format!("connecting to {}", settings.brokers)));
        Ok(Self {
            settings: settings.clone(),
            topic: topic.into(),
            stream,
            reading,
            is_member,
            client: Arc::new(client),
            shared,
            partitions: BTreeMap::new(),
            assignments: 0,
            earliest: BTreeMap::new(),
            batch: None,
            committed: (Instant::now(), Vec::new()),
        })
    }

    pub fn run(mut self) -> anyhow::Result<()> {
        if self.is_member {
            self.client.subscribe(&[&self.topic])?;
        } else if matches!(self.reading, Reading::Settled { .. }) {
            self.expect_sources();
        }
        let found = probe::start(&self.client, &self.topic, &self.shared);
        while !self.shared.stop.is_cancelled() {
            if matches!(self.reading, Reading::Unassociated) && !self.shared.is_associator.load(Ordering::Relaxed) {
                self.rest()?;
                continue;
            }
            found.try_iter().filter(|_| !self.is_member).try_for_each(|ids| self.assign(&ids))?;
            let client = self.client.clone();
            let polled = client.poll(if self.batch.is_some() { Duration::ZERO } else { POLL });
            self.follow_assignment();
            match polled {
                Some(Ok(message)) => self.take(&message)?,
                Some(Err(KafkaError::PartitionEOF(id))) => self.set_behind(id, false),
                _ => {
                    self.flush();
                    check_alive(&client)?;
                }
            }
            if self.committed.0.elapsed() > COMMIT_EVERY {
                self.commit();
            }
        }
        self.flush();
        Ok(())
    }

    /// Lets go of the partitions. They stay behind, so that what has been read of them waits here.
    fn rest(&mut self) -> anyhow::Result<()> {
        let mut state = self.client.context().state();
        let was_reading = !std::mem::take(&mut state.assigned).is_empty();
        state.assignments += u64::from(was_reading);
        drop(state);
        if was_reading {
            self.client.unassign()?;
            self.follow_assignment();
            self.flush();
        }
        self.client.poll(POLL);
        Ok(())
    }

    /// An aggregator must know of every source before it hears from any, or the quickest would set the order.
    fn expect_sources(&self) {
        let mut sources = Vec::new();
        for topic in &self.settings.topics {
            while !self.shared.stop.is_cancelled() {
                let found = probe::partitions(&self.client, topic);
                probe::report(&self.client, topic, &found, &self.shared);
                if let Ok(ids) = found {
                    sources.extend(ids.into_iter().map(|id| source(topic, id)));
                    break;
                }
                self.client.poll(5 * POLL);
            }
        }
        if !self.shared.stop.is_cancelled() {
            self.send(Input::Expect(sources));
        }
    }

    fn assign(&self, ids: &[i32]) -> anyhow::Result<()> {
        let mut new = TopicPartitionList::new();
        for &id in ids.iter().filter(|id| !self.client.context().state().assigned.contains(id)) {
            new.add_partition(&self.topic, id);
        }
        if new.count() > 0 {
            self.client.context().assign(&self.client, &new, true).context("cannot read the topic's partitions")?;
        }
        Ok(())
    }

    fn follow_assignment(&mut self) {
        let assigned = {
            let state = self.client.context().state();
            if std::mem::replace(&mut self.assignments, state.assignments) == state.assignments {
                return;
            }
            state.assigned.clone()
        };
        if self.is_member {
            tracing::info!("reading partitions {assigned:?} of {}", self.topic);
            if self.topic == self.settings.topics[0] {
                self.shared.is_associator.store(assigned.contains(&0), Ordering::Relaxed);
            }
        }
        // A partition that has gone stays behind, so that its open events wait here in case it comes back.
        let gone: Vec<i32> = self.partitions.keys().copied().filter(|id| !assigned.contains(id)).collect();
        gone.iter().for_each(|&id| self.set_behind(id, true));
        self.partitions.retain(|id, _| assigned.contains(id));
        for id in assigned {
            if let std::collections::btree_map::Entry::Vacant(entry) = self.partitions.entry(id) {
                entry.insert(false);
                self.set_behind(id, true);
            }
        }
    }

    fn take(&mut self, message: &BorrowedMessage) -> anyhow::Result<()> {
        let (id, offset, payload) = (message.partition(), message.offset(), message.payload().unwrap_or_default());
        self.set_behind(id, true);
        let expected = self.client.context().state().positions.insert(id, offset + 1);
        expected
            .filter(|&expected| expected != offset)
            .into_iter()
            .for_each(|expected| self.check_gap(id, expected, offset));
        if self
            .batch
            .as_ref()
            .is_some_and(|(partition, batch)| *partition != id || batch.messages.len() >= MOST_IN_BATCH)
        {
            self.flush();
        }
        let wants_dead_letter =
            self.settings.outputs.dead_letters.is_some() && !matches!(self.reading, Reading::Unassociated);
        // One copy, however many of its picks are bad.
        let mut dead_letter = wants_dead_letter.then(|| &payload[..payload.len().min(LONGEST_LINE_BYTES)]);
        let mut read = match self.reading {
            Reading::Picks | Reading::Unassociated => {
                let (picks, now) = (picks::decode_message(payload).into_iter(), now());
                picks.map(|pick| pick.and_then(|pick| picks::plausible(pick, now)).map(Message::Pick)).collect()
            }
            _ if Relayed::is_of_later_version(payload) => {
                anyhow::bail!(
                    "{} offset {offset} was written by a later version of firstmotion; upgrade aggregators first",
                    self.topic
                )
            }
            _ => vec![
                Relayed::decode(payload)
                    .map(Message::Relayed)
                    .map_err(|error| RejectReason::Malformed.because(error.to_string())),
            ],
        };
        if read.is_empty() {
            read.push(Ok(Message::Empty));
        }
        let read = read
            .into_iter()
            .map(|read| read.unwrap_or_else(|reject| Message::Unreadable(reject, dead_letter.take().map(Vec::from))));
        self.batch
            .get_or_insert_with(|| (id, Batch::new(source(&self.stream, id), Vec::new())))
            .1
            .messages
            .extend(read.map(|message| (Place::Offset(offset), message)));
        Ok(())
    }

    /// Transactions and compaction skip offsets too, but only retention moves the start of the log past ours.
    fn check_gap(&mut self, id: i32, expected: i64, found: i64) {
        if self.earliest.get(&id).is_none_or(|(_, asked)| asked.elapsed() > 5 * COMMIT_EVERY) {
            let earliest =
                self.client.fetch_watermarks(&self.topic, id, 2 * COMMIT_EVERY).map_or(found, |(earliest, _)| earliest);
            self.earliest.insert(id, (earliest, Instant::now()));
        }
        let source = source(&self.stream, id);
        if found < expected {
            tracing::error!(
                "gap in {source}: the broker has no offset {expected}, so the topic was cut short or made anew; reading from {found}"
            );
        } else if self.earliest.get(&id).is_some_and(|&(earliest, _)| expected < earliest) {
            tracing::error!(
                "gap in {source}: the broker no longer has offsets {expected} to {}, and their picks are lost",
                found - 1
            );
        } else {
            return;
        }
        metrics::counter!("firstmotion_kafka_gaps_total").increment(1);
    }

    fn set_behind(&mut self, id: i32, is_behind: bool) {
        if self.partitions.get_mut(&id).is_none_or(|was_behind| std::mem::replace(was_behind, is_behind) == is_behind) {
            return;
        }
        self.flush();
        match &self.reading {
            Reading::Picks | Reading::Unassociated => self.send(Input::Behind(source(&self.stream, id), is_behind)),
            // Nobody listens after the first time.
            Reading::Settled { caught_up } if id == 0 && !is_behind => drop(caught_up.send(())),
            _ => {}
        }
    }

    /// For the usual lag tools. The daemon itself never reads these offsets back.
    fn commit(&mut self) {
        let durable = self.shared.durable_offsets.borrow().clone();
        let offsets: Vec<(i32, i64)> =
            self.partitions.keys().filter_map(|&id| Some((id, *durable.get(&source(&self.stream, id))?))).collect();
        if matches!(self.reading, Reading::Picks) && !offsets.is_empty() && offsets != self.committed.1 {
            let mut list = TopicPartitionList::new();
            let listed = offsets
                .iter()
                .try_for_each(|&(id, offset)| list.add_partition_offset(&self.topic, id, Offset::Offset(offset)));
            if let Err(error) = listed.and_then(|()| self.client.commit(&list, CommitMode::Async)) {
                tracing::debug!("kafka: cannot commit offsets: {error}");
            }
        }
        self.committed = (Instant::now(), offsets);
    }

    fn flush(&mut self) {
        if let Some((_, batch)) = self.batch.take() {
            self.send(Input::Batch(batch));
        }
    }

    fn send(&self, input: Input) {
        // If the engine has failed, the daemon is about to stop.
        let _ = self.shared.inputs.blocking_send(input);
    }
}
