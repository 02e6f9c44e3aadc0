//! The ledger in one SQLite file.

mod error;
mod file;
mod rows;
mod schema;
mod transaction;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rusqlite::Connection;

use self::error::SqliteResult;
use self::file::File;
use self::transaction::run_transaction;
use super::{
    Contents, Ledger, LedgerEntry, LedgerStatus, Revision, Settings, StoredToken,
    report_uncertain_commit,
};
use crate::error::{Error, NotFoundError, Result, StorageError, UncertainError};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// With a write-ahead log, so that readers and a writer do not wait for each other.
    Store,
    /// Without one, so that it is a single file that can be read from a read-only folder.
    Backup,
}

pub struct Sqlite {
    name: String,
    /// No file means that the database is in memory, where only `writer` can reach it.
    file: Option<File>,
    writer: Mutex<Connection>,
    /// Idle connections, so that a reader never waits for the writer or for another reader.
    readers: Mutex<Vec<ReadConnection>>,
}

struct ReadConnection {
    connection: Connection,
    /// The last status, with `PRAGMA data_version` as it was before that was read. The version
    /// moves whenever another connection commits.
    cached: Option<(i64, LedgerStatus)>,
}

impl ReadConnection {
    fn status(&mut self) -> SqliteResult<LedgerStatus> {
        let mut pragma = self.connection.prepare_cached("PRAGMA data_version")?;
        let version = pragma.query_row([], |row| row.get(0))?;
        match self.cached {
            Some((seen, status)) if seen == version => Ok(status),
            _ => rows::status(&self.connection)
                .inspect(|status| self.cached = Some((version, *status))),
        }
    }
}

impl Sqlite {
    pub fn open(path: &str, create: bool, purpose: Purpose) -> Result<Self> {
        if path.is_empty() {
            return Err(Error::invalid("the store's location is empty"));
        }
        let missing = |is_file_empty| {
            Error::NotFound(match purpose {
                Purpose::Store => NotFoundError::Store { location: path.to_owned(), is_file_empty },
                Purpose::Backup => NotFoundError::Backup { path: path.to_owned(), is_file_empty },
            })
        };
        let open = || -> SqliteResult<Self> {
            file::refuse_partial_database(path.as_ref())?;
            if !create && matches!(Path::new(path).try_exists(), Ok(false)) {
                return Err(missing(false).into());
            }
            let mut writer = file::connect(path.as_ref(), create)?;
            if !create && schema::is_blank(&writer)? {
                return Err(missing(true).into());
            }
            // Before there is a log, so that the file itself holds its identity.
            schema::prepare(&mut writer, path)?;
            if purpose == Purpose::Store {
                file::use_write_ahead_log(&writer)?;
            }
            rows::check(&*writer.transaction()?)?;
            Ok(Self::new(path, Some(File::opened_by(&writer, path)?), writer))
        };
        open().map_err(|fault| fault.at(path))
    }

    pub fn in_memory() -> Result<Self> {
        let name = "memory";
        let open = || -> SqliteResult<Self> {
            let mut writer = Connection::open_in_memory()?;
            schema::prepare(&mut writer, name)?;
            Ok(Self::new(name, None, writer))
        };
        open().map_err(|fault| fault.at(name))
    }

    fn new(name: &str, file: Option<File>, writer: Connection) -> Self {
        Self { name: name.to_owned(), file, writer: writer.into(), readers: Mutex::default() }
    }

    /// Does `work` in one transaction, and succeeds only if that is in the file at the store's path.
    fn writing<T>(&self, work: impl FnOnce(&Connection) -> SqliteResult<T>) -> Result<T> {
        let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let check_file = || self.file.as_ref().map_or(Ok(()), File::check_now);
        let changes_before = writer.total_changes();
        let committed = check_file().and_then(|()| run_transaction(&mut writer, &self.name, work));
        let value = committed.map_err(|fault| fault.at(&self.name))?;
        match check_file().map_err(|fault| fault.at(&self.name)) {
            Ok(()) => Ok(value),
            Err(cause) if writer.total_changes() == changes_before => Err(cause),
            // The commit went to the open file, which may have been moved and may be put back.
            Err(cause) => Err(report_uncertain_commit(UncertainError::FileMoved, cause)),
        }
    }

    fn reading<T>(&self, work: impl FnOnce(&mut Connection) -> SqliteResult<T>) -> Result<T> {
        let result = match &self.file {
            Some(file) => self.with_reader(file, |reader| work(&mut reader.connection)),
            None => work(&mut self.writer.lock().unwrap_or_else(PoisonError::into_inner)),
        };
        result.map_err(|fault| fault.at(&self.name))
    }

    fn with_reader<T>(
        &self,
        file: &File,
        work: impl FnOnce(&mut ReadConnection) -> SqliteResult<T>,
    ) -> SqliteResult<T> {
        file.check_throttled()?;
        let readers = || self.readers.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = readers().pop();
        let connect =
            || file.connect().map(|connection| ReadConnection { connection, cached: None });
        let mut reader = idle.map_or_else(connect, Ok)?;
        let value = work(&mut reader)?;
        readers().push(reader);
        Ok(value)
    }
}

impl Ledger for Sqlite {
    fn name(&self) -> &str {
        &self.name
    }

