//! The thread that owns the engine.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};

use super::publisher::ViewSender;
use super::rejects::RejectLog;
use super::shared::{EventUpdate, Shared};
use super::telemetry;
use crate::engine::{Engine, Outcome, Source, Update};
use crate::formats::messages;
use crate::network::{PickMessage, Reject};
use crate::store::Store;

/// While picks queue up, provisional origins and axes are refreshed no more often than this.
const BUSY_REFRESH: Duration = Duration::from_millis(100);
const COMMIT_EVERY: Duration = Duration::from_secs(1);

pub enum Input {
    Picks(Batch),
    /// Whether a source is known to hold picks that have not been read yet.
    Behind(Source, bool),
    Tick(Duration),
    Stop,
}

pub struct Batch {
    pub source: Source,
    pub picks: Vec<(Place, Result<PickMessage, Reject>)>,
    pub received: Instant,
    /// Gets each pick's outcome.
    pub reply: Option<oneshot::Sender<Vec<Outcome>>>,
}

/// Where in its source a pick was.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    Offset(i64),
    Index(usize),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Offset(offset) => write!(f, "offset {offset}"),
            Self::Index(index) => write!(f, "pick {index} of a request"),
        }
    }
}

pub struct Runner {
    engine: Engine<Store>,
    shared: Arc<Shared>,
    views: ViewSender,
    rejects: RejectLog,
    refreshed: Instant,
    committed: Instant,
}

impl Runner {
    pub fn new(engine: Engine<Store>, shared: Arc<Shared>, views: ViewSender) -> Self {
        let now = Instant::now();
        Self { engine, shared, views, rejects: RejectLog::new(now), refreshed: now, committed: now }
    }

    pub fn run(mut self, mut inputs: mpsc::Receiver<Input>) -> anyhow::Result<()> {
        while let Some(input) = inputs.blocking_recv() {
            match input {
                Input::Picks(batch) => self.take(batch)?,
                Input::Behind(source, is_behind) => self.engine.locator.set_behind(&source, is_behind),
                Input::Tick(elapsed) => {
                    self.engine.tick(elapsed.as_secs_f64())?;
                    self.rejects.summarise(Instant::now());
                }
                // What is already queued is still taken.
                Input::Stop => inputs.close(),
            }
            if inputs.is_empty() || self.refreshed.elapsed() > BUSY_REFRESH {
                self.refresh()?;
            }
        }
        self.engine.finish()?;
        self.refresh()
    }

    fn take(&mut self, batch: Batch) -> anyhow::Result<()> {
        telemetry::stage("queue", batch.received);
        let started = Instant::now();
        let mut outcomes = Vec::with_capacity(batch.picks.len());
        for (place, message) in batch.picks {
            let outcome = match message {
                Ok(message) => self.engine.take(&batch.source, message)?,
                Err(reject) => Outcome::Rejected(reject),
            };
            if let Outcome::Rejected(reject) = &outcome {
                self.rejects.note(format_args!("{} {place}", batch.source), reject);
            }
            outcomes.push(outcome);
        }
        telemetry::count_picks(&outcomes);
        telemetry::stage("ingest", started);
        // A caller that has gone away needs no answer.
        let _ = batch.reply.map(|reply| reply.send(outcomes));
        Ok(())
    }

    fn refresh(&mut self) -> anyhow::Result<()> {
        let started = Instant::now();
        self.engine.refine()?;
        let updates = self.engine.aggregator.updates();
        if !updates.is_empty() {
            telemetry::stage("refine", started);
            updates.into_iter().for_each(|update| self.announce(update));
            self.engine.changed_regions()?.into_iter().for_each(|view| self.views.send(view));
        }
        metrics::gauge!("firstmotion_open_events").set(self.engine.locator.open_events() as f64);
        if self.committed.elapsed() > COMMIT_EVERY {
            self.engine.archive.commit()?;
            self.committed = Instant::now();
        }
        self.refreshed = Instant::now();
        Ok(())
    }

    fn announce(&self, update: Update) {
        match update {
            Update::Event { solution, regions, former_regions } => {
                if solution.is_settled {
                    let outcome = if solution.origin.is_ok() { "located" } else { "unlocated" };
                    metrics::counter!("firstmotion_events_settled_total", "outcome" => outcome).increment(1);
                }
                let update = EventUpdate { message: messages::event(&solution, &regions), former_regions };
                self.shared.events.publish(solution.event_id.clone(), Arc::new(update));
            }
            Update::History(_) | Update::Alert(_) => {}
        }
    }
}
