//! Holds the events that are still getting picks, and decides when each has settled.

mod association;
mod twins;

#[cfg(test)]
mod tests;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

pub use association::ASSOCIATED;

use super::intake::Unassociated;
use super::{Archive, ArchiveError, Duty, EventPicks, Settings, Solution, Source, SourceSettings, Survey};
use crate::associate::is_automatic;
use crate::locate::Origin;
use crate::network::{FirstMotion, Inventory, PickMessage, Reject, RejectReason, StreamClock, Time};
use association::Association;

/// Past this, the event that has been open longest is settled early. Nothing is lost: a later pick reopens it.
const MOST_OPEN_EVENTS: usize = 10_000;
/// How long before its source's clock an event may still turn out to have begun.
const ORDERING_LAG_S: f64 = 120.0;

/// Fewer events than this take less time to locate than to hand to another thread.
const FEWEST_TO_SHARE: usize = 8;

const OPEN: &str = "open event";
const SOURCES: &str = "sources";

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Accepted,
    Repeated,
    Rejected(Reject),
}

#[derive(Clone, Debug)]
pub enum Report {
    Event(Arc<Solution>),
    /// Barring stragglers, the source's events before this time have all settled. [`Time::MAX`] means that it is idle,
    /// and is repeated at every tick.
    Progress {
        source: Source,
        horizon: Time,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct OpenEvent {
    picks: EventPicks,
    source: Source,
    /// In event time, and on the caller's clock: when the event last had a pick.
    heard_at: Time,
    #[serde(skip)]
    heard_at_s: f64,
    earliest: Time,
    /// False while an archived event has had nothing but repeats.
    is_changed: bool,
    #[serde(skip)]
    provisional: Option<Origin>,
    /// It is known to be in the locator's set of this name, which saves looking.
    #[serde(skip)]
    is_unsaved: bool,
    #[serde(skip)]
    is_unrefined: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct SourceState {
    clock: StreamClock,
    /// The open events, by when they were last heard from.
    #[serde(skip)]
    waiting: BTreeSet<(Time, SmolStr)>,
    horizon: Option<Time>,
    /// More picks are known to be on their way, so silence means nothing.
    #[serde(skip)]
    is_behind: bool,
}

enum Queued {
    Settled(SmolStr, EventPicks),
    Progress(Source, Time),
}

pub struct Locator {
    survey: Survey,
    expected_stations: Option<Arc<Inventory>>,
    settle_s: f64,
    source_settings: SourceSettings,
    /// In a group, the picks of a source are shared out.
    pub duty: fn(&str) -> Duty,
    association: Option<Association>,
    open: BTreeMap<SmolStr, OpenEvent>,
    sources: BTreeMap<Source, SourceState>,
    unrefined: BTreeSet<SmolStr>,
    /// Events that have opened, changed or settled since the last checkpoint.
    unsaved: BTreeSet<SmolStr>,
    now_s: f64,
    /// What will become reports, in their order.
    queue: Vec<Queued>,
    reports: Vec<Report>,
}

impl Locator {
    /// Goes on from the archive's last checkpoint, if it has one.
    pub fn new(settings: &Settings, archive: &impl Archive) -> Result<Self, ArchiveError> {
        let open: BTreeMap<SmolStr, OpenEvent> =
            archive.parts(OPEN)?.into_iter().map(|(event_id, event)| (event_id.into(), event)).collect();
        let mut sources: BTreeMap<Source, SourceState> = archive.part(SOURCES)?.unwrap_or_default();
        for (event_id, event) in &open {
            sources.entry(event.source.clone()).or_default().waiting.insert((event.heard_at, event_id.clone()));
        }
        Ok(Self {
            survey: settings.survey.clone(),
            expected_stations: None,
            settle_s: settings.settle_s,
            source_settings: settings.sources.clone(),
            duty: |_| Duty::All,
            association: settings
                .association
                .map(|own| Association::new(own, &settings.survey, archive))
                .transpose()?,
            unrefined: open
                .iter()
                .filter(|(_, event)| event.is_changed)
                .map(|(event_id, _)| event_id.clone())
                .collect(),
            open,
            sources,
            unsaved: BTreeSet::new(),
            now_s: 0.0,
            queue: Vec::new(),
            reports: Vec::new(),
        })
    }

    pub fn checkpoint(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        for event_id in std::mem::take(&mut self.unsaved) {
            self.open.get_mut(&event_id).into_iter().for_each(|event| event.is_unsaved = false);
            archive.put_part(OPEN, &event_id, self.open.get(&event_id))?;
        }
        self.association.iter_mut().try_for_each(|association| association.checkpoint(archive))?;
        archive.put_part(SOURCES, "", Some(&self.sources))
    }

    /// Picks at these stations are kept too, for the version that is about to take over.
    pub fn expect_stations(&mut self, inventory: Option<Arc<Inventory>>) {
        self.expected_stations = inventory;
    }

    pub fn change_survey(&mut self, survey: &Survey) {
        self.survey = survey.clone();
        self.association
            .iter_mut()
            .for_each(|own| own.associator.change_survey(survey.inventory.clone(), survey.tables.clone()));
        self.unrefined
            .extend(self.open.iter().filter(|(_, event)| event.is_changed).map(|(event_id, _)| event_id.clone()));
    }

    pub fn open_events(&self) -> usize {
        self.open.len()
    }

    pub fn reports(&mut self, archive: &mut impl Archive) -> Result<Vec<Report>, ArchiveError> {
        self.solve_queue(archive)?;
        Ok(std::mem::take(&mut self.reports))
    }

    /// While a source is behind, its events settle by event time alone, and later events of other sources wait for it.
    pub fn set_behind(&mut self, source: &Source, is_behind: bool) {
        self.sources.entry(source.clone()).or_default().is_behind = is_behind;
        self.report_progress(source);
    }

    pub fn take(
        &mut self,
        source: &Source,
        mut message: PickMessage,
        archive: &mut impl Archive,
    ) -> Result<Outcome, ArchiveError> {
        let (state, rules) = (self.sources.entry(source.clone()).or_default(), self.source_settings.rules(source));
        if let PickMessage::Pick { pick, .. } = &mut message {
            let expected = |reject| self.expected_stations.as_ref().ok_or(reject)?.find(&pick.network, &pick.station);
            let station = match self.survey.inventory.find(&pick.network, &pick.station).or_else(expected) {
                Ok(station) => station,
                Err(reject) => return Ok(Outcome::Rejected(reject)),
            };
            state.clock.witness(station.key(), pick.time);
            // Picks are kept as they were recorded, so a producer's correction is undone, and made again when solving.
            if !rules.apply_dip && station.sensor(pick).points_down {
                pick.first_motion = pick.first_motion.map(FirstMotion::opposite);
            }
        }
        let (was_idle, duty) = (state.waiting.is_empty(), (self.duty)(source));
        let outcome = match (rules.use_event_ids && !message.event_id().is_empty(), duty) {
            (true, Duty::All | Duty::WithIds) => {
                self.edit(source, message.event_id().clone(), message.time(), archive, |picks| picks.apply(message))?
            }
            (true, Duty::WithoutIds) => Outcome::Accepted,
            (false, _) => self.take_unassociated(message, duty, archive)?,
        };
        self.settle_overdue(source, was_idle, archive)?;
        Ok(outcome)
    }

    fn take_unassociated(
        &mut self,
        message: PickMessage,
        duty: Duty,
        archive: &mut impl Archive,
    ) -> Result<Outcome, ArchiveError> {
        let Some(association) = &mut self.association else {
            return Ok(Outcome::Rejected(
                RejectReason::NoEventId.because("it has no event_id, and association is off"),
            ));
        };
        association.intake.push(match message {
            PickMessage::Pick { pick, .. } if duty.associates() => Unassociated::Pick(pick),
            PickMessage::Retract { retraction, .. } if duty.associates() => Unassociated::Retraction(retraction),
            _ => return Ok(Outcome::Accepted),
        });
        association.is_unsaved = true;
        if association.intake.is_full() || !self.sources.contains_key(&ASSOCIATED) {
            self.associate(archive)?;
        }
        Ok(Outcome::Accepted)
    }

    fn settle_overdue(
        &mut self,
        source: &Source,
        was_idle: bool,
        archive: &mut impl Archive,
    ) -> Result<(), ArchiveError> {
        let Some(state) = self.sources.get(source) else { return Ok(()) };
        let now = state.clock.now();
        let quiet = state.waiting.iter().take_while(|(heard_at, _)| now.seconds_since(*heard_at) > self.settle_s);
        let mut due: Vec<SmolStr> = quiet.map(|(_, event_id)| event_id.clone()).collect();
        // A source that has opened no event is still idle, and has nothing new to report.
        let has_opened = was_idle && !state.waiting.is_empty();
        if self.open.len() - due.len() > MOST_OPEN_EVENTS {
            let longest = self.sources.values().max_by_key(|state| state.waiting.len());
            due.extend(
                longest.into_iter().flat_map(|state| state.waiting.iter().take(100)).map(|waiting| waiting.1.clone()),
            );
        }
        if has_opened || !due.is_empty() {
            self.settle(due, archive)?;
            self.report_progress(source);
        }
        Ok(())
    }

    /// Opens an event if need be, and changes its picks. `time` is that of what is added.
    fn edit(
        &mut self,
        source: &Source,
        event_id: SmolStr,
        time: Option<Time>,
        archive: &impl Archive,
        change: impl FnOnce(&mut EventPicks) -> Result<bool, Reject>,
    ) -> Result<Outcome, ArchiveError> {
        let now = self.sources.get(source).map_or(Time::MIN, |state| state.clock.now());
        let entry = self.open.entry(event_id.clone());
        let is_new = matches!(entry, Entry::Vacant(_));
        let event = match entry {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(OpenEvent {
                picks: archive.picks(&event_id)?.unwrap_or_default(),
                source: source.clone(),
                heard_at: now,
                heard_at_s: self.now_s,
                earliest: Time::MAX,
                is_changed: false,
                provisional: None,
                is_unsaved: false,
                is_unrefined: false,
            }),
        };
        if !std::mem::replace(&mut event.is_unsaved, true) {
            self.unsaved.insert(event_id.clone());
        }
        event.earliest = event.earliest.min(time.or_else(|| event.picks.earliest()).unwrap_or(now));
        let changed = change(&mut event.picks);
        // The clock needs a few picks to reach a new event, which must not look overdue meanwhile.
        let heard_at = now.max(event.earliest);
        if is_new || (heard_at, source) != (event.heard_at, &event.source) {
            if let Some(state) = self.sources.get_mut(&event.source) {
                state.waiting.remove(&(event.heard_at, event_id.clone()));
            }
            (event.source, event.heard_at) = (source.clone(), heard_at);
            self.sources.entry(source.clone()).or_default().waiting.insert((heard_at, event_id.clone()));
        }
        Ok(match changed {
            Ok(true) => {
                event.picks.count_change();
                (event.is_changed, event.heard_at_s) = (true, self.now_s);
                if !std::mem::replace(&mut event.is_unrefined, true) {
                    self.unrefined.insert(event_id);
                }
                Outcome::Accepted
            }
            Ok(false) => Outcome::Repeated,
            Err(reject) => Outcome::Rejected(reject),
        })
    }

    /// Returns whether there is anything new to save.
    pub fn tick(&mut self, elapsed_s: f64, archive: &mut impl Archive) -> Result<bool, ArchiveError> {
        self.now_s += elapsed_s;
        let has_associated = self.tick_associator(elapsed_s, archive)?;
        let is_quiet = |event: &OpenEvent| {
            self.now_s - event.heard_at_s >= self.settle_s
                && self.sources.get(&event.source).is_none_or(|state| !state.is_behind)
        };
        let due: Vec<_> =
            self.open.iter().filter(|(_, event)| is_quiet(event)).map(|(event_id, _)| event_id.clone()).collect();
        let is_changed = has_associated || !due.is_empty();
        self.settle(due, archive)?;
        self.report_all_progress();
        Ok(is_changed)
    }

    pub fn finish(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        self.sources.values_mut().for_each(|state| state.is_behind = false);
        self.finish_association(archive)?;
        self.settle(self.open.keys().cloned().collect(), archive)?;
        // An idle source is believed the second time.
        (0..2).for_each(|_| self.report_all_progress());
        Ok(())
    }

    /// A burst of picks costs one solution.
    pub fn refine(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        self.solve_queue(archive)?;
        let unrefined = std::mem::take(&mut self.unrefined);
        let events: Vec<_> = unrefined.iter().filter_map(|event_id| self.open.get_key_value(event_id)).collect();
        let solve = |(event_id, event): &(&SmolStr, &OpenEvent)| {
            self.survey.solve(event_id, event.picks.picks(), event.picks.facts(), event.provisional.as_ref())
        };
        for solution in events.par_iter().with_min_len(FEWEST_TO_SHARE).map(solve).collect::<Vec<_>>() {
            let Some(event) = self.open.get_mut(&solution.event_id) else { continue };
            event.is_unrefined = false;
            // An event's first few picks are no news.
            if std::mem::replace(&mut event.provisional, solution.origin.clone().ok()).is_some()
                || solution.origin.is_ok()
            {
                self.reports.push(Report::Event(Arc::new(solution)));
            }
        }
        Ok(())
    }

    fn settle(&mut self, event_ids: Vec<SmolStr>, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        for (event_id, event) in event_ids.iter().filter_map(|event_id| self.open.remove_entry(event_id)) {
            self.unrefined.remove(&event_id);
            self.unsaved.insert(event_id.clone());
            if let Some(state) = self.sources.get_mut(&event.source) {
                state.waiting.remove(&(event.heard_at, event_id.clone()));
            }
            // The associator may withdraw an event that nobody has heard of.
            let is_void = event.picks.picks().is_empty() && event.provisional.is_none() && is_automatic(&event_id);
            if event.is_changed && !(is_void && archive.picks(&event_id)?.is_none()) {
                archive.put_picks(&event_id, &event.picks)?;
                self.queue.push(Queued::Settled(event_id, event.picks));
            }
        }
        Ok(())
    }

    /// Locates the events that have settled, all at once so that every core can help.
    fn solve_queue(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        while !self.queue.is_empty() {
            let settled = self
                .queue
                .iter()
                .filter_map(|queued| if let Queued::Settled(id, picks) = queued { Some((id, picks)) } else { None });
            let solve = |(event_id, picks): (&SmolStr, &EventPicks)| {
                Arc::new(Solution {
                    revision: picks.revision(),
                    ..self.survey.settle(event_id, picks.picks(), picks.facts())
                })
            };
            let settled = settled.collect::<Vec<_>>().into_par_iter().with_min_len(FEWEST_TO_SHARE);
            let mut solutions = settled.map(solve).collect::<Vec<_>>().into_iter();
            for queued in std::mem::take(&mut self.queue) {
                if let Queued::Progress(source, horizon) = queued {
                    self.reports.push(Report::Progress { source, horizon });
                } else if let Some(solution) = solutions.next() {
                    match self.merge_twin(&solution, archive)? {
                        Some(both) => self.settle(both.into(), archive)?,
                        None => self.reports.push(Report::Event(solution)),
                    }
                }
            }
        }
        Ok(())
    }

    fn report_all_progress(&mut self) {
        for source in self.sources.keys().cloned().collect::<Vec<_>>() {
            self.report_progress(&source);
        }
    }

    fn report_progress(&mut self, source: &Source) {
        let Some(state) = self.sources.get_mut(source) else { return };
        let horizon = if state.waiting.is_empty() && !state.is_behind {
            Time::MAX
        } else {
            // Events heard from later than these began no earlier, or are stragglers.
            let open = state.waiting.iter().take(100).filter_map(|(_, event_id)| self.open.get(event_id));
            open.map(|event| event.earliest).fold(state.clock.now(), Time::min).plus_seconds(-ORDERING_LAG_S)
        };
        if state.horizon.replace(horizon) != Some(horizon) || horizon == Time::MAX {
            self.queue.push(Queued::Progress(source.clone(), horizon));
        }
    }
}