    fn status(&self) -> Result<LedgerStatus> {
        match &self.file {
            Some(file) => {
                self.with_reader(file, ReadConnection::status).map_err(|fault| fault.at(&self.name))
            }
            None => self.reading(|connection| rows::status(connection)),
        }
    }

    fn append(&self, entry: &LedgerEntry, deleted_user_ids: &[&str], _epoch: u64) -> Result<bool> {
        self.writing(|connection| {
            if rows::status(connection)?.head != entry.revision.number.checked_sub(1) {
                return Ok(false);
            }
            rows::add_entry(connection, entry)?;
            if !deleted_user_ids.is_empty() {
                let mut delete =
                    connection.prepare_cached("DELETE FROM tokens WHERE user_id = ?")?;
                rows::change_tokens(connection, || {
                    deleted_user_ids
                        .iter()
                        .try_for_each(|user_id| delete.execute([user_id]).map(drop))
                })?;
            }
            Ok(true)
        })
    }

    fn fill(&self, contents: &Contents, source: &dyn Ledger) -> Result<bool> {
        self.writing(|connection| {
            if rows::status(connection)?.head.is_some() {
                return Ok(false);
            }
            source.read(0..=contents.head, &mut |entry| {
                rows::add_entry(connection, &entry).map_err(|fault| fault.at(&self.name))
            })?;
            rows::change_tokens(connection, || {
                contents.tokens.iter().try_for_each(|it| rows::add_token(connection, it).map(drop))
            })?;
            for (name, value) in &contents.settings {
                rows::add_setting(connection, name, value)?;
            }
            Ok(true)
        })
    }

    fn compact(&self, base: &LedgerEntry, _epoch: u64) -> Result<()> {
        self.writing(|connection| {
            if rows::status(connection)?.oldest < base.revision.number {
                rows::replace_up_to(connection, base)?;
            }
            Ok(())
        })?;
        let writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        file::scrub(&writer).map_err(|cause| {
            let cause = format!(
                "the history is compacted, but the file may still hold its bytes ({cause}); \
                 run the command again"
            );
            StorageError::unavailable(&self.name, cause).into()
        })
    }

    fn revision(&self, number: u64) -> Result<Option<Revision>> {
        self.reading(|connection| rows::revision(connection, number))
    }

    fn read(
        &self,
        range: RangeInclusive<u64>,
        each: &mut dyn FnMut(LedgerEntry) -> Result<()>,
    ) -> Result<()> {
        self.reading(|connection| {
            rows::entries(&*connection.transaction()?, range, |entry| Ok(each(entry)?))
        })
    }

    fn settings(&self) -> Result<Settings> {
        self.reading(|connection| rows::settings(&*connection.transaction()?))
    }

    fn init_setting(&self, name: &str, value: &str) -> Result<bool> {
        self.writing(|connection| {
            if rows::settings(connection)?.contains_key(name) {
                return Ok(false);
            }
            rows::add_setting(connection, name, value).map(|()| true)
        })
    }

    fn tokens(&self) -> Result<Vec<StoredToken>> {
        self.reading(|connection| rows::tokens(&*connection.transaction()?))
    }

    fn add_token(&self, token: &StoredToken, revision: u64, _epoch: u64) -> Result<bool> {
        self.writing(|connection| {
            Ok(rows::status(connection)?.head == Some(revision)
                && rows::change_tokens(connection, || rows::add_token(connection, token))?)
        })
    }

    fn remove_token(&self, id: &str) -> Result<bool> {
        self.writing(|connection| {
            let delete = || connection.execute("DELETE FROM tokens WHERE id = ?", [id]);
            Ok(rows::change_tokens(connection, delete)? == 1)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// Moves the store's folder in the middle of `work`'s transaction. Returns the error, and the
    /// settings of the store in its new place.
    fn moved_during(work: fn(&Connection) -> SqliteResult<()>) -> (Error, Settings) {
        let root = tempfile::tempdir().unwrap();
        let [old, new] = ["old", "new"].map(|name| root.path().join(name));
        let open = |folder: &Path| {
            Sqlite::open(folder.join("store.db").to_str().unwrap(), true, Purpose::Store).unwrap()
        };
        fs::create_dir(&old).unwrap();
        let ledger = open(&old);
        assert!(ledger.init_setting("earlier", "value").unwrap());
        let written = ledger.writing(|connection| {
            work(connection)?;
            fs::rename(&old, &new).unwrap();
            Ok(())
        });
        assert!(matches!(ledger.init_setting("later", "value"), Err(Error::Storage(_))));
        (written.unwrap_err(), open(&new).settings().unwrap())
    }

    #[test]
    fn a_commit_to_a_file_that_has_just_moved_is_uncertain() {
        let (error, settings) = moved_during(|it| rows::add_setting(it, "during", "value"));
        assert!(matches!(error, Error::Uncertain(_)), "{error}");
        assert!(!error.to_string().contains("store.db"), "clients must not see the path");
        assert!(settings.contains_key("during") && !settings.contains_key("later"));
    }

    #[test]
    fn a_transaction_that_changed_nothing_is_never_uncertain() {
        let (error, _) = moved_during(|_| Ok(()));
        assert!(matches!(error, Error::Storage(_)), "{error}");
    }
}
