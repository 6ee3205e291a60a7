//! Checkpoints. The regions' sums are not saved: they are made again from the archived events, so they follow the
//! regions as they are now drawn.

use std::collections::{BTreeMap, BTreeSet};

use smol_str::SmolStr;

use super::history::Frontier;
use super::{Aggregator, Update};
use crate::engine::region::RegionState;
use crate::engine::{Archive, ArchiveError, EventKey, Settings, Shares, Solution};
use crate::network::Time;
use crate::watch::{Resolution, Sighting, Subject, Watch};

const ORDERING: &str = "ordering";
const REGION_WATCH: &str = "region watch";
const STATION_WATCH: &str = "station watch";
const OPEN_ALERTS: &str = "open alerts";

impl Aggregator {
    /// Goes on from the archive's last checkpoint, if it has one.
    pub fn new(settings: &Settings, archive: &impl Archive) -> Result<Self, ArchiveError> {
        let names = || settings.regions.regions.iter().map(|region| region.name.clone());
        let (pending, horizons, frontiers) = archive.part(ORDERING)?.unwrap_or_default();
        let mut aggregator = Self {
            regions: settings.regions.clone(),
            inventory: settings.survey.inventory.clone(),
            windows: settings.windows,
            is_watching: settings.alerts.is_some(),
            wants_mechanisms: settings.mechanisms.is_some(),
            watch: Watch {
                settings: settings.alerts.unwrap_or_default(),
                regions: archive.parts(REGION_WATCH)?.into_iter().map(|(name, region)| (name.into(), region)).collect(),
                stations: archive.part(STATION_WATCH)?.filter(|_| settings.alerts.is_some()).unwrap_or_default(),
                open: archive.part(OPEN_ALERTS)?.unwrap_or_default(),
            },
            states: names().map(|name| (name.clone(), RegionState::new(name))).collect(),
            provisional: BTreeMap::new(),
            pending,
            at_hand: BTreeMap::new(),
            horizons,
            frontiers,
            shares: Shares::all(),
            unsaved: BTreeSet::new(),
            shown_until: Time::MIN,
            changed: names().collect(),
            updates: Vec::new(),
        };
        aggregator.forget_changed_regions();
        aggregator.restack(archive)?;
        Ok(aggregator)
    }

    /// Stacks everything anew. The watch keeps its baselines, with each event as it is now solved.
    pub fn change_survey(&mut self, settings: &Settings, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        let pending: Result<Vec<_>, _> = self.pending.iter().map(|key| archive.solution(&key.event_id)).collect();
        self.pending = pending?.iter().flatten().filter_map(Solution::key).collect();
        for (name, region) in &mut self.watch.regions {
            region.replace_events(|event_id| {
                let solution =
                    archive.solution(event_id)?.filter(|solution| solution.regions(&self.regions).contains(name));
                Ok(solution.and_then(|solution| {
                    Some(Sighting::of(event_id, solution.origin.as_ref().ok()?, &solution.motions))
                }))
            })?;
        }
        self.unsaved.extend(self.watch.regions.keys().cloned());
        let ended = self.watch.change_stations(&self.inventory, &settings.survey.inventory);
        self.checkpoint(archive)?;

        let former = std::mem::replace(self, Self::new(settings, archive)?);
        // A cell that has lost its last event must be seen to be empty.
        for name in former.states.into_keys() {
            self.changed.insert(name.clone());
            self.states.entry(name.clone()).or_insert_with(|| RegionState::new(name));
        }
        self.updates.extend(ended.into_iter().map(|alert| Update::Alert(Box::new(alert))));
        Ok(())
    }

    pub fn checkpoint(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        if !self.unsaved.is_empty() {
            archive.put_part(STATION_WATCH, "", Some(&self.watch.stations))?;
        }
        for name in std::mem::take(&mut self.unsaved) {
            archive.put_part(REGION_WATCH, &name, self.watch.regions.get(&name))?;
        }
        archive.put_part(OPEN_ALERTS, "", Some(&self.watch.open))?;
        archive.put_part(ORDERING, "", Some(&(&self.pending, &self.horizons, &self.frontiers)))
    }

    fn forget_changed_regions(&mut self) {
        let redrawn = self.frontiers.extract_if(.., |name, frontier| frontier.digest != self.regions.digest(name));
        self.updates.extend(redrawn.map(|(region, _)| Update::Redrawn { region }));
        let forgotten = self.watch.keep_regions(|name| self.is_watching && self.frontiers.contains_key(name));
        let is_gone = |subject: &Subject| {
            !self.is_watching || matches!(subject, Subject::Region(name) if forgotten.contains(name))
        };
        let ended = self.watch.end_alerts(Resolution::Unwatched, is_gone);
        self.updates.extend(ended.into_iter().map(|alert| Update::Alert(Box::new(alert))));
        self.unsaved.extend(forgotten);
    }

    fn restack(&mut self, archive: &impl Archive) -> Result<(), ArchiveError> {
        let known: BTreeSet<SmolStr> = self.frontiers.keys().cloned().collect();
        let watched: BTreeSet<SmolStr> = self.watch.regions.keys().cloned().collect();
        archive.visit(|solution| {
            let regions = self.change(&solution, RegionState::add);
            let (Ok(origin), Some(key)) = (&solution.origin, solution.key().filter(|key| !self.pending.contains(key)))
            else {
                return Ok(());
            };
            for (rank, name) in regions.iter().enumerate() {
                let frontier =
                    self.frontiers.entry(name.clone()).or_insert_with(|| Frontier::new(self.regions.digest(name)));
                if !known.contains(name) {
                    (frontier.released, frontier.events) = (key.clone(), frontier.events + 1);
                }
                let end: &EventKey = (&key).min(&frontier.released);
                self.states.get_mut(name).into_iter().for_each(|state| state.trim(end, &self.windows));
                if self.is_watching && !watched.contains(name) {
                    self.watch.recall(Sighting::of(&solution.event_id, origin, &solution.motions), name, rank == 0);
                    self.unsaved.insert(name.clone());
                }
            }
            Ok(())
        })
    }
}
