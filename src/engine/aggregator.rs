//! Keeps each region equal to what a recomputation from the present solutions would give.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Arc;

use smol_str::SmolStr;

use super::region::{Contribution, RegionState};
use super::{
    Archive, ArchiveError, EventKey, RegionView, Report, Settings, Solution, Source, WindowSettings, WindowView,
};
use crate::network::{Inventory, RegionSet, Time};
use crate::watch::{Alert, AlertKind, Sighting, Vigilance, Watch};

#[derive(Clone, Debug)]
pub enum Update {
    Event {
        solution: Arc<Solution>,
        regions: Vec<SmolStr>,
        former_regions: Vec<SmolStr>,
    },
    /// A rolling window as it stood after a settled event. These come in event time, whatever the sources' speeds.
    History(WindowView),
    Alert(Box<Alert>),
}

/// How far a region's history has got.
#[derive(Clone, Debug)]
struct Frontier {
    key: EventKey,
    events: u64,
}

pub struct Aggregator {
    regions: Arc<RegionSet>,
    inventory: Arc<Inventory>,
    windows: WindowSettings,
    is_watching: bool,
    watch: Watch,
    states: BTreeMap<SmolStr, RegionState>,
    /// These stand in for their archived solutions, if they have any.
    provisional: BTreeMap<SmolStr, Arc<Solution>>,
    /// Settled events that wait for every source to pass their time.
    pending: BTreeSet<EventKey>,
    horizons: BTreeMap<Source, Time>,
    frontiers: BTreeMap<SmolStr, Frontier>,
    /// The end of the time windows as last shown.
    shown_until: Time,
    changed: BTreeSet<SmolStr>,
    updates: Vec<Update>,
}

impl Aggregator {
    pub fn new(settings: &Settings) -> Self {
        let names = || settings.regions.regions.iter().map(|region| region.name.clone());
        Self {
            regions: settings.regions.clone(),
            inventory: settings.survey.inventory.clone(),
            windows: settings.windows,
            is_watching: settings.alerts.is_some(),
            watch: Watch::new(settings.alerts.unwrap_or_default()),
            states: names().map(|name| (name.clone(), RegionState::new(name))).collect(),
            provisional: BTreeMap::new(),
            pending: BTreeSet::new(),
            horizons: BTreeMap::new(),
            frontiers: BTreeMap::new(),
            shown_until: Time::MIN,
            changed: names().collect(),
            updates: Vec::new(),
        }
    }

    pub fn updates(&mut self) -> Vec<Update> {
        std::mem::take(&mut self.updates)
    }

    pub fn take(&mut self, report: Report, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        match report {
            Report::Event(solution) => self.replace(solution, archive),
            Report::Progress { source, horizon } => {
                self.horizons.insert(source, horizon);
                self.release(archive)
            }
        }
    }

    fn replace(&mut self, solution: Arc<Solution>, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        let archived = archive.solution(&solution.event_id)?;
        let provisional = self.provisional.remove(&solution.event_id);
        let former = provisional.as_deref().or(archived.as_ref());
        let former_regions = former.map(|former| self.change(former, RegionState::remove)).unwrap_or_default();
        let regions = self.change(&solution, RegionState::add);
        if solution.is_settled {
            archive.put_solution(&solution)?;
            if let Some(archived) = &archived {
                archived.key().map(|key| self.pending.remove(&key));
                for left in self.regions_of(archived).into_iter().filter(|name| !regions.contains(name)) {
                    self.watch.forget(&solution.event_id, &left);
                    self.changed.insert(left);
                }
            }
            self.pending.extend(solution.key());
        } else {
            self.provisional.insert(solution.event_id.clone(), solution.clone());
        }
        self.updates.push(Update::Event { solution, regions, former_regions });
        Ok(())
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
        solution.origin.as_ref().map(|origin| self.regions.containing(&origin.hypocentre)).unwrap_or_default()
    }

    fn release(&mut self, archive: &impl Archive) -> Result<(), ArchiveError> {
        let horizon = self.horizons.values().copied().min().unwrap_or(Time::MAX);
        while let Some(key) = self.pending.first().filter(|key| key.time < horizon).cloned() {
            self.pending.remove(&key);
            let Some(solution) = archive.solution(&key.event_id)? else { continue };
            let regions = self.regions_of(&solution);
            self.observe(&solution, &regions);
            regions.iter().try_for_each(|name| self.extend_history(name, &key, archive))?;
        }
        Ok(())
    }

