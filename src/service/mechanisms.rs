//! Solves mechanisms on a thread of its own. Its queue is in the store, so a swarm costs no memory and a crash no job.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::shared::Shared;
use super::{Input, publisher, telemetry};
use crate::engine::{EventKey, Faulting, Settings, Solved};
use crate::focal::Method;
use crate::present;
use crate::proto::v1;

const MOST_IN_BATCH: usize = 200;
/// While jobs queue up, the regions are summarised no more often than this.
const BUSY_REFRESH: Duration = Duration::from_secs(5);

/// A little longer than the engine goes between commits.
const PAUSE: Duration = Duration::from_millis(800);

/// The answers to the jobs up to a number.
pub struct Answers {
    pub through: u64,
    pub solved: Vec<Solved>,
    pub history: Vec<(EventKey, v1::Faulting)>,
}

pub struct Solver {
    method: Method,
    faulting: Faulting,
    shared: Arc<Shared>,
}

impl Solver {
    pub fn new(settings: &Settings, shared: Arc<Shared>) -> Option<Self> {
        Some(Self { method: settings.mechanisms?, faulting: Faulting::new(settings), shared })
    }

    pub fn run(mut self) -> anyhow::Result<()> {
        let shared = self.shared.clone();
        shared.store.visit_mechanisms(|solved| drop(self.faulting.take(&solved)))?;
        let (mut through, mut refreshed, mut has_waited) = (0, Instant::now(), true);
        let mut commits = shared.durable_offsets.subscribe();
        while !shared.stop.is_cancelled() {
            let (jobs, started) = (shared.store.jobs(through, MOST_IN_BATCH)?, Instant::now());
            if let Some(&(last, _)) = jobs.last() {
                let jobs: Vec<_> = jobs.iter().map(|(_, job)| job).collect();
                let (solved, history) =
                    shared.background.install(|| present::solve_mechanisms(&jobs, self.method, &mut self.faulting));
                through = last;
                telemetry::stage("mechanisms", started);
                shared.inputs.blocking_send(Input::Mechanisms(Answers { through, solved, history })).ok();
            }
            if jobs.is_empty() && has_waited || refreshed.elapsed() > BUSY_REFRESH {
                self.faulting.changed_regions().iter().for_each(|views| publisher::publish_faulting(&shared, views));
                refreshed = Instant::now();
            }
            // Only a pause shows that the stream has stopped, and has not merely been caught up with.
            has_waited = match (jobs.is_empty(), has_waited) {
                (false, _) => false,
                (true, false) => {
                    shared.wait(async { tokio::time::timeout(PAUSE, commits.changed()).await.is_err() }).unwrap_or(true)
                }
                (true, true) => shared.wait(commits.changed()).is_some(),
            };
        }
        Ok(())
    }
}
