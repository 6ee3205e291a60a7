//! Keeps each region equal to what a recomputation from the present solutions would give.

mod history;
mod saved;
mod views;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use smol_str::SmolStr;

use super::region::{Contribution, RegionState};
use super::{Archive, ArchiveError, EventKey, Job, Report, Shares, Solution, Source, WindowSettings, WindowView};
use crate::network::{Inventory, RegionSet, Time};
use crate::watch::{Alert, Watch};
use history::{Frontier, Horizon};

const MOST_AT_HAND: usize = 64;

#[derive(Clone, Debug)]
pub enum Update {
    Event {
        solution: Arc<Solution>,
        regions: Vec<SmolStr>,
        former_regions: Vec<SmolStr>,
    },
    /// A rolling window as it stood after a settled event. These come in event time, whatever the sources' speeds.
    History {
        window: WindowView,
        end: EventKey,
    },
    Alert(Box<Alert>),
    /// An event is ready for its mechanism to be solved, or has lost its origin.
    Mechanism(Job),
    /// The region has another outline, or is gone, so its history so far no longer holds.
    Redrawn {
        region: SmolStr,
    },
}

pub struct Aggregator {
    regions: Arc<RegionSet>,
    inventory: Arc<Inventory>,
    windows: WindowSettings,
    is_watching: bool,
    wants_mechanisms: bool,
    watch: Watch,
    states: BTreeMap<SmolStr, RegionState>,
    /// These stand in for their archived solutions, if they have any.
    provisional: BTreeMap<SmolStr, Arc<Solution>>,
    /// Settled events that wait for every source to pass their time.
    pending: BTreeSet<EventKey>,
    /// The earliest of them, which saves reading them back.
    at_hand: BTreeMap<EventKey, Arc<Solution>>,
    horizons: BTreeMap<Source, Horizon>,
    frontiers: BTreeMap<SmolStr, Frontier>,
    shares: Shares,
    /// Regions whose watch has changed since the last checkpoint.
    unsaved: BTreeSet<SmolStr>,
    /// The end of the time windows as last shown.
    shown_until: Time,
    changed: BTreeSet<SmolStr>,
    updates: Vec<Update>,
}

impl Aggregator {
    pub fn has_updates(&self) -> bool {
        !self.updates.is_empty()
    }

    pub fn updates(&mut self) -> Vec<Update> {
        std::mem::take(&mut self.updates)
    }

    pub fn take(&mut self, report: Report, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        match report {
            Report::Event(solution) => self.replace(solution, archive),
            Report::Progress { source, horizon } => {
                let latest = self.pending.last().map_or(Time::MIN, |key| key.time.plus_seconds(1e-6));
                self.horizons.entry(source).or_default().advance(horizon, latest);
                self.release(archive)
            }
        }
    }

    fn replace(&mut self, solution: Arc<Solution>, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        let archived = archive.solution(&solution.event_id)?;
        // A locator that takes over a partition reports its events again.
        let is_known = |archived: &Solution| archived.revision > solution.revision || *archived == *solution;
        if solution.is_settled
            && !self.provisional.contains_key(&solution.event_id)
            && archived.as_ref().is_some_and(is_known)
        {
            return Ok(());
        }
        let provisional = self.provisional.remove(&solution.event_id);
        let former = provisional.as_deref().or(archived.as_ref());
        let former_regions = former.map(|former| self.change(former, RegionState::remove)).unwrap_or_default();
        let regions = self.change(&solution, RegionState::add);
        if solution.is_settled {
            archive.put_solution(&solution)?;
            if let Some(archived) = &archived {
                self.unqueue(archived);
                for left in self.regions_of(archived).into_iter().filter(|name| !regions.contains(name)) {
                    self.watch.forget(&solution.event_id, &left);
                    self.unsaved.insert(left.clone());
                    self.changed.insert(left);
                }
            }
            self.pending.extend(solution.key());
            self.at_hand.extend(solution.key().map(|key| (key, solution.clone())));
            if self.at_hand.len() > MOST_AT_HAND {
                self.at_hand.pop_last();
            }
            if solution.origin.is_err() && archived.is_some() {
                self.withdraw_mechanism(&solution);
            }
        } else {
            self.provisional.insert(solution.event_id.clone(), solution.clone());
        }
        self.updates.push(Update::Event { solution, regions, former_regions });
        Ok(())
    }

    fn unqueue(&mut self, solution: &Solution) {
        if let Some(key) = solution.key() {
            self.pending.remove(&key);
            self.at_hand.remove(&key);
        }
    }

    pub fn job(&self, solution: &Solution) -> Job {
        Job::of(solution, self.watch.stations.set_aside())
    }

    fn withdraw_mechanism(&mut self, solution: &Solution) {
        self.updates.extend(self.wants_mechanisms.then(|| Update::Mechanism(Job::withdrawal(&solution.event_id))));
    }

    /// An archived event is past its retention, and is being deleted.
    pub fn expire(&mut self, solution: &Solution) {
        self.withdraw_mechanism(solution);
        self.unqueue(solution);
        if !self.provisional.contains_key(&solution.event_id) {
            self.change(solution, RegionState::remove);
        }
    }

    /// Nothing is released until this source has reported its progress.
    pub fn expect(&mut self, source: Source) {
        self.horizons.entry(source).or_default();
    }

    /// These are all the sources that there are.
    pub fn keep_sources(&mut self, is_kept: impl Fn(&Source) -> bool) {
        self.horizons.retain(|source, _| is_kept(source));
    }

    pub fn region_names(&self) -> impl Iterator<Item = &SmolStr> {
        self.frontiers.keys()
    }

    pub fn open_alerts(&self) -> impl Iterator<Item = &Alert> {
        self.watch.open.values()
    }

    /// Adds an event to its regions or takes it back, and names them.
    fn change(&mut self, solution: &Solution, apply: fn(&mut RegionState, &Contribution)) -> Vec<SmolStr> {
        let names = self.regions_of(solution);
        if !names.is_empty()
            && let Some(contribution) = Contribution::of(solution, self.watch.stations.set_aside())
        {
            for name in &names {
                apply(self.states.entry(name.clone()).or_insert_with(|| RegionState::new(name.clone())), &contribution);
                self.changed.insert(name.clone());
            }
        }
        names
    }

    fn regions_of(&self, solution: &Solution) -> Vec<SmolStr> {
        solution.regions(&self.regions)
    }

    /// `None` unless the alert is open.
    pub fn acknowledge(&mut self, alert_id: &str, by: &str) -> Option<Alert> {
        let (alert, is_news) = self.watch.acknowledge(alert_id, by)?;
        self.updates.extend(is_news.then(|| Update::Alert(Box::new(alert.clone()))));
        Some(alert)
    }
}
