//! A backup is a store file of its own, copied from one snapshot.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use redb::{Database, ReadableDatabase};

use super::{CACHE_BYTES, FILE_NAME, OpenError, StoreReader, open_checked, tables};

fn fill(file: File, contents: impl FnOnce(&Database) -> anyhow::Result<()>) -> anyhow::Result<()> {
    let database =
        Database::builder().set_cache_size(CACHE_BYTES).create_with_backend(redb::backends::FileBackend::new(file))?;
    tables::create(&database)?;
    contents(&database)?;
    Ok(database.close()?)
}

fn copy(from: &Database, to: &Database) -> anyhow::Result<()> {
    let transaction = to.begin_write()?;
    tables::copy(&from.begin_read()?, &transaction)?;
    Ok(transaction.commit()?)
}

/// The file gets its name only once it is complete, and never replaces another.
pub(super) fn create_whole(path: &Path, contents: impl FnOnce(&Database) -> anyhow::Result<()>) -> anyhow::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let draft = tempfile::NamedTempFile::new_in(folder)?;
    fill(draft.reopen()?, contents)?;
    draft.persist_noclobber(path)?;
    Ok(File::open(folder)?.sync_all()?)
}

impl StoreReader {
    /// A copy of the last commit, in a nameless file.
    pub fn backup(&self) -> anyhow::Result<File> {
        let draft = tempfile::NamedTempFile::new_in(self.folder.clone().unwrap_or_else(std::env::temp_dir))?;
        fill(draft.reopen()?, |database| copy(&self.database, database))?;
        Ok(draft.reopen()?)
    }
}

/// Makes a backup the store in a folder. With `replaces`, a store that is there is kept under the name returned.
pub fn restore(backup: &Path, folder: &Path, replaces: bool) -> anyhow::Result<Option<PathBuf>> {
    let path = folder.join(FILE_NAME);
    ensure!(replaces || !path.exists(), "there is a store at {} already; --replace moves it aside", path.display());
    std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    // Opening a store writes to it, so the backup itself is only ever copied.
    let draft = tempfile::NamedTempFile::new_in(folder)?;
    std::io::copy(
        &mut File::open(backup).with_context(|| format!("cannot read {}", backup.display()))?,
        &mut draft.as_file(),
    )?;
    match open_checked(draft.path()) {
        Ok(database) => database.close()?,
        Err(OpenError::Newer(_, version)) => return Err(OpenError::Newer(backup.into(), version).into()),
        Err(OpenError::Damaged(_, cause) | OpenError::Other(_, cause)) => {
            anyhow::bail!("{} is not a sound backup: {cause}", backup.display())
        }
        Err(error) => return Err(error.into()),
    }
    let mut kept = None;
    if path.exists() {
        if let Err(error @ OpenError::InUse(_)) = open_checked(&path) {
            return Err(error.into());
        }
        let free = (1..).map(|number| path.with_extension(format!("replaced-{number}"))).find(|name| !name.exists());
        std::fs::rename(&path, kept.insert(free.context("no name is free")?))?;
    }
    draft.as_file().sync_all()?;
    draft.persist_noclobber(&path)?;
    File::open(folder)?.sync_all()?;
    Ok(kept)
}
