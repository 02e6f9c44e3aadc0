//! Keeps the in-memory snapshot up to date with the ledger.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::history::{load_head, replay};
use super::{Snapshot, Store, empty_snapshot, lock};
use crate::error::{Error, Result};
use crate::ledger::{self, LedgerStatus, ReplicaState};

const RETRY_DELAY: Duration = Duration::from_millis(250);

/// Replication lag of a server that caches the ledger's status.
#[derive(Default)]
pub struct Lag {
    pub since_contact: Duration,
    /// Revisions that are known to exist and are not yet applied.
    pub revisions: u64,
}

/// How sure a reader must be that a snapshot is the newest.
#[derive(Clone, Copy)]
pub enum Freshness {
    /// The ledger is asked.
    Confirmed,
    /// The last notification will do, if the store [follows](Store::follow) a ledger across a
    /// network. So it never waits for the network unless there is something to read.
    Notified,
}

impl Store {
    /// The newest revision, whichever process committed it. Each call asks the database; see
    /// [`Self::follower`] for a snapshot without that.
    ///
    /// ```
    /// let store = rolegraph::Store::in_memory()?;
    /// assert_eq!(store.snapshot()?.revision(), 0);
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if the database cannot be read.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        self.current(Freshness::Confirmed)
    }

    /// The newest revision, after applying those that are new to this process.
    pub(crate) fn current(&self, freshness: Freshness) -> Result<Arc<Snapshot>> {
        if self.is_behind(freshness)? {
            let _guard = lock(&self.0.replay_lock);
            while !self.catch_up(self.status(freshness)?)? {}
        }
        Ok(self.loaded())
    }

    /// The snapshot in memory, however old.
    pub(crate) fn loaded(&self) -> Arc<Snapshot> {
        self.0.current.load_full()
    }

    /// For a server: if the ledger is across a network, follows it in the background from now on.
    pub(crate) fn follow(&self) -> Result<()> {
        if self.replica().is_some() {
            return Ok(());
        }
        let Some(replica) = self.0.ledger.follow()? else { return Ok(()) };
        let replica = Arc::clone(self.0.replica.get_or_init(|| replica));
        let shared = Arc::downgrade(&self.0);
        let catch_up = move || {
            let Some(store) = shared.upgrade().map(Self) else { return false };
            // Requests meet the same failure, and report it.
            if store.current(Freshness::Notified).is_err() {
                std::thread::sleep(RETRY_DELAY);
            }
            true
        };
        std::thread::Builder::new()
            .name("replay".into())
            .spawn(move || replica.on_change(catch_up))?;
        Ok(())
    }

    /// The cached ledger status, once the store [follows](Self::follow) in the background.
    pub(crate) fn replica(&self) -> Option<&ReplicaState> {
        self.0.replica.get().map(Arc::as_ref)
    }

    pub(crate) fn lag(&self) -> Lag {
        let Some((status, since_contact)) = self.replica().map(ReplicaState::last) else {
            return Lag::default();
        };
        let revisions = status.head.unwrap_or(0).saturating_sub(self.loaded().revision);
        Lag { since_contact, revisions }
    }

    /// The [epoch](LedgerStatus::epoch) of the in-memory state. A snapshot taken afterwards is of
    /// this epoch or a later one.
    pub(crate) fn epoch(&self) -> u64 {
        self.0.epoch.load(SeqCst)
    }

    pub(super) fn oldest(&self) -> u64 {
        self.0.oldest.load(SeqCst)
    }

    /// Makes `next` the current snapshot, unless that is later or of another epoch.
    pub(super) fn publish(&self, next: Arc<Snapshot>, epoch: u64) {
        let guard = lock(&self.0.publish_lock);
        if epoch == self.epoch() && next.revision > self.0.current.load().revision {
            let _freed_after_unlocking = self.0.current.swap(Arc::clone(&next));
            drop(guard);
            self.0.snapshot_cache.trim(&next);
        }
    }

    fn status(&self, freshness: Freshness) -> Result<LedgerStatus> {
        match (freshness, self.replica()) {
            (Freshness::Notified, Some(replica)) => replica.status(),
            _ => self.0.ledger.status(),
        }
    }

    /// Whether the ledger has a revision, a compaction or a change of tokens that memory lacks.
    pub(crate) fn is_behind(&self, freshness: Freshness) -> Result<bool> {
        // Before the ledger is asked, so that a write in between cannot look like a lost one.
        let (epoch, seen) = (self.epoch(), Some(self.0.current.load().revision));
        let status = self.status(freshness)?;
        if status.epoch == epoch && status.head < seen {
            return Err(ledger::damaged(self.0.ledger.name(), "it has lost its last revisions"));
        }
        Ok(status.epoch != epoch
            || status.head > seen
            || status.oldest > self.oldest()
            || status.token_generation != self.0.tokens.load().generation)
    }

    /// False if the ledger's history was replaced meanwhile, so that what was read is of no use.
    fn catch_up(&self, status: LedgerStatus) -> Result<bool> {
        let is_replaced = status.epoch != self.epoch();
        let next = if is_replaced { self.reload().map(Some) } else { self.replay_to(status) };
        if self.0.ledger.epoch() != status.epoch {
            return Ok(false);
        }
        match next? {
            Some(next) if is_replaced => self.begin_epoch(next, status),
            Some(next) => self.publish(Arc::new(next), status.epoch),
            None => {}
        }
        if self.0.oldest.fetch_max(status.oldest, SeqCst) < status.oldest {
            self.0.snapshot_cache.clear();
        }
        Ok(true)
    }

    fn replay_to(&self, status: LedgerStatus) -> Result<Option<Snapshot>> {
        // Tokens first: one that left with its user must not meet a later user of the same id.
        if status.token_generation != self.0.tokens.load().generation {
            self.load_tokens(status.token_generation)?;
        }
        let (current, head) = (self.loaded(), status.head.unwrap_or(0));
        if head <= current.revision {
            return Ok(None);
        }
        match replay(&*self.0.ledger, &current, current.revision + 1..=head) {
            Err(Error::Gone(_)) => self.reload().map(Some),
            next => next.map(Some),
        }
    }

    /// For a process that a compaction has left behind, or whose history was replaced.
    fn reload(&self) -> Result<Snapshot> {
        let ledger = &*self.0.ledger;
        // Carry `churn` over, so that cached snapshots are charged for what they no longer share.
        let stale = self.loaded();
        let empty = Snapshot { churn: stale.churn, ..empty_snapshot(ledger, stale.indexing())? };
        let next = load_head(ledger, &empty)?;
        // The replay may be newer than the last status, and tokens must not lag behind users.
        self.load_tokens(ledger.status()?.token_generation)?;
        Ok(next)
    }

    /// Starts a new epoch. Caches keyed by revision number are cleared, since the numbers are
    /// reused.
    fn begin_epoch(&self, next: Snapshot, status: LedgerStatus) {
        tracing::warn!(
            from = self.loaded().revision,
            to = next.revision,
            "the store's history does not continue this process's, as after a failover or a \
             restore: reloaded"
        );
        let _guard = lock(&self.0.publish_lock);
        self.0.current.store(Arc::new(next));
        self.0.oldest.store(status.oldest, SeqCst);
        self.0.snapshot_cache.clear();
        self.0.listings.clear();
        self.0.epoch.store(status.epoch, SeqCst);
    }
}
