//! Durable state in one redb file. What is written between two commits is kept whole or not at all.

mod archive;
mod backup;
mod history;
mod mechanisms;
mod migration;
mod one_run;
mod queues;
mod records;
mod staging;
mod tables;
mod waiting;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{
    Database, DatabaseError, Durability, ReadTransaction, ReadableDatabase, ReadableTable, StorageError,
    TableDefinition, WriteTransaction,
};

pub use backup::restore;
pub use history::{Page, Span};
pub use migration::upgrade_survey;
pub use queues::Outgoing;

use crate::engine::ArchiveError;
use one_run::OneRun;
use records::Records;

/// Any change to a stored type is a new version, with a migration and a fixture.
const FORMAT_VERSION: u64 = 2;
const FILE_NAME: &str = "firstmotion.redb";
const CACHE_BYTES: usize = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("the store {0} is in use by another process; each daemon needs a store of its own")]
    InUse(PathBuf),
    #[error(
        "the store {0} is damaged ({1}). It has been left as it is: restore a backup, or move it away to start again"
    )]
    Damaged(PathBuf, String),
    #[error(
        "the store {0} has format version {1}, and this program knows only up to {FORMAT_VERSION}; upgrade firstmotion"
    )]
    Newer(PathBuf, u64),
    #[error("cannot open the store {0}: {1}")]
    Other(PathBuf, String),
}

/// The one writer.
pub struct Store {
    // Declared first, so that it is dropped before its database.
    transaction: Option<WriteTransaction>,
    reader: StoreReader,
    one_run: Option<OneRun>,
}

/// Sees what has been committed.
#[derive(Clone)]
pub struct StoreReader {
    database: Arc<Database>,
    /// `None` for a temporary store.
    folder: Option<PathBuf>,
    records: Records,
}

fn failed(error: impl Display) -> ArchiveError {
    ArchiveError(format!("the store failed: {error}"))
}

impl Store {
    /// A store in a nameless file, which goes when the process does.
    pub fn temporary() -> Result<Self, ArchiveError> {
        let backend = redb::backends::FileBackend::new(tempfile::tempfile().map_err(failed)?);
        let database = Database::builder().set_cache_size(CACHE_BYTES).create_with_backend(backend).map_err(failed)?;
        tables::create(&database).map_err(failed)?;
        Self::writing_to(database, None)
    }

    /// A temporary store that is quicker to fill, but never expires an event, and cannot be backed up.
    pub fn for_one_run() -> Result<Self, ArchiveError> {
        let mut store = Self::temporary()?;
        store.reader.records = Records::spooled().map_err(failed)?;
        store.one_run = Some(OneRun::default());
        Ok(store)
    }

    pub fn exists(folder: &Path) -> bool {
        folder.join(FILE_NAME).exists()
    }

    /// Creates the folder and the store if there is none.
    pub fn open(folder: &Path) -> Result<Self, OpenError> {
        let path = folder.join(FILE_NAME);
        let other = |error: &dyn Display| OpenError::Other(path.clone(), error.to_string());
        if !Self::exists(folder) {
            backup::create_whole(&path, |_| Ok(())).map_err(|error| other(&error))?;
        }
        Self::writing_to(open_checked(&path)?, Some(folder.into())).map_err(|error| other(&error))
    }

    fn writing_to(database: Database, folder: Option<PathBuf>) -> Result<Self, ArchiveError> {
        Ok(Self {
            transaction: Some(database.begin_write().map_err(failed)?),
            reader: StoreReader { database: Arc::new(database), folder, records: Records::default() },
            one_run: None,
        })
    }

    pub fn reader(&self) -> StoreReader {
        self.reader.clone()
    }

    pub fn is_durable(&self) -> bool {
        self.reader.folder.is_some()
    }

    pub fn commit(&mut self) -> Result<(), ArchiveError> {
        if let Some(mut transaction) = self.transaction.take() {
            transaction
                .set_durability(if self.is_durable() { Durability::Immediate } else { Durability::None })
                .map_err(failed)?;
            // Without it, damage to the last commit would look like a crash, and be rolled back in silence.
            transaction.set_two_phase_commit(self.is_durable());
            transaction.commit().map_err(failed)?;
        }
        self.transaction = Some(self.reader.database.begin_write().map_err(failed)?);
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
}

impl StoreReader {
    fn snapshot(&self) -> Result<ReadTransaction, ArchiveError> {
        self.database.begin_read().map_err(failed)
    }
}

/// Verifies every page's checksum, and brings an earlier format up to date.
fn open_checked(path: &Path) -> Result<Database, OpenError> {
    let damaged = |cause: &dyn Display| OpenError::Damaged(path.into(), cause.to_string());
    let database = Database::builder()
        .set_cache_size(CACHE_BYTES)
        .set_check_integrity_on_open(true)
        .open(path)
        .map_err(|error| match error {
            DatabaseError::DatabaseAlreadyOpen | DatabaseError::LockProtocolMismatch => OpenError::InUse(path.into()),
            DatabaseError::Storage(StorageError::Corrupted(cause)) => damaged(&cause),
            DatabaseError::Storage(StorageError::Io(io))
                if matches!(io.kind(), std::io::ErrorKind::InvalidData | std::io::ErrorKind::UnexpectedEof) =>
            {
                damaged(&io)
            }
            error => OpenError::Other(path.into(), error.to_string()),
        })?;
    let version = || {
        Ok::<_, redb::Error>(
            database.begin_read()?.open_table(tables::META)?.get(tables::VERSION)?.map(|version| version.value()),
        )
    };
    match version() {
        Ok(Some(FORMAT_VERSION)) => Ok(database),
        Ok(Some(1)) => migration::from_version_1(&database).map(|()| database).map_err(|error| damaged(&error)),
        Ok(Some(version)) if version > FORMAT_VERSION => Err(OpenError::Newer(path.into(), version)),
        _ => Err(damaged(&"it has no format version")),
    }
}
