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
const READ_AHEAD_BYTES: u64 = 64 << 10;

#[derive(Clone, Default)]
pub struct Records(Option<Arc<Mutex<Spool>>>);

struct Spool {
    file: File,
    written: u64,
    /// Its first `filled` bytes have yet to be written. No record lies partly in it.
    tail: Vec<u8>,
    filled: usize,
    /// The stretch of the file that was last read, and where it starts.
    recalled: (u64, Vec<u8>),
}

impl Spool {
    /// Returns where it starts, and its length.
    fn append(&mut self, record: &impl Serialize) -> Result<(u64, usize), ArchiveError> {
        // A slice is filled twice as fast as a vector.
        if let Ok(length) = postcard::to_slice(record, &mut self.tail[self.filled..]).map(|bytes| bytes.len()) {
            self.filled += length;
            return Ok((self.written + (self.filled - length) as u64, length));
        }
        let (bytes, start) = (postcard::to_stdvec(record).map_err(failed)?, self.written + self.filled as u64);
        self.file.write_all_at(&self.tail[..self.filled], self.written).map_err(failed)?;
        self.file.write_all_at(&bytes, start).map_err(failed)?;
        (self.written, self.filled) = (start + bytes.len() as u64, 0);
        Ok((start, bytes.len()))
    }

    /// Records are mostly read in order, forwards or backwards, so their neighbours come with them.
    fn read(&mut self, start: u64, length: usize) -> std::io::Result<&[u8]> {
        if let Some(start) = start.checked_sub(self.written) {
            return Ok(&self.tail[start as usize..][..length]);
        }
        let (end, (from, bytes)) = (start + length as u64, &mut self.recalled);
        if start < *from || end > *from + bytes.len() as u64 {
            let wanted = if start < *from {
                start.saturating_sub(READ_AHEAD_BYTES)..end
            } else {
                start..self.written.min(end + READ_AHEAD_BYTES)
            };
            let mut buffer = std::mem::take(bytes);
            buffer.resize((wanted.end - wanted.start) as usize, 0);
            self.file.read_exact_at(&mut buffer, wanted.start)?;
            (*from, *bytes) = (wanted.start, buffer);
        }
        Ok(&bytes[(start - *from) as usize..][..length])
    }
}

impl Records {
    pub fn spooled() -> std::io::Result<Self> {
        let spool = Spool {
            file: tempfile::tempfile()?,
            written: 0,
            tail: vec![0; TAIL_BYTES],
            filled: 0,
            recalled: Default::default(),
        };
        Ok(Self(Some(Arc::new(Mutex::new(spool)))))
    }

    /// What its table is to hold.
    pub fn encode(&self, record: &impl Serialize) -> Result<Vec<u8>, ArchiveError> {
        let Some(spool) = &self.0 else { return postcard::to_stdvec(record).map_err(failed) };
        postcard::to_stdvec(&spool.lock().unwrap_or_else(PoisonError::into_inner).append(record)?).map_err(failed)
    }

    pub fn decode<T: DeserializeOwned>(&self, held: &[u8]) -> Result<T, ArchiveError> {
        let Some(spool) = &self.0 else { return postcard::from_bytes(held).map_err(failed) };
        let (start, length): (u64, usize) = postcard::from_bytes(held).map_err(failed)?;
        let mut spool = spool.lock().unwrap_or_else(PoisonError::into_inner);
        postcard::from_bytes(spool.read(start, length).map_err(failed)?).map_err(failed)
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
        for (place, length) in places.iter().zip(lengths).chain(places.iter().zip(lengths).rev()) {
            assert!(place.len() < 8);
            assert_eq!(records.decode::<Vec<u8>>(place).unwrap(), record(length));
        }
    }
}
