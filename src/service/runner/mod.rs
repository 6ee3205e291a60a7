//! The thread that owns the engine and the store.

mod announce;
mod group;
mod mechanisms;
mod upkeep;
mod versions;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use super::input::{Batch, Input, Message, Place};
use super::publisher::{self, ViewSender};
use super::rejects::RejectLog;
use super::shared::Shared;
use super::telemetry;
use crate::config::{Config, KafkaSettings, Role};
use crate::engine::{Archive, Duty, Engine, Outcome, Settings, Source, topic_of};
use crate::formats::alerts;
use crate::formats::messages::count;
use crate::network::Time;
use crate::proto::v1;
use crate::store::Store;
use versions::Versions;

/// While picks queue up, provisional origins are refreshed no more often than this.
const BUSY_REFRESH: Duration = Duration::from_millis(10);
/// With the queue over half full nothing is live anyway, and larger batches share better among the cores.
const BACKLOG_REFRESH: Duration = Duration::from_millis(150);
/// A region costs far more to summarise than an event to locate, and changes little with each.
const REGIONS_EVERY: Duration = Duration::from_millis(200);
/// Sooner if an answer or an alert is waiting.
const COMMIT_EVERY: Duration = Duration::from_millis(500);
const PLACES: &str = "places";

/// How far the daemon has got in each stream that it reads or writes. It is committed with the state.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Places {
    /// The next offset to read.
    offsets: BTreeMap<Source, i64>,
    /// The latest progress that a locator reported.
    reported: BTreeMap<Source, (i64, Time)>,
    /// By webhook.
    delivered: BTreeMap<String, u64>,
}

pub struct Runner {
    engine: Engine<Store>,
    settings: Settings,
    versions: Versions,
    shared: Arc<Shared>,
    views: ViewSender,
    kafka: Option<KafkaSettings>,
    retention_days: Option<f64>,
    places: Places,
    rejects: RejectLog,
    /// Journalled, and to be announced with these numbers once that is committed.
    alerts: Vec<(u64, v1::Alert)>,
    answers: Vec<Box<dyn FnOnce() + Send>>,
    said_idle: BTreeMap<Source, Instant>,
    /// Time spent waiting for input since the last tick. Only that counts as quiet.
    idle: Duration,
    settled_events: u64,
    is_dirty: bool,
    refreshed: Instant,
    /// When regions were last sent to be summarised, unless there were none at the last look.
    shown: Option<Instant>,
    committed: Instant,
}

impl Runner {
    /// Picks up where the store left off, and publishes that state.
    pub fn new(config: &Config, store: Store, shared: Arc<Shared>, views: ViewSender) -> anyhow::Result<Self> {
        let now = Instant::now();
        let (versions, survey) = Versions::load(&store, &config.engine.survey)?;
        shared.survey.send_replace(survey.clone());
        let settings = Settings { survey, mechanisms: config.mechanisms(), ..config.engine.clone() };
        let mut runner = Self {
            places: store.part(PLACES)?.unwrap_or_default(),
            engine: Engine { is_split: config.role() == Role::Locator, ..Engine::new(&settings, store)? },
            settings,
            versions,
            shared,
            views,
            kafka: config.kafka.clone(),
            retention_days: config.store.retention_days,
            rejects: RejectLog::new(now),
            alerts: Vec::new(),
            answers: Vec::new(),
            said_idle: BTreeMap::new(),
            idle: Duration::ZERO,
            settled_events: 0,
            is_dirty: true,
            refreshed: now,
            shown: None,
            committed: now,
        };
        if runner.engine.is_split {
            runner.engine.locator.duty = Duty::in_group;
        }
        runner.resume_sources();
        runner.resume_versions(&config.engine.survey)?;
        runner.resume_mechanisms()?;
        runner.engine.refine()?;
        runner.announce_updates()?;
        let shares = runner.shared.shares.borrow().clone();
        runner.retrace(shares)?;
        for alert in runner.engine.aggregator.open_alerts().map(alerts::alert) {
            runner.shared.open.insert(alert.alert_id.clone(), (runner.shared.alerts.latest(), Arc::new(alert)));
        }
        runner.engine.changed_regions()?.into_iter().for_each(|view| publisher::publish(&runner.shared, view));
        runner.commit()?;
        Ok(runner)
    }

