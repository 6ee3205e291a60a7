//! Puts picks without an event id in order of time, whichever source they came by.
//!
//! Those that must wait for a slower source go into the archive, so a backlog costs no memory.

use serde::{Deserialize, Serialize};

use super::{Archive, ArchiveError};
use crate::associate::Key;
use crate::network::{Pick, Retraction, Time};

/// So many are passed on at a time, and kept in memory at most.
const BATCH: usize = 4_096;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Unassociated {
    Pick(Pick),
    Retraction(Retraction),
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Intake {
    #[serde(skip)]
    fresh: Vec<(Key, Unassociated)>,
    archived: u64,
    serial: u64,
    latest: Time,
}

impl Intake {
    pub fn len(&self) -> u64 {
        self.archived + self.fresh.len() as u64
    }

    pub fn is_full(&self) -> bool {
        self.fresh.len() >= BATCH
    }

    pub fn push(&mut self, message: Unassociated) {
        let time = match &message {
            Unassociated::Pick(pick) => pick.time,
            Unassociated::Retraction(Retraction::ByReading(pick)) => pick.time,
            // It has no time, and must come after its pick.
            Unassociated::Retraction(Retraction::ById { .. }) => self.latest.plus_seconds(60.0),
        };
        if matches!(message, Unassociated::Pick(_)) {
            self.latest = time;
        }
        self.serial += 1;
        self.fresh.push(((time, self.serial), message));
    }

    /// Puts all that is in memory into the archive.
    pub fn save(&mut self, archive: &mut impl Archive) -> Result<(), ArchiveError> {
        self.archived += self.fresh.len() as u64;
        if self.fresh.is_empty() { Ok(()) } else { archive.put_waiting(&std::mem::take(&mut self.fresh)) }
    }

    /// The earliest messages up to a time, and whether there may be more.
    pub fn take(
        &mut self,
        until: Time,
        archive: &mut impl Archive,
    ) -> Result<(Vec<(Key, Unassociated)>, bool), ArchiveError> {
        let mut taken =
            if self.archived == 0 || until == Time::MIN { Vec::new() } else { archive.take_waiting(until, BATCH)? };
        self.archived = self.archived.saturating_sub(taken.len() as u64);
        let has_more = taken.len() == BATCH;
        let end = taken.last().filter(|_| has_more).map_or(until, |(key, _)| key.0);
        taken.extend(self.fresh.extract_if(.., |(key, _)| key.0 <= end));
        taken.sort_by_cached_key(|(key, _)| *key);
        if self.is_full() {
            self.save(archive)?;
        }
        Ok((taken, has_more))
    }
}
