//! The picks of one event, as a set that repeats and reordering leave unchanged.

use serde::{Deserialize, Serialize};

use super::Solution;
use crate::network::{Facts, Pick, PickMessage, Reject, RejectReason, Retraction, Time};

/// Counting withdrawn and superseded ones.
pub const MOST_PICKS: usize = 10_000;
const USUAL_PICKS: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EventPicks {
    /// Sorted.
    picks: Vec<Pick>,
    /// Remembered, so that a retraction holds whether it comes before its pick or after.
    retractions: Vec<Retraction>,
    /// Picks that were replaced without a higher revision, and must not come back when they are delivered again.
    superseded: Vec<Pick>,
    facts: Facts,
    /// Counts the changes. Whoever reads the same stream counts the same, so of two solutions the later is known.
    revision: u32,
}

impl EventPicks {
    pub fn of(solution: &Solution) -> Self {
        Self { picks: solution.all_picks(), facts: solution.facts, revision: solution.revision, ..Self::default() }
    }

    /// Whether [`Self::of`] would give it back. Once false, it stays so.
    pub fn is_told_by_its_solution(&self) -> bool {
        self.retractions.is_empty() && self.superseded.is_empty()
    }

    pub fn picks(&self) -> &[Pick] {
        &self.picks
    }

    pub fn revision(&self) -> u32 {
        self.revision
    }

    pub fn earliest(&self) -> Option<Time> {
        self.picks.iter().map(|pick| pick.time).min()
    }

    pub fn facts(&self) -> Facts {
        self.facts
    }

    /// Whether anything changed.
    pub fn apply(&mut self, message: PickMessage) -> Result<bool, Reject> {
        match message {
            PickMessage::Pick { pick, .. } => self.add(pick),
            PickMessage::Retract { retraction, .. } => self.retract(retraction),
            PickMessage::Facts { facts, .. } => Ok(self.learn(facts)),
        }
    }

    pub fn count_change(&mut self) {
        self.revision = self.revision.saturating_add(1);
    }

    /// For the associator, which has dealt with revisions itself, and whose picks' ids come from many producers.
    pub fn insert(&mut self, pick: Pick) -> Result<bool, Reject> {
        let Err(place) = self.picks.binary_search(&pick) else { return Ok(false) };
        self.check_room().map(|()| self.picks.insert(place, pick)).map(|()| true)
    }

    /// Unlike a retraction, it lets the pick come back. Returns whether it was there.
    pub fn remove(&mut self, pick: &Pick) -> bool {
        self.picks.binary_search(pick).map(|index| self.picks.remove(index)).is_ok()
    }

    /// An origin and a magnitude may come apart. Facts with neither withdraw both.
    fn learn(&mut self, new: Facts) -> bool {
        let known = self.facts;
        if new.revision >= known.revision {
            let kept = if new.origin.is_none() && new.magnitude.is_none() { new } else { known };
            self.facts =
                Facts { origin: new.origin.or(kept.origin), magnitude: new.magnitude.or(kept.magnitude), ..new };
        }
        self.facts != known
    }

    /// Whether anything changed.
    pub fn add(&mut self, pick: Pick) -> Result<bool, Reject> {
        let Err(mut place) = self.picks.binary_search(&pick) else { return Ok(false) };
        if self.superseded.contains(&pick) || self.retractions.iter().any(|retraction| retraction.withdraws(&pick)) {
            return Ok(false);
        }
        self.check_room()?;
        if !pick.id.is_empty()
            && let Some(index) = self.picks.iter().position(|known| known.id == pick.id)
        {
            if self.picks[index].revision > pick.revision {
                return Ok(false);
            }
            let replaced = self.picks.remove(index);
            place -= usize::from(index < place);
            if replaced.revision == pick.revision {
                self.superseded.push(replaced);
            }
        }
        if self.picks.is_empty() {
            self.picks.reserve(USUAL_PICKS);
        }
        self.picks.insert(place, pick);
        Ok(true)
    }

    /// Whether anything changed.
    pub fn retract(&mut self, retraction: Retraction) -> Result<bool, Reject> {
        if self.retractions.contains(&retraction) {
            return Ok(false);
        }
        let before = self.picks.len();
        self.picks.retain(|pick| !retraction.withdraws(pick));
        if self.picks.len() == before {
            self.check_room()?;
        }
        self.retractions.push(retraction);
        Ok(true)
    }

    fn check_room(&self) -> Result<(), Reject> {
        if self.picks.len() + self.retractions.len() + self.superseded.len() < MOST_PICKS {
            return Ok(());
        }
        Err(RejectReason::TooManyPicks.because(format!("its event is at the limit of {MOST_PICKS} picks")))
    }
}
