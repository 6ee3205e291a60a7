//! Mechanisms, and the queue of events that wait for one.

use redb::{ReadableTable, ReadableTableMetadata};

use super::tables::{BY_TIME, JOBS, MECHANISMS};
use super::{Store, StoreReader, failed};
use crate::engine::{ArchiveError, Job, Solved};

impl Store {
    pub fn queue_job(&self, job: &Job) -> Result<(), ArchiveError> {
        self.enqueue(JOBS, job)
    }

    /// The jobs up to this number are done.
    pub fn clear_jobs(&self, through: u64) -> Result<(), ArchiveError> {
        self.table(JOBS)?.retain_in(..=through, |_, _| false).map_err(failed)
    }

    pub fn job_count(&self) -> Result<u64, ArchiveError> {
        self.table(JOBS)?.len().map_err(failed)
    }

    pub fn put_mechanism(&self, solved: &Solved) -> Result<(), ArchiveError> {
        match solved.place {
            Some(_) => self.put(MECHANISMS, &solved.event_id, solved),
            None => self.table(MECHANISMS)?.remove(solved.event_id.as_str()).map(drop).map_err(failed),
        }
    }

    pub fn clear_mechanisms(&self) -> Result<(), ArchiveError> {
        self.clear_jobs(u64::MAX)?;
        self.table(MECHANISMS)?.retain(|_, _| false).map_err(failed)
    }
}

impl StoreReader {
    pub fn jobs(&self, after: u64, most: usize) -> Result<Vec<(u64, Job)>, ArchiveError> {
        self.queued(JOBS, after, most)
    }

    pub fn mechanism(&self, event_id: &str) -> Result<Option<Solved>, ArchiveError> {
        self.records.get(&self.snapshot()?.open_table(MECHANISMS).map_err(failed)?, event_id)
    }

    /// Earliest first.
    pub fn visit_mechanisms(&self, mut visit: impl FnMut(Solved)) -> Result<(), ArchiveError> {
        let snapshot = self.snapshot()?;
        let mechanisms = snapshot.open_table(MECHANISMS).map_err(failed)?;
        for entry in snapshot.open_table(BY_TIME).map_err(failed)?.iter().map_err(failed)? {
            self.records.get(&mechanisms, entry.map_err(failed)?.0.value().1)?.map(&mut visit);
        }
        Ok(())
    }
}