    /// Where a webhook left off, if it has been here before.
    pub fn delivered(&self, receiver: &str) -> Option<u64> {
        self.places.delivered.get(receiver).copied()
    }

    /// Until its partitions have been read to the end, a topic's silence settles nothing.
    fn resume_sources(&mut self) {
        let topics = self.kafka.iter().filter(|kafka| kafka.role != Role::Aggregator).flat_map(|kafka| &kafka.topics);
        for topic in topics {
            for source in self.places.offsets.keys().filter(|source| topic_of(source) == topic) {
                self.engine.locator.set_behind(source, true);
            }
        }
    }

    pub fn run(mut self, mut inputs: mpsc::Receiver<Input>) -> anyhow::Result<()> {
        let mut waiting_since = Instant::now();
        while let Some(input) = inputs.blocking_recv() {
            self.idle += waiting_since.elapsed();
            // What is already queued is still taken.
            if matches!(input, Input::Stop) {
                inputs.close();
            }
            self.take(input)?;
            // A backlog of picks without an event id is worked off whenever nothing else waits.
            while self.engine.associate()? && inputs.is_empty() && !inputs.is_closed() {
                self.is_dirty = true;
                self.refresh()?;
            }
            let pause = if inputs.len() > inputs.capacity() { BACKLOG_REFRESH } else { BUSY_REFRESH };
            if inputs.is_empty() || self.refreshed.elapsed() > pause {
                self.refresh()?;
            }
            waiting_since = Instant::now();
        }
        // With a store, open events stay open for the next start.
        if !self.engine.archive.is_durable() && self.shared.role == Role::All {
            self.engine.finish()?;
        }
        self.shown = None;
        self.refresh()?;
        self.commit()
    }

    fn take(&mut self, input: Input) -> anyhow::Result<()> {
        self.is_dirty |= !matches!(input, Input::Tick);
        match input {
            Input::Batch(batch) => self.take_batch(batch)?,
            Input::Behind(source, is_behind) => self.engine.locator.set_behind(&source, is_behind),
            Input::Expect(sources) => self.expect(sources),
            Input::Shares(shares) => self.change_shares(shares)?,
            Input::Acknowledge { alert_id, by, reply } => {
                let alert = self.acknowledge(alert_id, by)?;
                self.answer(reply, alert);
            }
            Input::TestAlert(reply) => {
                let alert = alerts::test_alert(super::now());
                let sequence = self.journal_alert(alert.clone())?;
                self.answer(reply, (sequence, alert));
            }
            Input::Delivered { receiver, sequence } => drop(self.places.delivered.insert(receiver, sequence)),
            Input::Published(number) => self.engine.archive.clear_outbox(number)?,
            Input::Mechanisms(answers) => self.record_mechanisms(answers)?,
            Input::Reload(proposal, reply) => {
                self.reload(proposal)?;
                reply.into_iter().for_each(|reply| self.answer(reply, ()));
            }
            Input::Learnt(proposal) => self.propose(proposal)?,
            Input::RollBack(version, reply) => {
                let version = self.roll_back(&version)?;
                self.answer(reply, version);
            }
            Input::Relocated(relocated) => self.stage(relocated)?,
            Input::Tick => {
                self.is_dirty |= self.engine.tick(std::mem::take(&mut self.idle).as_secs_f64())?;
                self.rejects.summarise(Instant::now());
                self.expire()?;
            }
            Input::Stop => {}
        }
        self.relay_reports()
    }

