//! librdkafka's callbacks. They run inside `poll`, on the consumer's own thread.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashmap::DashMap;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, RebalanceProtocol};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientContext, Offset, Statistics, TopicPartitionList};

use crate::engine::Source;

#[derive(Default)]
pub struct State {
    /// By partition: the next offset that the engine needs. Without one, it needs the earliest.
    pub positions: BTreeMap<i32, i64>,
    pub assigned: BTreeSet<i32>,
    /// Counts the changes of `assigned`, since a partition can leave and come back within one poll.
    pub assignments: u64,
    pub last_error: Option<String>,
    pub failure: Option<KafkaError>,
}

#[derive(Default)]
pub struct Context {
    state: Mutex<State>,
    /// By source.
    lags: Arc<DashMap<Source, i64>>,
}

impl Context {
    pub fn reporting_to(lags: Arc<DashMap<Source, i64>>) -> Self {
        Self { lags, ..Self::default() }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts reading partitions where the engine left them, whatever offsets the broker holds for the group.
    pub fn assign(
        &self,
        consumer: &BaseConsumer<Self>,
        partitions: &TopicPartitionList,
        is_incremental: bool,
    ) -> KafkaResult<()> {
        let mut starts = TopicPartitionList::new();
        for partition in partitions.elements() {
            let mut state = self.state();
            let start =
                state.positions.get(&partition.partition()).map_or(Offset::Beginning, |&offset| Offset::Offset(offset));
            starts.add_partition_offset(partition.topic(), partition.partition(), start)?;
            state.assigned.insert(partition.partition());
        }
        self.state().assignments += 1;
        if is_incremental { consumer.incremental_assign(&starts) } else { consumer.assign(&starts) }
    }
}

impl ClientContext for Context {
    fn stats(&self, statistics: Statistics) {
        let state = self.state();
        for (topic, partitions) in statistics.topics.iter().map(|(name, topic)| (name, topic.partitions.values())) {
            for partition in partitions.filter(|partition| partition.partition >= 0 && partition.hi_offset >= 0) {
                let next = state
                    .positions
                    .get(&partition.partition)
                    .copied()
                    .unwrap_or(0)
                    .max(partition.app_offset)
                    .max(partition.lo_offset);
                let lag =
                    if state.assigned.contains(&partition.partition) { (partition.hi_offset - next).max(0) } else { 0 };
                self.lags.insert(super::source(topic, partition.partition), lag);
                metrics::gauge!("firstmotion_consumer_lag_messages", "topic" => topic.clone(), "partition" => partition.partition.to_string()).set(lag as f64);
            }
        }
    }

    /// The probe reports an outage once; librdkafka would at every retry.
    fn error(&self, error: KafkaError, reason: &str) {
        tracing::debug!("kafka: {error}: {reason}");
        if !reason.contains("brokers are down") {
            // What follows in brackets is how long it took, which is new every time.
            self.state().last_error = reason.split(" (after ").next().map(String::from);
        }
    }
}

impl ConsumerContext for Context {
    fn rebalance(&self, consumer: &BaseConsumer<Self>, event: RDKafkaRespErr, partitions: &mut TopicPartitionList) {
        let is_incremental = matches!(consumer.rebalance_protocol(), RebalanceProtocol::Cooperative);
        let outcome = if event == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS {
            self.assign(consumer, partitions, is_incremental)
        } else {
            // librdkafka asks that a failed rebalance be treated as a revocation.
            let mut state = self.state();
            let revoked: Vec<i32> = partitions.elements().iter().map(|partition| partition.partition()).collect();
            state.assigned.retain(|partition| is_incremental && !revoked.contains(partition));
            state.assignments += 1;
            drop(state);
            if is_incremental { consumer.incremental_unassign(partitions) } else { consumer.unassign() }
        };
        self.state().failure = outcome.err();
    }
}

/// Of the errors that `poll` returns, librdkafka recovers from all but the fatal ones.
pub fn check_alive(consumer: &BaseConsumer<Context>) -> anyhow::Result<()> {
    if let Some((code, reason)) = consumer.client().fatal_error() {
        anyhow::bail!("a Kafka consumer cannot go on: {code}: {reason}");
    }
    consumer
        .context()
        .state()
        .failure
        .take()
        .map_or(Ok(()), |error| Err(anyhow::anyhow!("cannot follow a rebalance: {error}")))
}
