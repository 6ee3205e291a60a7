//! Settled events on disk, so that memory is bounded by the windows and not by uptime.

use std::ops::ControlFlow;

use redb::{Database, Durability, ReadableTable, TableDefinition, WriteTransaction};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::engine::{Archive, ArchiveError, EventKey, EventPicks, Solution};

const PICKS: TableDefinition<&str, &[u8]> = TableDefinition::new("picks");
const SOLUTIONS: TableDefinition<&str, &[u8]> = TableDefinition::new("solutions");
const BY_TIME: TableDefinition<(i64, &str), ()> = TableDefinition::new("by_time");
const CACHE_BYTES: usize = 16 << 20;

pub struct Store {
    // Declared first, so that it is dropped before its database.
    transaction: Option<WriteTransaction>,
    database: Database,
}

fn failed(error: impl std::fmt::Display) -> ArchiveError {
    ArchiveError(format!("the store failed: {error}"))
}

impl Store {
    /// A store in a nameless file, which goes when the process does.
    pub fn temporary() -> Result<Self, ArchiveError> {
        let backend = redb::backends::FileBackend::new(tempfile::tempfile().map_err(failed)?);
        let database = Database::builder().set_cache_size(CACHE_BYTES).create_with_backend(backend).map_err(failed)?;
        Ok(Self { transaction: Some(database.begin_write().map_err(failed)?), database })
    }

    pub fn commit(&mut self) -> Result<(), ArchiveError> {
        if let Some(mut transaction) = self.transaction.take() {
            transaction.set_durability(Durability::None).map_err(failed)?;
            transaction.commit().map_err(failed)?;
        }
        self.transaction = Some(self.database.begin_write().map_err(failed)?);
        Ok(())
    }

    fn table<K: redb::Key, V: redb::Value>(
        &self,
        table: TableDefinition<K, V>,
    ) -> Result<redb::Table<'_, K, V>, ArchiveError> {
        self.transaction
            .as_ref()
            .ok_or_else(|| failed("an earlier write did not complete"))?
            .open_table(table)
            .map_err(failed)
    }

    fn get<T: DeserializeOwned>(
        &self,
        table: TableDefinition<&'static str, &'static [u8]>,
        key: &str,
    ) -> Result<Option<T>, ArchiveError> {
        self.table(table)?
            .get(key)
            .map_err(failed)?
            .map(|bytes| postcard::from_bytes(bytes.value()).map_err(failed))
            .transpose()
    }

    fn put(
        &self,
        table: TableDefinition<&'static str, &'static [u8]>,
        key: &str,
        value: &impl Serialize,
    ) -> Result<(), ArchiveError> {
        self.table(table)?.insert(key, postcard::to_stdvec(value).map_err(failed)?.as_slice()).map(drop).map_err(failed)
    }

    /// Visits the located events, earliest first.
    pub fn visit<E: From<ArchiveError>>(&self, mut visit: impl FnMut(Solution) -> Result<(), E>) -> Result<(), E> {
        for entry in self.table(BY_TIME)?.iter().map_err(failed)? {
            self.solution(entry.map_err(failed)?.0.value().1)?.map(&mut visit).transpose()?;
        }
        Ok(())
    }
}

impl Archive for Store {
    fn picks(&self, event_id: &str) -> Result<Option<EventPicks>, ArchiveError> {
        self.get(PICKS, event_id)
    }

    fn put_picks(&mut self, event_id: &str, picks: &EventPicks) -> Result<(), ArchiveError> {
        self.put(PICKS, event_id, picks)
    }

    fn solution(&self, event_id: &str) -> Result<Option<Solution>, ArchiveError> {
        self.get(SOLUTIONS, event_id)
    }

    fn put_solution(&mut self, solution: &Solution) -> Result<(), ArchiveError> {
        let mut by_time = self.table(BY_TIME)?;
        if let Some(key) = self.solution(&solution.event_id)?.and_then(|former| former.key()) {
            by_time.remove((key.time.micros(), key.event_id.as_str())).map_err(failed)?;
        }
        if let Some(key) = solution.key() {
            by_time.insert((key.time.micros(), key.event_id.as_str()), ()).map_err(failed)?;
        }
        self.put(SOLUTIONS, &solution.event_id, solution)
    }

    fn visit_back(
        &self,
        end: &EventKey,
        visit: &mut dyn FnMut(Solution) -> ControlFlow<()>,
    ) -> Result<(), ArchiveError> {
        let by_time = self.table(BY_TIME)?;
        for entry in by_time.range(..(end.time.micros(), end.event_id.as_str())).map_err(failed)?.rev() {
            if self.solution(entry.map_err(failed)?.0.value().1)?.is_some_and(|solution| visit(solution).is_break()) {
                break;
            }
        }
        Ok(())
    }
}
