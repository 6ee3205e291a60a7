//! The associator's place in the locator: it is fed in order of time, and its events are a source like any other.

use super::{Locator, SourceState, station_of};
use crate::associate::{AssociationSettings, Associator, Change};
use crate::engine::intake::{Intake, Unassociated};
use crate::engine::{Archive, ArchiveError, Source, Survey};
use crate::network::Time;

/// The source of the events that the associator finds.
pub const ASSOCIATED: Source = Source::new_inline("association");
const STATE: &str = "association";
const INTAKE: &str = "intake";
/// After this much silence, on the caller's clock, the associator works with what it has.
const PATIENCE_S: f64 = 2.0;

pub struct Association {
    pub associator: Associator,
    pub intake: Intake,
    /// Everything waits until the input ends.
    pub is_held: bool,
    pub is_unsaved: bool,
    quiet_s: f64,
}

impl Association {
    pub fn new(settings: AssociationSettings, survey: &Survey, archive: &impl Archive) -> Result<Self, ArchiveError> {
        let state = archive.part(STATE)?.unwrap_or_default();
        Ok(Self {
            associator: Associator::new(settings, survey.inventory.clone(), survey.tables.clone(), state),
            intake: archive.part(INTAKE)?.unwrap_or_default(),
            is_held: false,
            is_unsaved: false,
            quiet_s: 0.0,
        })
    }

    pub fn checkpoint(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        if !std::mem::take(&mut self.is_unsaved) {
            return Ok(());
        }
        self.intake.save(archive)?;
        archive.put_part(INTAKE, "", Some(&self.intake))?;
        archive.put_part(STATE, "", Some(self.associator.state()))
    }
}

impl Locator {
    /// Picks without an event id then wait for [`Self::release_unassociated`], so their order makes no difference.
    pub fn hold_unassociated(&mut self) {
        self.association.iter_mut().for_each(|association| association.is_held = true);
    }

    pub fn release_unassociated(&mut self) {
        self.association.iter_mut().for_each(|association| association.is_held = false);
    }

    /// The picks that wait for the associator, those in its window, and those that expired unused since the last call.
    pub fn association_counts(&mut self) -> [u64; 3] {
        let counts = |own: &mut Association| {
            [own.intake.len(), own.associator.picks_held() as u64, own.associator.take_unused()]
        };
        self.association.as_mut().map(counts).unwrap_or_default()
    }

    /// The sources that feed the associator.
    fn feeding(&self) -> impl Iterator<Item = &SourceState> {
        let feeding = self.sources.iter().filter(|(name, _)| **name != ASSOCIATED && (self.duty)(name).associates());
        feeding.map(|(_, state)| state)
    }

    /// The time up to which no source that is behind can have a pick still to give.
    fn gate(&self) -> Time {
        let behind = self.feeding().filter(|state| state.is_behind).map(|state| state.clock.now());
        // A source that is alone has nothing to wait for.
        behind.min().filter(|_| self.feeding().count() > 1).unwrap_or(Time::MAX)
    }

    /// Passes a batch of the waiting picks to the associator. Returns whether more are ready.
    pub fn associate(&mut self, archive: &mut impl Archive) -> Result<bool, ArchiveError> {
        if self.association.as_ref().is_none_or(|association| association.intake.len() == 0) {
            return Ok(false);
        }
        let gate = self.gate();
        let Some(association) = &mut self.association else { return Ok(false) };
        let (batch, has_more) = association.intake.take(if association.is_held { Time::MIN } else { gate }, archive)?;
        self.sources.entry(ASSOCIATED).or_default().is_behind = true;
        for ((_, serial), message) in batch {
            let Some(association) = &mut self.association else { break };
            (association.quiet_s, association.is_unsaved) = (0.0, true);
            match message {
                Unassociated::Retraction(retraction) => association.associator.retract(&retraction),
                Unassociated::Pick(pick) => {
                    // Its station may have been removed while it waited.
                    let Ok(station) = station_of(&pick, &self.survey, &self.expected_stations) else { continue };
                    let sensor = station.sensor(&pick);
                    association.associator.take(pick, serial, station.key(), (sensor.position, sensor.elevation_km));
                }
            }
            self.follow_associator(archive)?;
        }
        self.update_association_progress();
        Ok(has_more)
    }

    /// Returns whether anything happened.
    pub(super) fn tick_associator(&mut self, elapsed_s: f64, archive: &mut impl Archive) -> Result<bool, ArchiveError> {
        let is_behind = self.update_association_progress();
        let Some(association) = self.association.as_mut().filter(|_| !is_behind) else { return Ok(false) };
        association.quiet_s += elapsed_s;
        let has_worked =
            association.quiet_s >= PATIENCE_S.min(self.settle_s) && association.associator.wait(association.quiet_s);
        association.is_unsaved |= has_worked;
        self.follow_associator(archive)?;
        Ok(has_worked)
    }

    pub(super) fn finish_association(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        self.release_unassociated();
        while self.associate(archive)? {}
        if let Some(association) =
            self.association.as_mut().filter(|association| association.associator.picks_held() > 0)
        {
            association.associator.finish();
            association.is_unsaved = true;
        }
        self.follow_associator(archive)
    }

    /// Returns whether more picks are known to be on their way.
    fn update_association_progress(&mut self) -> bool {
        let is_waiting = self.association.as_ref().is_some_and(|association| association.intake.len() > 0);
        let is_behind = is_waiting || self.feeding().any(|state| state.is_behind);
        if self.sources.contains_key(&ASSOCIATED) {
            self.set_behind(&ASSOCIATED, is_behind);
        }
        is_behind
    }

    fn follow_associator(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        let (Some(association), Some(state)) = (&mut self.association, self.sources.get_mut(&ASSOCIATED)) else {
            return Ok(());
        };
        state.clock.follow(association.associator.clock());
        let (changes, was_idle) = (association.associator.changes(), state.waiting.is_empty());
        let has_opened = was_idle && !changes.is_empty();
        for change in changes {
            match change {
                Change::Leaves(event_id, pick) => {
                    self.edit(&ASSOCIATED, event_id, None, archive, |picks| Ok(picks.remove(&pick)))
                }
                Change::Joins(event_id, pick) => {
                    self.edit(&ASSOCIATED, event_id, Some(pick.time), archive, |picks| picks.insert(pick))
                }
            }?;
        }
        self.settle_overdue(&ASSOCIATED, has_opened, archive)
    }
}
