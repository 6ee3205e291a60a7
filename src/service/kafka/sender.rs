//! Publishes picks, keyed by event.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Context, anyhow};
use prost::Message;
use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::producer::{DeliveryFuture, FutureProducer, FutureRecord, Producer};

use crate::config::KafkaSettings;
use crate::proto::v1;

const PATIENCE: Duration = Duration::from_secs(10);
/// Well within librdkafka's queue of 100,000.
const MOST_IN_FLIGHT: usize = 20_000;

pub struct PickSender {
    topic: String,
    producer: FutureProducer,
    in_flight: VecDeque<DeliveryFuture>,
}

impl PickSender {
    /// Sends to the first topic, creating it if the broker allows.
    pub async fn connect(settings: &KafkaSettings) -> anyhow::Result<Self> {
        let topic = settings.topics.first().context("no topic is configured")?.clone();
        // One request at a time keeps picks in order through a retry, on brokers without idempotence too.
        let defaults = [("message.timeout.ms", "30000"), ("max.in.flight", "1"), ("partitioner", "murmur2_random")];
        let producer: FutureProducer = super::client_config(settings, &defaults).create()?;
        let metadata = producer.client().fetch_metadata(Some(&topic), PATIENCE);
        let metadata = metadata.map_err(|error| anyhow!("no broker answers at {}: {error}", settings.brokers))?;
        if metadata.topics().iter().all(|topic| topic.partitions().is_empty()) {
            let admin: AdminClient<DefaultClientContext> = super::client_config(settings, &[]).create()?;
            // -1 asks for the broker's own default.
            let new = NewTopic::new(&topic, 1, TopicReplication::Fixed(-1));
            match admin.create_topics([&new], &AdminOptions::new().request_timeout(Some(PATIENCE))).await.as_deref() {
                Ok([Ok(_)]) => tracing::info!("created the topic {topic}"),
                // The broker may yet create it on the first message; if not, that message's error says so.
                refusal => tracing::warn!("could not create the topic {topic}: {refusal:?}"),
            }
        }
        Ok(Self { topic, producer, in_flight: VecDeque::new() })
    }

    pub async fn send(&mut self, pick: &v1::Pick) -> anyhow::Result<()> {
        self.wait_until(MOST_IN_FLIGHT).await?;
        let payload = pick.encode_to_vec();
        let record = FutureRecord::to(&self.topic).key(&pick.event_id).payload(&payload);
        self.in_flight.push_back(self.producer.send_result(record).map_err(|(error, _)| error)?);
        Ok(())
    }

    /// Waits until the broker has every pick.
    pub async fn finish(&mut self) -> anyhow::Result<()> {
        self.wait_until(0).await
    }

    async fn wait_until(&mut self, in_flight: usize) -> anyhow::Result<()> {
        while self.in_flight.len() > in_flight {
            let Some(delivery) = self.in_flight.pop_front() else { break };
            delivery.await?.map_err(|(error, _)| anyhow!("a pick did not reach the topic {}: {error}", self.topic))?;
        }
        Ok(())
    }
}
