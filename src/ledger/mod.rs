//! The durable record of which triples each revision added and removed, by whom and when.

mod checksum;
mod copy;
mod encoding;
#[cfg(test)]
mod fixture_tests;
#[cfg(not(feature = "postgres"))]
mod local;
#[cfg(feature = "postgres")]
mod postgres;
mod sqlite;
#[cfg(test)]
#[cfg(feature = "postgres")]
mod tests;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::Serialize;

pub use copy::{Contents, copy};
pub use encoding::{decode, encode};
#[cfg(not(feature = "postgres"))]
pub use local::ReplicaState;
#[cfg(feature = "grants")]
pub use postgres::Connection;
#[cfg(feature = "postgres")]
pub use postgres::ReplicaState;
use sqlite::{Purpose, Sqlite};

use crate::error::{Error, GoneError, Result, StorageError, UncertainError};
use crate::rdf::{ChangeSet, Interner};

/// The newest version of the tables and of [`encoding`]. Raise it, with a migration, when either changes.
const FORMAT_VERSION: u32 = 4;
/// A new store's version. The first entry that needs a later one raises it, in the same
/// transaction, so older releases can read a store until it uses something that they cannot.
const FIRST_FORMAT_VERSION: u32 = 1;

pub type Settings = BTreeMap<String, String>;

/// Who made a revision, when and why.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Revision {
    /// Counts up from 0, the new store.
    #[serde(rename = "revision")]
    pub number: u64,
    /// Milliseconds since 1970. It never decreases from one revision to the next.
    pub timestamp: i64,
    /// Who made the change.
    pub author: String,
    /// What kind of change it was.
    pub message: String,
    /// How many triples it added.
    pub added: u64,
    /// How many triples it removed.
    pub removed: u64,
}

/// A revision with its encoded changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LedgerEntry {
    pub revision: Revision,
    pub chunks: Vec<Vec<u8>>,
}

/// The counters that tell a process whether its in-memory state is current.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct LedgerStatus {
    /// The number of the newest revision, if there is any.
    pub head: Option<u64>,
    /// The number of the oldest revision: 0 until a compaction. Its entry adds the whole state.
    pub oldest: u64,
    /// Starts at 0, and moves whenever a token is added or removed.
    pub token_generation: u64,
    /// Starts at 0 in each process, and moves when the ledger turns out to have lost something that
    /// the process saw, as after a failover. Numbers from different epochs cannot be compared.
    pub epoch: u64,
}

/// The stored form of a bearer token. Times are milliseconds since 1970.
#[derive(Clone, PartialEq)]
pub struct StoredToken {
    /// Names the token in lists. It is no secret.
    pub id: String,
    /// The SHA-256 of the token's text.
    pub hash: [u8; 32],
    /// The `id` of its user. The one token without a user is the administrator's.
    pub user_id: Option<String>,
    pub label: Option<String>,
    pub created: i64,
    pub expires: Option<i64>,
}

/// A list of revisions that several processes can share, with tokens and settings.
pub trait Ledger: Send + Sync {
    /// The ledger's name in messages, without credentials.
    fn name(&self) -> &str;

    /// Reads the status in at most one query. Called on every request, unless there is a
    /// [`ReplicaState`].
    fn status(&self) -> Result<LedgerStatus>;

    fn head(&self) -> Result<Option<u64>> {
        Ok(self.status()?.head)
    }

    /// The epoch as of the last query of any kind. The storage is not asked.
    fn epoch(&self) -> u64 {
        0
    }

    /// Starts to cache the status in the background, if the database is across a network.
    fn follow(&self) -> Result<Option<Arc<ReplicaState>>> {
        Ok(None)
    }

    /// Takes the database's write lock until this process's next write or [`Self::release`]. It
    /// prevents starvation; correctness does not depend on it.
    fn reserve(&self) -> Result<()> {
        Ok(())
    }

    fn release(&self) {}

    /// Durably adds `entry` if it follows the head of `epoch`, and in the same transaction removes the
    /// tokens of the users with the `deleted_user_ids` ids. False means that another writer came first.
    fn append(&self, entry: &LedgerEntry, deleted_user_ids: &[&str], epoch: u64) -> Result<bool>;

    /// Bulk-loads `contents`, with the revisions of `source` up to its head, in one transaction.
    /// False means that this ledger has revisions already.
    fn fill(&self, contents: &Contents, source: &dyn Ledger) -> Result<bool>;

    /// Replaces the revisions up to and including `base`'s with `base`, in one transaction, unless
    /// none is older. Either way, it then leaves no trace of erased revisions in the storage.
    fn compact(&self, base: &LedgerEntry, epoch: u64) -> Result<()>;

