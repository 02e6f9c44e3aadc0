//! The store: a snapshot in memory that follows the ledger, and the one path that writes to it.

pub mod access;
mod catch_up;
mod derive;
pub mod entities;
mod export;
mod follower;
mod guardrails;
mod history;
pub mod import;
mod lifecycle;
mod migration;
mod precondition;
mod reasoning;
mod restrictions;
mod snapshot;
pub mod sources;
pub mod validation;
pub mod write;

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use arc_swap::ArcSwap;
use oxigraph::model::NamedNode;

pub use access::{Actor, Rights, TOKEN_PREFIX, TokenOptions, token_hash};
pub use catch_up::{Freshness, Lag};
pub use export::{ExportOptions, ExportScope};
pub use follower::Follower;
pub use guardrails::{Guardrail, GuardrailKind, RoleConflict};
pub use history::{Change, Compaction, LogEntry, LogFilter, Moment, Touched, back_up, restore};
pub use history::{
    ChangeKind, DefinitionChange, DefinitionChanges, DefinitionDelta, DefinitionKind,
};
pub use history::{Source, described_kind, pull_message, synced_source};
pub(crate) use import::speaks_of_access;
pub use import::{ImportOptions, Progress};
pub use precondition::{EntityTag, Precondition, SnapshotCheck};
pub use snapshot::Snapshot;
pub use write::{Edit, Outcome, SourceChange, WriteOptions};

use crate::error::{Error, NotFoundError, Result, StorageError};
use crate::ledger::{self, Ledger, ReplicaState};
use crate::rdf::Indexing;

const DEFAULT_BASE_IRI: &str = "http://127.0.0.1:8686/";
const BASE_IRI_SETTING: &str = "base_iri";

/// How to open a store.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Makes the store if it does not exist.
    pub create: bool,
    /// What the IRIs minted by a new store begin with. An existing store keeps its own.
    pub base_iri: Option<String>,
    pub(crate) indexing: Indexing,
}

/// A handle on a store. Clones share it, and any number of processes may open the same one.
#[derive(Clone)]
pub struct Store(Arc<Shared>);

struct Shared {
    ledger: Box<dyn Ledger>,
    current: ArcSwap<Snapshot>,
    /// Serializes this process's writers. Other processes are handled by optimistic retry.
    write_lock: Mutex<()>,
    /// Held while replaying, so that concurrent readers share one replay.
    replay_lock: Mutex<()>,
    /// Held while `current` or `epoch` changes.
    publish_lock: Mutex<()>,
    epoch: AtomicU64,
    replica: OnceLock<Arc<ReplicaState>>,
    /// The oldest revision, as of the last [`Store::snapshot`].
    oldest: AtomicU64,
    snapshot_cache: history::SnapshotCache,
    listings: entities::Listings,
    tokens: ArcSwap<access::Tokens>,
}

impl Store {
    /// Opens the store in a SQLite file or at a `postgres://` URL, making it if there is none.
    ///
    /// ```no_run
    /// use rolegraph::Store;
    ///
    /// let store = Store::open("rolegraph.db")?;
    /// println!("at revision {}", store.snapshot()?.revision());
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a malformed location. [`Error::Storage`] if the database is
    /// unavailable, damaged or of a newer format; [`Error::storage_fault`] tells which.
    /// [`Error::Uncertain`] if the database was lost while a new store was being committed.
    pub fn open(location: &str) -> Result<Self> {
        Self::open_with(location, &OpenOptions { create: true, ..OpenOptions::default() })
    }

    /// Opens a store as `options` say.
    ///
    /// ```no_run
    /// use rolegraph::{OpenOptions, Store};
    ///
    /// let mut options = OpenOptions::default();
    /// options.create = true;
    /// options.base_iri = Some("https://roles.example.com/".into());
    /// let store = Store::open_with("rolegraph.db", &options)?;
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::open`]. Also [`Error::NotFound`] if there is no store and `create` is off,
    /// and [`Error::Invalid`] for a malformed base IRI.
    pub fn open_with(location: &str, options: &OpenOptions) -> Result<Self> {
        let base_iri = options.base_iri.as_deref().map(checked_base).transpose()?;
        let ledger = ledger::open(location, options.create)?;
        // A restore that was cut short leaves this, and it must not pass for a store.
        if !options.create && ledger.head()?.is_none() {
            return Err(Error::NotFound(NotFoundError::EmptyStore {
                location: ledger.name().into(),
            }));
        }
        Self::load(ledger, base_iri.as_deref(), options.indexing)
    }

    /// A new store that lasts as long as its handles.
    ///
    /// ```
    /// use rolegraph::Store;
    ///
    /// let store = Store::in_memory()?;
    /// assert_eq!(store.snapshot()?.revision(), 0);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if SQLite cannot create the database.
    pub fn in_memory() -> Result<Self> {
        Self::in_memory_under(DEFAULT_BASE_IRI)
    }

    pub(crate) fn in_memory_under(base_iri: &str) -> Result<Self> {
        Self::load(ledger::in_memory()?, Some(&checked_base(base_iri)?), Indexing::Eager)
    }

    fn load(ledger: Box<dyn Ledger>, base_iri: Option<&str>, indexing: Indexing) -> Result<Self> {
        let (empty, epoch) = (|| empty_snapshot(&*ledger, indexing), ledger.epoch());
        if ledger.head()?.is_none() {
            ledger.init_setting(BASE_IRI_SETTING, base_iri.unwrap_or(DEFAULT_BASE_IRI))?;
            // If another process seeds or restores the store first, its revision serves as well.
            ledger.append(&import::first_revision(&empty()?)?, &[], epoch)?;
        }
        let current = ArcSwap::from_pointee(history::load_head(&*ledger, &empty()?)?);
        let oldest = ledger.status()?.oldest.into();
        let (write_lock, replay_lock, publish_lock, replica, snapshot_cache, listings, tokens) =
            Default::default();
        let store = Self(Arc::new(Shared {
            ledger,
            current,
            write_lock,
            replay_lock,
            publish_lock,
            epoch: epoch.into(),
            replica,
            oldest,
            snapshot_cache,
            listings,
            tokens,
        }));
        match store.migrate() {
            // A read-only copy answers as the release that wrote it did. Each write tries again.
            Err(Error::Storage(error @ StorageError::Unavailable { .. })) => {
                tracing::warn!("the store is not migrated to the current format: {error}");
            }
            result => result?,
        }
        Ok(store)
    }
}

fn empty_snapshot(ledger: &dyn Ledger, indexing: Indexing) -> Result<Snapshot> {
    let settings = ledger.settings()?;
    Ok(Snapshot::empty(
        settings.get(BASE_IRI_SETTING).map_or(DEFAULT_BASE_IRI, |iri| iri),
        indexing,
    ))
}

fn checked_base(iri: &str) -> Result<String> {
    if NamedNode::new(iri).is_err() || iri.contains(['#', '?']) {
        let cause = format!("{iri:?} cannot be the base IRI: give one like https://example.com/");
        return Err(Error::invalid(cause));
    }
    Ok(format!("{}/", iri.trim_end_matches('/')))
}

/// These locks guard nothing that a panic could leave half changed, so poison does not matter.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