    fn observe(&mut self, solution: &Solution, regions: &[SmolStr]) {
        let (true, Ok(origin)) = (self.is_watching, &solution.origin) else { return };
        let alerts = self.watch.observe(Sighting::of(&solution.event_id, origin, &solution.motions), regions, &self.inventory);
        self.changed.extend(regions.iter().cloned());
        if alerts.iter().any(|alert| alert.kind == AlertKind::StationPolarity) {
            let restacked = self.states.iter_mut().filter_map(|(name, state)| state.restack(self.watch.stations.set_aside()).then_some(name));
            self.changed.extend(restacked.cloned());
        }
        self.updates.extend(alerts.into_iter().map(|alert| Update::Alert(Box::new(alert))));
    }

    /// `None` unless the alert is open.
    pub fn acknowledge(&mut self, alert_id: &str, by: &str) -> Option<Alert> {
        self.watch.acknowledge(alert_id, by)
    }

    fn extend_history(&mut self, name: &SmolStr, key: &EventKey, archive: &impl Archive) -> Result<(), ArchiveError> {
        let frontier = self.frontiers.entry(name.clone()).or_insert(Frontier { key: EventKey::FIRST, events: 0 });
        (frontier.key, frontier.events) = (key.max(&frontier.key).clone(), frontier.events + 1);
        let Frontier { key: end, events } = frontier.clone();
        self.refill(name, &end, end.time, archive)?;
        let Some(state) = self.states.get_mut(name) else { return Ok(()) };
        for window in [state.by_count(&end, &self.windows), state.by_time(&end, end.time, &self.windows)] {
            // A window of thousands hardly moves with one event, and would cost their square.
            if events.is_multiple_of((window.stack.events / 200).next_power_of_two()) {
                self.updates.push(Update::History(window));
            }
        }
        state.trim(&end, &self.windows);
        Ok(())
    }

    /// The regions that have changed since the last call.
    pub fn changed_regions(&mut self, archive: &impl Archive) -> Result<Vec<RegionView>, ArchiveError> {
        let mut now = Time::MIN;
        visit_present(&self.provisional, archive, &EventKey::LAST, &mut |solution| {
            now = solution.key().map_or(now, |key| key.time);
            ControlFlow::Break(())
        })?;
        let (was, is) = (self.windows.start(self.shown_until), self.windows.start(now));
        if std::mem::replace(&mut self.shown_until, now) != now {
            let aged = self.states.iter().filter(|(_, state)| state.has_events_between(&was, &is));
            self.changed.extend(aged.map(|(name, _)| name.clone()));
        }
        let mut views = Vec::new();
        for name in std::mem::take(&mut self.changed) {
            self.refill(&name, &EventKey::LAST, now, archive)?;
            let vigilance = if self.is_watching { self.watch.vigilance(&name) } else { Vigilance::Off };
views.extend(self.states.get(&name).map(|state| state.view(now, &self.windows, vigilance)));
        }
        Ok(views)
    }

    /// When events leave a window, older ones come back into it from the archive.
    fn refill(
        &mut self,
        name: &SmolStr,
        end: &EventKey,
        now: Time,
        archive: &impl Archive,
    ) -> Result<(), ArchiveError> {
        let Some(state) = self.states.get_mut(name) else { return Ok(()) };
        let Some(from) = state.lacking(end, now, &self.windows).cloned() else { return Ok(()) };
        visit_present(&self.provisional, archive, &from, &mut |solution| {
            if solution.origin.as_ref().is_ok_and(|origin| self.regions.containing(&origin.hypocentre).contains(name)) {
                state.recall(Contribution::of(solution, self.watch.stations.set_aside()));
            }
            if state.lacking(end, now, &self.windows).is_some() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        if state.lacking(end, now, &self.windows).is_some() {
            state.recall(None);
        }
        Ok(())
    }
}

/// Visits the present solution of each located event before `end`, latest first.
fn visit_present(
    provisional: &BTreeMap<SmolStr, Arc<Solution>>,
    archive: &impl Archive,
    end: &EventKey,
    visit: &mut dyn FnMut(&Solution) -> ControlFlow<()>,
) -> Result<(), ArchiveError> {
    let mut waiting: Vec<&Arc<Solution>> =
        provisional.values().filter(|s| s.key().is_some_and(|key| key < *end)).collect();
    waiting.sort_by_key(|solution| solution.key());
    let mut flow = ControlFlow::Continue(());
    archive.visit_back(end, &mut |archived| {
        while flow.is_continue()
            && let Some(later) = waiting.pop_if(|solution| solution.key() > archived.key())
        {
            flow = visit(later);
        }
        if flow.is_continue() && !provisional.contains_key(&archived.event_id) {
            flow = visit(&archived);
        }
        flow
    })?;
    if flow.is_continue() {
        let _ = waiting.iter().rev().try_for_each(|solution| visit(solution));
    }
    Ok(())
}
