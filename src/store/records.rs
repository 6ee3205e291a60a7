//! Events' picks, solutions and mechanisms as bytes.
//!
//! They take kilobytes, so a tree copies a page or two for each. A store that serves one run over files deletes
//! nothing, and appends them to a spool instead; its tables hold only their places there.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, PoisonError};

use redb::ReadableTable;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::failed;
use super::tables::{Bytes, Text};
use crate::engine::ArchiveError;

const TAIL_BYTES: usize = 256 << 10;

#[derive(Clone, Default)]
pub struct Records(Option<Arc<Mutex<Spool>>>);

struct Spool {
    file: File,
    written: u64,
    /// What has yet to be written. No record lies partly in it.
    tail: Vec<u8>,
}

impl Records {
    pub fn spooled() -> std::io::Result<Self> {
        Ok(Self(Some(Arc::new(Mutex::new(Spool { file: tempfile::tempfile()?, written: 0, tail: Vec::new() })))))
    }

    pub fn is_spooled(&self) -> bool {
        self.0.is_some()
    }

    /// What its table is to hold.
    pub fn encode(&self, record: &impl Serialize) -> Result<Vec<u8>, ArchiveError> {
        let Some(spool) = &self.0 else { return postcard::to_stdvec(record).map_err(failed) };
        let spool = &mut *spool.lock().unwrap_or_else(PoisonError::into_inner);
        if spool.tail.len() >= TAIL_BYTES {
            spool.file.write_all_at(&spool.tail, spool.written).map_err(failed)?;
            spool.written += spool.tail.len() as u64;
            spool.tail.clear();
        }
        let start = spool.tail.len();
        spool.tail = postcard::to_extend(record, std::mem::take(&mut spool.tail)).map_err(failed)?;
        postcard::to_stdvec(&(spool.written + start as u64, spool.tail.len() - start)).map_err(failed)
    }

    pub fn decode<T: DeserializeOwned>(&self, held: &[u8]) -> Result<T, ArchiveError> {
        let Some(spool) = &self.0 else { return postcard::from_bytes(held).map_err(failed) };
        let (start, length): (u64, usize) = postcard::from_bytes(held).map_err(failed)?;
        let spool = spool.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(start) = start.checked_sub(spool.written) {
            return postcard::from_bytes(spool.tail.get(start as usize..).unwrap_or_default()).map_err(failed);
        }
        let mut bytes = vec![0; length];
        spool.file.read_exact_at(&mut bytes, start).map_err(failed)?;
        postcard::from_bytes(&bytes).map_err(failed)
    }

    pub fn get<T: DeserializeOwned>(
        &self,
        table: &impl ReadableTable<Text, Bytes>,
        event_id: &str,
    ) -> Result<Option<T>, ArchiveError> {
        table.get(event_id).map_err(failed)?.map(|held| self.decode(held.value())).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spooled_records_come_back_from_the_file_and_from_its_tail() {
        let (records, record) = (Records::spooled().unwrap(), |length: usize| vec![length as u8; length]);
        let lengths = [0, 7, TAIL_BYTES - 20, 30, 3 * TAIL_BYTES, 1, 999];
        let places = lengths.map(|length| records.encode(&record(length)).unwrap());
        for (place, length) in places.iter().zip(lengths) {
            assert!(place.len() < 8);
            assert_eq!(records.decode::<Vec<u8>>(place).unwrap(), record(length));
        }
    }
}
