//! Holds the events that are still getting picks.

mod association;
mod settling;
mod solving;
mod twins;

#[cfg(test)]
mod tests;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

pub use association::ASSOCIATED;

use super::intake::Unassociated;
use super::{Archive, ArchiveError, Duty, EventPicks, Settings, Solution, Source, SourceSettings, Survey};
use crate::locate::Origin;
use crate::network::{FirstMotion, Inventory, Pick, PickMessage, Reject, RejectReason, Station, StreamClock, Time};
use association::Association;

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
    Settled(SmolStr, Arc<EventPicks>),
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

fn station_of<'a>(
    pick: &Pick,
    survey: &'a Survey,
    expected: &'a Option<Arc<Inventory>>,
) -> Result<&'a Station, Reject> {
    survey.inventory.station_of(pick).or_else(|reject| expected.as_ref().ok_or(reject)?.station_of(pick))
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

    pub fn events_open(&self) -> usize {
        self.open.len()
    }

    pub fn take(
        &mut self,
        source: &Source,
        mut message: PickMessage,
        archive: &mut impl Archive,
    ) -> Result<Outcome, ArchiveError> {
        let (state, rules) = (self.sources.entry(source.clone()).or_default(), self.source_settings.rules(source));
        if let PickMessage::Pick { pick, .. } = &mut message {
            let station = match station_of(pick, &self.survey, &self.expected_stations) {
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
}
