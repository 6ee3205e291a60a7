//! Shares out the regions. Aggregators form a consumer group on the shares topic, and each partition that one is given
//! stands for a share. It writes its URL into that partition, and every instance follows what is written.

use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, BaseRecord};
use rdkafka::{Message, TopicPartitionList};

use super::context::{Context, check_alive};
use super::{POLL, consumer_config, probe, producer_config};
use crate::config::KafkaSettings;
use crate::engine::Shares;
use crate::service::Input;
use crate::service::shared::Shared;

const CLAIM_AGAIN_AFTER: Duration = Duration::from_secs(2);
/// A rebalance takes every share away before it gives any back. Holding on meanwhile leaves no region unserved.
const REBALANCE_GRACE: Duration = Duration::from_secs(15);

pub struct Member {
    topic: String,
    url: String,
    client: BaseConsumer<Context>,
    producer: BaseProducer,
    shared: Arc<Shared>,
}

impl Member {
    pub fn new(settings: &KafkaSettings, shared: Arc<Shared>, url: String) -> anyhow::Result<Self> {
        shared.set_hindrance("aggregator", Some("catching up on the settled events".into()));
        let mut config = consumer_config(settings, &format!("{}.aggregators", settings.group), true);
        let client = config.set("statistics.interval.ms", "0").create_with_context(Context::default())?;
        Ok(Self { topic: settings.shares_topic(), url, client, producer: producer_config(settings).create()?, shared })
    }

    /// Joins only once it has caught up, and so can serve whatever it is given.
    pub fn run(self, caught_up: &Receiver<()>) -> anyhow::Result<()> {
        let is_running = || !self.shared.stop.is_cancelled();
        while is_running() && caught_up.try_recv().is_err() {
            std::thread::sleep(POLL);
        }
        while is_running() && self.shared.directory.borrow().count == 0 {
            std::thread::sleep(POLL);
        }
        self.client.subscribe(&[&self.topic])?;
        self.shared.set_hindrance("aggregator", None);
        let (mut shares, mut held_at, mut claimed_at) = (Shares::none(), Instant::now(), None::<Instant>);
        while is_running() {
            self.client.poll(POLL);
            check_alive(&self.client)?;
            self.producer.poll(Duration::ZERO);
            let held = self.client.context().state().assigned.iter().map(|&id| id as u32).collect();
            let now = Shares { count: self.shared.directory.borrow().count, held };
            if now.held.is_empty() && held_at.elapsed() < REBALANCE_GRACE {
                continue;
            }
            held_at = if now.held.is_empty() { held_at } else { Instant::now() };
            if now != shares {
                tracing::info!("serving shares {:?} of {}", now.held, now.count);
                self.shared.inputs.blocking_send(Input::Shares(now.clone())).ok();
                (shares, claimed_at) = (now, None);
            }
            if claimed_at.is_none_or(|at| at.elapsed() > CLAIM_AGAIN_AFTER) {
                self.claim(&shares);
                claimed_at = Some(Instant::now());
            }
        }
        Ok(())
    }

    /// Only where the directory says otherwise, which also makes up for a claim that was lost.
    fn claim(&self, shares: &Shares) {
        for share in
            shares.held.iter().filter(|share| self.shared.directory.borrow().urls.get(share) != Some(&self.url))
        {
            if let Err((error, _)) =
                self.producer.send(BaseRecord::to(&self.topic).partition(*share as i32).key("url").payload(&self.url))
            {
                tracing::debug!("kafka: cannot claim share {share}: {error}");
            }
        }
    }
}

/// Keeps the directory of who serves what.
pub struct Follower {
    topic: String,
    client: Arc<BaseConsumer<Context>>,
    shared: Arc<Shared>,
}

impl Follower {
    pub fn new(settings: &KafkaSettings, shared: Arc<Shared>) -> anyhow::Result<Self> {
        let client = consumer_config(settings, &settings.group, false)
            .set("statistics.interval.ms", "0")
            .create_with_context(Context::default())?;
        Ok(Self { topic: settings.shares_topic(), client: Arc::new(client), shared })
    }

    pub fn run(self) -> anyhow::Result<()> {
        let found = probe::start(&self.client, &self.topic, &self.shared);
        while !self.shared.stop.is_cancelled() {
            for ids in found.try_iter() {
                let (known, mut new) = (self.shared.directory.borrow().count as i32, TopicPartitionList::new());
                ids.iter().filter(|&&id| id >= known).for_each(|&id| _ = new.add_partition(&self.topic, id));
                if new.count() > 0 {
                    self.client.context().assign(&self.client, &new, true)?;
                    self.shared.directory.send_modify(|directory| directory.count = ids.len() as u32);
                }
            }
            match self.client.poll(POLL) {
                Some(Ok(claim)) => {
                    let url = String::from_utf8_lossy(claim.payload().unwrap_or_default()).into_owned();
                    self.shared
                        .directory
                        .send_modify(|directory| drop(directory.urls.insert(claim.partition() as u32, url)));
                }
                _ => check_alive(&self.client)?,
            }
        }
        Ok(())
    }
}
