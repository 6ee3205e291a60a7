//! Picks that wait for the associator, in order of time.

use super::tables::WAITING;
use super::{Store, failed};
use crate::associate::Key;
use crate::engine::{ArchiveError, Unassociated};
use crate::network::Time;

impl Store {
    pub(super) fn queue_waiting(&self, messages: &[(Key, Unassociated)]) -> Result<(), ArchiveError> {
        let (mut table, mut bytes) = (self.table(WAITING)?, Vec::new());
        for ((time, serial), message) in messages {
            bytes.clear();
            bytes = postcard::to_extend(message, bytes).map_err(failed)?;
            table.insert((time.micros(), *serial), bytes.as_slice()).map_err(failed)?;
        }
        Ok(())
    }

    pub(super) fn unqueue_waiting(&self, until: Time, most: usize) -> Result<Vec<(Key, Unassociated)>, ArchiveError> {
        let (mut table, mut messages) = (self.table(WAITING)?, Vec::new());
        for entry in table.extract_if(..=(until.micros(), u64::MAX), |_, _| true).map_err(failed)?.take(most) {
            let (key, bytes) = entry.map_err(failed)?;
            let (micros, serial) = key.value();
            messages.push(((Time::from_micros(micros), serial), postcard::from_bytes(bytes.value()).map_err(failed)?));
        }
        Ok(messages)
    }
}
