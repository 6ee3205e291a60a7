//! Publishes picks, keyed by event.

use std::collections::VecDeque;

use anyhow::{Context, anyhow};
use prost::Message;
use rdkafka::producer::{DeliveryFuture, FutureProducer, FutureRecord, Producer};

use super::{PATIENCE, create_topic, producer_config};
use crate::config::KafkaSettings;
use crate::proto::v1;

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
        let producer: FutureProducer = producer_config(settings).create()?;
        let metadata = producer.client().fetch_metadata(Some(&topic), PATIENCE);
        let metadata = metadata.map_err(|error| anyhow!("no broker answers at {}: {error}", settings.brokers))?;
        if metadata.topics().iter().all(|topic| topic.partitions().is_empty()) {
            create_topic(settings, &topic, 1, &[]).await?;
        }
        Ok(Self { topic, producer, in_flight: VecDeque::new() })
    }

    pub async fn send(&mut self, pick: &v1::Pick) -> anyhow::Result<()> {
        self.wait_until(MOST_IN_FLIGHT).await?;
        let payload = pick.encode_to_vec();
        // Picks without an event all have the same key, which keeps them in order.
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
