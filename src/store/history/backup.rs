//! Backups: a whole ledger copied to a SQLite file, and back.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::error::{Error, Result, StorageError};
use crate::ledger;
use crate::ledger::{Contents, Ledger};
use crate::rdf::Interner;

/// Copies the store at `location` to a new `file`, and gives the revision that the copy is at.
/// The file appears only once it is whole, checked and on disk.
pub fn back_up(location: &str, file: &str) -> Result<u64> {
    ledger::require_file(file)?;
    let source = ledger::open(location, false)?;
    // SQLite would take a log that is left over for part of the new file.
    for taken in [file.to_owned(), format!("{file}-wal"), format!("{file}-journal")] {
        if Path::new(&taken).symlink_metadata().is_ok() {
            return Err(Error::invalid(format!("{taken}: exists already; choose another name")));
        }
    }
    let failed = |cause: io::Error| {
        Error::Storage(StorageError::unavailable(file, format!("cannot be written: {cause}")))
    };
    let output_directory =
        Path::new(file).parent().filter(|it| !it.is_empty()).unwrap_or(Path::new("."));
    // Only its owner can read a temporary file, and it is removed unless it is persisted.
    let draft = tempfile::Builder::new()
        .prefix("rolegraph-")
        .suffix(".partial")
        .tempfile_in(output_directory);
    let draft = draft.map_err(failed)?;
    let draft_path = draft.path().to_string_lossy().into_owned();

    let copied = ledger::copy(&*source, &*ledger::open_backup(&draft_path, true)?)?;
    if source.epoch() != 0 {
        return Err(failed(io::Error::other("the store's history was replaced meanwhile")));
    }
    if verified(&*ledger::open_backup(&draft_path, false)?)? != copied {
        return Err(failed(io::Error::other("the copy does not read back as it was written")));
    }
    draft.as_file().sync_all().map_err(failed)?;
    draft.persist_noclobber(file).map_err(|refusal| failed(refusal.error))?;
    File::open(output_directory).and_then(|directory| directory.sync_all()).map_err(failed)?;
    Ok(copied.head)
}

/// Makes the store at `location` from a backup, and gives the revision that it is at.
pub fn restore(file: &str, location: &str) -> Result<u64> {
    let source = ledger::open_backup(file, false)?;
    // First, so that a damaged backup leaves nothing behind.
    verified(&*source)?;
    Ok(ledger::copy(&*source, &*ledger::open(location, true)?)?.head)
}

/// Reads all of a ledger, down to each triple.
fn verified(ledger: &dyn Ledger) -> Result<Contents> {
    let contents = Contents::of(ledger)?;
    ledger.read(0..=contents.head, &mut |entry| {
        ledger.changes(&entry, &mut Interner::default()).map(drop)
    })?;
    Ok(contents)
}
