//! The store's file, and whether its path still leads to it. SQLite itself goes on committing to a
//! file that has been deleted.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::error::{SqliteError, SqliteResult};
use super::rows;

const BUSY_TIMEOUT: Duration = Duration::from_secs(60);
/// How often reads `stat` the file. Throttled, since every request reads.
const STAT_INTERVAL: Duration = Duration::from_millis(100);
const MIN_PAGE_BYTES: u64 = 512;

pub struct File {
    path: PathBuf,
    /// Of the file, and of its write-ahead log.
    inodes: [Option<(u64, u64)>; 2],
    identity: i64,
    last_stat: Mutex<FileStat>,
}

struct FileStat {
    at: Instant,
    metadata: fs::Metadata,
}

impl File {
    pub fn opened_by(connection: &Connection, path: &str) -> SqliteResult<Self> {
        let identity = rows::identity(connection)?;
        let metadata = fs::metadata(path).map_err(|_| replaced())?;
        Ok(Self {
            path: std::path::absolute(path).map_err(|_| replaced())?,
            inodes: inodes(path.as_ref()),
            identity,
            last_stat: FileStat { at: Instant::now(), metadata }.into(),
        })
    }

    pub fn connect(&self) -> SqliteResult<Connection> {
        self.check_now()?;
        Ok(connect(&self.path, false)?)
    }

    pub fn check_now(&self) -> SqliteResult<()> {
        self.check(Duration::ZERO)
    }

    pub fn check_throttled(&self) -> SqliteResult<()> {
        self.check(STAT_INTERVAL)
    }

    fn check(&self, interval: Duration) -> SqliteResult<()> {
        let mut last = self.last_stat.lock().unwrap_or_else(PoisonError::into_inner);
        if last.at.elapsed() < interval {
            return Ok(());
        }
        let metadata = fs::metadata(&self.path).map_err(|_| replaced())?;
        let has_shrunk = metadata.len() < last.metadata.len();
        if inodes(&self.path) != self.inodes || (has_shrunk && !self.is_compacted(&metadata)) {
            return Err(replaced());
        }
        // A checkpoint, or else `cp` over the file, which only a connection with no cache sees.
        if metadata.modified().ok() != last.metadata.modified().ok()
            && rows::identity(&connect(&self.path, false)?)? != self.identity
        {
            return Err(replaced());
        }
        *last = FileStat { at: Instant::now(), metadata };
        Ok(())
    }

    /// Only a compaction makes the file smaller and leaves it sound.
    fn is_compacted(&self, metadata: &fs::Metadata) -> bool {
        let is_sound = || -> SqliteResult<bool> {
            let connection = connect(&self.path, false)?;
            let verdict = || connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0));
            Ok(rows::status(&connection)?.oldest > 0
                && verdict().is_ok_and(|it: String| it == "ok"))
        };
        // Opening an empty file would delete its log.
        metadata.len() >= MIN_PAGE_BYTES && is_sound().unwrap_or(false)
    }
}

/// Rewrites the file from its live rows and empties its log, as deleted bytes linger in both.
pub fn scrub(connection: &Connection) -> SqliteResult<()> {
    connection.execute_batch("VACUUM")?;
    let start = Instant::now();
    // SQLite waits for readers and writers, but not for another checkpoint.
    while connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))? {
        if start.elapsed() > BUSY_TIMEOUT {
            return Err(SqliteError::Unusable("another process keeps reading it".into()));
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(())
}

/// Refuses a truncated file or an orphaned write-ahead log, which SQLite would take for a new
/// database.
pub fn refuse_partial_database(path: &Path) -> SqliteResult<()> {
    let length = |path: &Path| fs::metadata(path).map_or(0, |metadata| metadata.len());
    let log = log_of(path);
    // In this order, since a process that is making the store writes the file first.
    match (length(&log), length(path)) {
        _ if path.is_dir() => {
            Err(SqliteError::Unusable("this is a folder, and a store is a file".into()))
        }
        (_, 1..MIN_PAGE_BYTES) => Err(SqliteError::Unusable(
            "this file is not a rolegraph store, or it is damaged (it is too short)".into(),
        )),
        (1.., 0) => Err(SqliteError::Unusable(format!(
            "the file is missing or empty, but its log is there; put the file back, or remove {}",
            log.display()
        ))),
        _ => Ok(()),
    }
}

pub fn connect(path: &Path, create: bool) -> rusqlite::Result<Connection> {
    let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    flags.set(OpenFlags::SQLITE_OPEN_CREATE, create);
    // With a folder in front, SQLite cannot take the name for ":memory:" or a "file:" URI.
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.pragma_update(None, "synchronous", "FULL")?;
    // On macOS, a plain fsync leaves the data in the drive's cache.
    connection.pragma_update(None, "fullfsync", true)?;
    Ok(connection)
}

/// SQLite does not wait for the lock that this needs, so processes starting together must retry.
pub fn use_write_ahead_log(connection: &Connection) -> rusqlite::Result<()> {
    let start = Instant::now();
    loop {
        match connection.pragma_update(None, "journal_mode", "WAL") {
            Err(error)
                if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
                    && start.elapsed() < BUSY_TIMEOUT =>
            {
                std::thread::sleep(Duration::from_millis(5));
            }
            result => return result,
        }
    }
}

fn log_of(path: &Path) -> PathBuf {
    beside(path, "-wal")
}

/// SQLite keeps its other files beside the file itself, not beside a link to it.
fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = fs::canonicalize(path).unwrap_or_else(|_| path.into()).into_os_string();
    name.push(suffix);
    name.into()
}

fn inodes(path: &Path) -> [Option<(u64, u64)>; 2] {
    [path, &log_of(path)].map(|path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino())))
}

fn replaced() -> SqliteError {
    SqliteError::Unusable("the store was deleted, moved or replaced while in use; restart".into())
}