    fn take_batch(&mut self, batch: Batch) -> anyhow::Result<()> {
        telemetry::stage("queue", batch.received);
        let (started, source) = (Instant::now(), batch.source);
        // Another locator, or this one, has counted these already.
        let is_second_reading = (self.engine.locator.duty)(&source) == Duty::WithoutIds;
        let mut outcomes = Vec::with_capacity(batch.messages.len());
        for (place, message) in batch.messages {
            if let Place::Offset(offset) = place {
                self.places.offsets.insert(source.clone(), offset + 1);
            }
            let outcome = match message {
                Message::Pick(pick) => self.engine.take(&source, pick)?,
                Message::Unreadable(reject, payload) => {
                    payload.map(|payload| self.post_dead_letter(&source, place, &reject, payload)).transpose()?;
                    Outcome::Rejected(reject)
                }
                Message::Empty => continue,
                Message::Relayed(relayed) => {
                    self.take_relayed(relayed)?;
                    continue;
                }
            };
            if is_second_reading {
                continue;
            }
            if let Outcome::Rejected(reject) = &outcome {
                self.rejects.note(format_args!("{source} {place}"), reject);
            }
            outcomes.push(outcome);
        }
        self.engine.hand_over()?;
        telemetry::count_picks(&outcomes);
        self.shared.status.send_modify(|status| {
            status.picks_total += outcomes.len() as f64;
            for outcome in &outcomes {
                let Outcome::Rejected(reject) = outcome else { continue };
                status.rejects_total += 1.0;
                *status.rejects.entry(reject.reason.label().into()).or_default() += 1.0;
            }
        });
        telemetry::stage("ingest", started);
        batch.reply.into_iter().for_each(|reply| self.answer(reply, std::mem::take(&mut outcomes)));
        Ok(())
    }

    fn answer<T: Send + 'static>(&mut self, reply: tokio::sync::oneshot::Sender<T>, answer: T) {
        // A caller that has gone away needs none.
        self.answers.push(Box::new(move || drop(reply.send(answer))));
    }

    fn refresh(&mut self) -> anyhow::Result<()> {
        let started = Instant::now();
        self.engine.refine()?;
        self.relay_reports()?;
        if self.engine.aggregator.has_updates() {
            telemetry::stage("refine", started);
        }
        self.announce_updates()?;
        if self.shown.is_none_or(|shown| shown.elapsed() >= REGIONS_EVERY) {
            let views = self.engine.changed_regions()?;
            self.shown = (!views.is_empty()).then(Instant::now);
            views.into_iter().for_each(|view| self.views.send(view));
        }
        self.shared.status.send_modify(|status| status.events_open = count(self.engine.locator.events_open()));
        telemetry::count_association(self.engine.locator.association_counts());
        if !self.answers.is_empty()
            || !self.alerts.is_empty()
            || (self.is_dirty && self.committed.elapsed() > COMMIT_EVERY)
        {
            self.commit()?;
        }
        self.refreshed = Instant::now();
        Ok(())
    }

    fn commit(&mut self) -> anyhow::Result<()> {
        let started = Instant::now();
        self.engine.checkpoint()?;
        self.announce_updates()?;
        self.engine.archive.put_part(PLACES, "", Some(&self.places))?;
        self.engine.archive.commit()?;
        (self.is_dirty, self.committed) = (false, Instant::now());
        telemetry::stage("commit", started);
        metrics::gauge!("firstmotion_outbox_messages").set(self.engine.archive.outbox_length()? as f64);

        let waiting = count(self.engine.archive.job_count()?);
        self.shared.status.send_modify(|status| status.mechanisms_waiting = waiting);
        self.shared.committed_events.store(self.settled_events, Ordering::Relaxed);
        self.publish_alerts();
        self.shared.durable_offsets.send_replace(self.places.offsets.clone());
        self.answers.drain(..).for_each(|answer| answer());
        Ok(())
    }
}