    /// Who made a revision and when, without reading its changes.
    fn revision(&self, number: u64) -> Result<Option<Revision>>;

    /// Streams the revisions in `range`, oldest first. A missing or corrupt one is an error.
    /// [`readable`] resolves the range, in the same transaction.
    fn read(
        &self,
        range: RangeInclusive<u64>,
        each: &mut dyn FnMut(LedgerEntry) -> Result<()>,
    ) -> Result<()>;

    /// The triples of one of this ledger's entries.
    fn changes(&self, entry: &LedgerEntry, nodes: &mut Interner) -> Result<ChangeSet> {
        encoding::decode(entry, nodes).ok_or_else(|| {
            damaged(self.name(), format_args!("revision {} cannot be read", entry.revision.number))
        })
    }

    fn settings(&self) -> Result<Settings>;

    /// Stores a setting unless it has a value already, and says whether it did.
    fn init_setting(&self, name: &str, value: &str) -> Result<bool>;

    /// Every token, oldest first.
    fn tokens(&self) -> Result<Vec<StoredToken>>;

    /// Adds a token and says so, unless the head is no longer `revision` of `epoch` or it would be a
    /// second administrator's token.
    fn add_token(&self, token: &StoredToken, revision: u64, epoch: u64) -> Result<bool>;

    /// Removes a token, and says whether it was there.
    fn remove_token(&self, id: &str) -> Result<bool>;
}

/// Opens the ledger at a location, which is a PostgreSQL URL or the path of a SQLite file.
pub fn open(location: &str, create: bool) -> Result<Box<dyn Ledger>> {
    if location.starts_with("postgres://") || location.starts_with("postgresql://") {
        #[cfg(feature = "postgres")]
        return Ok(Box::new(postgres::Postgres::open(location, create)?));
        #[cfg(not(feature = "postgres"))]
        return Err(Error::invalid("this build lacks the cargo feature \"postgres\""));
    }
    if may_hold_password(location) {
        return Err(Error::invalid(
            "the store's location must be the path of a file, or a URL that starts with postgres://",
        ));
    }
    Ok(Box::new(Sqlite::open(location, create, Purpose::Store)?))
}

/// Opens a backup, which is a SQLite file whatever kind of ledger it was taken from.
pub fn open_backup(path: &str, create: bool) -> Result<Box<dyn Ledger>> {
    require_file(path)?;
    Ok(Box::new(Sqlite::open(path, create, Purpose::Backup)?))
}

pub fn require_file(backup: &str) -> Result<()> {
    if may_hold_password(backup) {
        return Err(Error::invalid("a backup is a file, not a URL; name a database with --store"));
    }
    Ok(())
}

/// Whether this is a URL or a connection string, however mistyped, which no message may repeat.
fn may_hold_password(location: &str) -> bool {
    let location = location.to_ascii_lowercase();
    ["://", "postgres:", "postgresql:", "password="].iter().any(|sign| location.contains(sign))
        || location.split_once(':').is_some_and(|(_, rest)| rest.contains('@'))
}

pub fn in_memory() -> Result<Box<dyn Ledger>> {
    Ok(Box::new(Sqlite::in_memory()?))
}

/// A range from 0 asks for a whole state, and starts at the oldest revision. Any other asks for
/// changes, which the oldest entry no longer holds.
fn readable(range: RangeInclusive<u64>, oldest: u64) -> Result<RangeInclusive<u64>> {
    match (*range.start(), *range.end()) {
        (0, last) if last < oldest => Err(GoneError::Revision { revision: last, oldest }.into()),
        (0, last) => Ok(oldest..=last),
        (first, _) if first <= oldest => {
            Err(GoneError::ChangeSet { revision: first, oldest }.into())
        }
        _ => Ok(range),
    }
}

pub fn damaged(name: &str, how: impl Display) -> Error {
    StorageError::Damaged { location: name.to_owned(), cause: how.to_string() }.into()
}

/// The error for a write that may have been committed. Clients see it, so `cause`, which names
/// the store, goes only to the log.
fn report_uncertain_commit(reason: UncertainError, cause: impl Display) -> Error {
    tracing::warn!(%cause, "the outcome of a commit is unknown");
    Error::Uncertain(reason)
}

fn check_format(location: &str, version: u32) -> Result<()> {
    if version <= FORMAT_VERSION {
        return Ok(());
    }
    let location = location.to_owned();
    Err(StorageError::NewerFormat { location, found: version, supported: FORMAT_VERSION }.into())
}
