//! Publishes the outbox, in order and at least once. It grows on disk while the brokers are away.

use std::sync::Arc;
use std::time::Duration;

use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{FutureProducer, FutureRecord, Producer};

use super::{LARGEST_MESSAGE_BYTES, create_topic, producer_config};
use crate::config::{KafkaSettings, Role};
use crate::service::Input;
use crate::service::shared::Shared;
use crate::store::Outgoing;

const MOST_IN_FLIGHT: usize = 2_000;
const RETRY_AFTER: Duration = Duration::from_secs(2);
/// Enough to share regions evenly among a handful of aggregators.
const SHARES: i32 = 12;

pub struct Relay {
    settings: KafkaSettings,
    producer: FutureProducer,
    shared: Arc<Shared>,
}

impl Relay {
    pub fn new(settings: &KafkaSettings, shared: Arc<Shared>) -> anyhow::Result<Self> {
        Ok(Self { settings: settings.clone(), producer: producer_config(settings).create()?, shared })
    }

    pub fn run(self) -> anyhow::Result<()> {
        self.shared.wait(self.relay()).unwrap_or(Ok(()))
    }

    async fn relay(&self) -> anyhow::Result<()> {
        self.create_topics().await?;
        let (mut commits, mut published) = (self.shared.durable_offsets.subscribe(), 0);
        loop {
            let messages = self.shared.store.outbox(published, MOST_IN_FLIGHT)?;
            let Some(&(last, _)) = messages.last() else {
                commits.changed().await?;
                continue;
            };
            // After a failure all are sent again, so the last copy of each is still in order.
            let failure = futures_util::future::join_all(messages.iter().map(|(_, message)| self.publish(message)))
                .await
                .into_iter()
                .find_map(Result::err);
            self.shared.set_hindrance("publishing", failure.clone());
            if let Some((code, reason)) = self.producer.client().fatal_error() {
                anyhow::bail!("the Kafka producer cannot go on: {code}: {reason}");
            }
            if failure.is_some() {
                tokio::time::sleep(RETRY_AFTER).await;
            } else {
                published = last;
                self.shared.inputs.send(Input::Published(last)).await.ok();
            }
        }
    }

    async fn publish(&self, message: &Outgoing) -> Result<(), String> {
        let headers = message
            .headers
            .iter()
            .fold(OwnedHeaders::new(), |headers, (key, value)| headers.insert(Header { key, value: Some(value) }));
        let record = FutureRecord {
            partition: message.partition,
            ..FutureRecord::to(&message.topic).key(&message.key).payload(&message.payload).headers(headers)
        };
        let delivery = match self.producer.send_result(record) {
            Ok(delivery) => delivery
                .await
                .map_or(Err(KafkaError::Canceled), |outcome| outcome.map(drop).map_err(|(error, _)| error)),
            Err((error, _)) => Err(error),
        };
        match delivery {
            // No retry could help, and it would hold up all that follow.
            Err(KafkaError::MessageProduction(RDKafkaErrorCode::MessageSizeTooLarge)) => {
                tracing::error!(
                    "dropped a message of {} bytes, which is too large for the topic {}; raise its max.message.bytes",
                    message.payload.len(),
                    message.topic
                );
                Ok(())
            }
            delivery => delivery.map_err(|error| format!("topic {}: {error}; retrying", message.topic)),
        }
    }

    /// Those that do not exist. Listing all topics, unlike asking for one, makes no broker create it with its defaults.
    async fn create_topics(&self) -> anyhow::Result<()> {
        let metadata = loop {
            match self.producer.client().fetch_metadata(None, RETRY_AFTER) {
                Ok(metadata) => break metadata,
                Err(_) => tokio::time::sleep(RETRY_AFTER / 4).await,
            }
        };
        let outputs = &self.settings.outputs;
        let plain = [&outputs.dead_letters, &outputs.origins, &outputs.axes, &outputs.alerts]
            .into_iter()
            .flatten()
            .map(|name| (name.clone(), 1, Vec::new()));
        let for_ever = vec![("retention.ms", "-1"), ("max.message.bytes", LARGEST_MESSAGE_BYTES)];
        let for_group = [
            (self.settings.settled_topic(), 1, for_ever.clone()),
            (self.settings.models_topic(), 1, for_ever),
            (self.settings.shares_topic(), SHARES, vec![("cleanup.policy", "compact")]),
        ];
        for (name, partitions, properties) in
            plain.chain(for_group.into_iter().filter(|_| self.settings.role != Role::All))
        {
            if metadata.topics().iter().all(|topic| topic.name() != name) {
                create_topic(&self.settings, &name, partitions, &properties).await?;
            }
        }
        Ok(())
    }
}
