//! Settled events in order of time: each goes to the watch, and adds a step to its regions' histories.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::{Aggregator, Update};
use crate::engine::region::{Contribution, RegionState};
use crate::engine::{Archive, ArchiveError, EventKey, Shares, Solution, WindowSettings};
use crate::network::Time;
use crate::watch::{AlertKind, Sighting};

/// How far a source has got.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Horizon {
    passed: Time,
    /// The end of what was waiting when it last said that it was idle.
    waiting: Time,
}

impl Default for Horizon {
    fn default() -> Self {
        Self { passed: Time::MIN, waiting: Time::MIN }
    }
}

impl Horizon {
    /// Idleness vouches only for what was already waiting at the report before. Otherwise a source that had died
    /// idle, or whose picks were a moment behind the others', would let later events overtake its own.
    pub fn advance(&mut self, reported: Time, waiting: Time) {
        *self = if reported == Time::MAX {
            Self { passed: self.waiting, waiting }
        } else {
            Self { passed: reported, waiting: Time::MIN }
        };
    }
}

/// How far a region has got.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Frontier {
    /// Of the region's outline.
    pub digest: Option<u64>,
    pub released: EventKey,
    pub events: u64,
    /// Its history lags while another aggregator answers for it.
    pub written: EventKey,
}

impl Frontier {
    pub fn new(digest: Option<u64>) -> Self {
        Self { digest, released: EventKey::FIRST, events: 0, written: EventKey::FIRST }
    }
}

/// The rolling windows that end at a region's `events`th event.
fn step(state: &RegionState, end: &EventKey, events: u64, windows: &WindowSettings) -> impl Iterator<Item = Update> {
    // A window of thousands hardly moves with one event, and would cost their square.
    let both = [state.by_count(end, windows), state.by_time(end, end.time, windows)].into_iter();
    let due = both.filter(move |window| events.is_multiple_of((window.stack.events / 200).next_power_of_two()));
    due.map(|window| Update::History { window, end: end.clone() })
}

impl Aggregator {
    pub(super) fn release(&mut self, archive: &impl Archive) -> Result<(), ArchiveError> {
        let horizon = self.horizons.values().map(|horizon| horizon.passed).min().unwrap_or(Time::MAX);
        while let Some(key) = self.pending.first().filter(|key| key.time < horizon).cloned() {
            self.pending.remove(&key);
            let at_hand = self
                .at_hand
                .remove(&key)
                .map(Ok)
                .or_else(|| Some(archive.solution(&key.event_id).transpose()?.map(Arc::new)));
            let Some(solution) = at_hand.transpose()? else { continue };
            let regions = self.regions_of(&solution);
            self.observe(&solution, &key, &regions);
            self.updates.extend(self.wants_mechanisms.then(|| Update::Mechanism(self.job(&solution))));
            regions.iter().try_for_each(|name| self.extend_history(name, &key, archive))?;
        }
        Ok(())
    }

    fn observe(&mut self, solution: &Solution, key: &EventKey, regions: &[SmolStr]) {
        let (true, Ok(origin)) = (self.is_watching, &solution.origin) else { return };
        let bundle = regions.first().and_then(|name| self.states.get(name)?.whole_bundle(key, &solution.motions));
        let sighting = Sighting::of(&solution.event_id, origin, &solution.motions).sharing(bundle);
        let alerts = self.watch.observe(sighting, regions, &self.inventory);
        self.changed.extend(regions.iter().cloned());
        self.unsaved.extend(regions.iter().cloned());
        if alerts.iter().any(|alert| alert.kind == AlertKind::StationPolarity) {
            let restacked = self
                .states
                .iter_mut()
                .filter_map(|(name, state)| state.restack(self.watch.stations.set_aside()).then_some(name));
            self.changed.extend(restacked.cloned());
        }
        self.updates.extend(alerts.into_iter().map(|alert| Update::Alert(Box::new(alert))));
    }

    fn extend_history(&mut self, name: &SmolStr, key: &EventKey, archive: &impl Archive) -> Result<(), ArchiveError> {
        let frontier = self.frontiers.entry(name.clone()).or_insert_with(|| Frontier::new(self.regions.digest(name)));
        let is_written = self.shares.includes(name) && frontier.written == frontier.released;
        (frontier.released, frontier.events) = (key.max(&frontier.released).clone(), frontier.events + 1);
        let (end, events) = (frontier.released.clone(), frontier.events);
        if is_written {
            frontier.written = end.clone();
            self.refill(name, &end, end.time, archive)?;
        }
        let Some(state) = self.states.get_mut(name) else { return Ok(()) };
        if is_written {
            self.updates.extend(step(state, &end, events, &self.windows));
        }
        state.trim(&end, &self.windows);
        Ok(())
    }

    /// Sets the regions to answer for, and writes from the archive whatever their histories lack.
    pub fn set_shares<E: From<ArchiveError>>(
        &mut self,
        shares: Shares,
        archive: &impl Archive,
        mut write: impl FnMut(Update) -> Result<(), E>,
    ) -> Result<(), E> {
        self.changed.extend(self.states.keys().filter(|name| shares.includes(name)).cloned());
        let lagging = self
            .frontiers
            .iter()
            .filter(|(name, frontier)| shares.includes(name) && frontier.written < frontier.released);
        let mut retraced: BTreeMap<_, _> = lagging
            .map(|(name, frontier)| (name.clone(), (RegionState::new(name.clone()), 0, frontier.clone())))
            .collect();
        self.shares = shares;
        if retraced.is_empty() {
            return Ok(());
        }
        archive.visit::<E>(|solution| {
            let (Some(key), Some(contribution)) =
                (solution.key(), Contribution::of(&solution, self.watch.stations.set_aside()))
            else {
                return Ok(());
            };
            for name in self.regions_of(&solution) {
                let Some((state, events, frontier)) =
                    retraced.get_mut(&name).filter(|retraced| key <= retraced.2.released)
                else {
                    continue;
                };
                state.add(&contribution);
                *events += 1;
                if key > frontier.written {
                    step(state, &key, *events, &self.windows).try_for_each(&mut write)?;
                }
                state.trim(&key, &self.windows);
            }
            Ok(())
        })?;
        for frontier in
            self.frontiers.iter_mut().filter(|(name, _)| retraced.contains_key(*name)).map(|(_, frontier)| frontier)
        {
            frontier.written = frontier.released.clone();
        }
        Ok(())
    }
}
