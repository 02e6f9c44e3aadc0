//! Earlier revisions, rebuilt on demand.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::replay;
use crate::error::{Error, GoneError, NotFoundError, Result};
use crate::limits;
use crate::store::{Snapshot, Store, lock};

#[derive(Default)]
pub struct SnapshotCache {
    /// An LRU list, most recent first. The lock is never held for long.
    entries: Mutex<VecDeque<CachedSnapshot>>,
    /// Serializes rebuilds, to bound peak memory.
    rebuild_lock: Mutex<()>,
}

struct CachedSnapshot {
    snapshot: Arc<Snapshot>,
    /// The churn of the head that it was rewound from.
    origin: usize,
}

impl CachedSnapshot {
    /// At most this many triples are not shared with `head`: those rewound, and the drift since.
    fn weight(&self, head: &Snapshot) -> usize {
        self.snapshot.churn - self.origin + head.churn.saturating_sub(self.origin)
    }
}

impl SnapshotCache {
    fn get(&self, revision: u64) -> Option<Arc<Snapshot>> {
        let mut entries = lock(&self.entries);
        let position = entries.iter().position(|it| it.snapshot.revision == revision)?;
        let found = entries.remove(position)?;
        Some(Arc::clone(&entries.push_front_mut(found).snapshot))
    }

    /// Evicts snapshots that are over the limits, now that `head` is the newest revision.
    pub fn trim(&self, head: &Snapshot) {
        let limits = limits::current();
        self.trim_to(head, limits.past_snapshots.0, limits.past_triples.0);
    }

    fn trim_to(&self, head: &Snapshot, snapshots: usize, mut triples: usize) {
        let (mut entries, mut evicted) = (lock(&self.entries), Vec::new());
        for it in std::mem::take(&mut *entries) {
            match triples.checked_sub(it.weight(head)).filter(|_| entries.len() < snapshots) {
                Some(left) => {
                    triples = left;
                    entries.push_back(it);
                }
                None => evicted.push(it),
            }
        }
        // Unlock before the evicted snapshots are freed, which is slow.
        drop(entries);
    }

    pub fn clear(&self) {
        let _freed_after_unlocking = std::mem::take(&mut *lock(&self.entries));
    }
}

impl Store {
    /// The store as it was at a revision.
    ///
    /// ```
    /// use rolegraph::Store;
    ///
    /// let store = Store::in_memory()?;
    /// let first = store.at(0)?;
    /// assert_eq!(first.revision(), 0);
    /// assert!(store.at(1).is_err());
    /// # Ok::<(), rolegraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NotFound`] if there is no such revision, [`Error::Gone`](crate::Error::Gone) if a
    /// compaction erased it, and [`Error::Storage`] if the database cannot be read.
    pub fn at(&self, revision: u64) -> Result<Arc<Snapshot>> {
        let head = self.snapshot()?;
        self.require_revision(revision, &head)?;
        let snapshot_cache = &self.0.snapshot_cache;
        if revision == head.revision {
            return Ok(head);
        }
        if let Some(known) = snapshot_cache.get(revision) {
            return Ok(known);
        }
        let _guard = lock(&snapshot_cache.rebuild_lock);
        if let Some(built_meanwhile) = snapshot_cache.get(revision) {
            return Ok(built_meanwhile);
        }
        let snapshot = Arc::new(replay::rewind(&*self.0.ledger, &head, revision)?);
        lock(&snapshot_cache.entries)
            .push_front(CachedSnapshot { snapshot: Arc::clone(&snapshot), origin: head.churn });
        snapshot_cache.trim(&self.loaded());
        Ok(snapshot)
    }

    /// Fails for a revision that is erased, or later than `head`.
    pub(crate) fn require_revision(&self, revision: u64, head: &Snapshot) -> Result<()> {
        let (oldest, latest) = (self.oldest(), head.revision);
        if revision > latest {
            return Err(Error::NotFound(NotFoundError::Revision { revision, latest }));
        }
        if revision < oldest {
            return Err(Error::Gone(GoneError::Revision { revision, oldest }));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::Document;
    use crate::store::ImportOptions;

    #[test]
    fn the_kept_snapshots_are_bounded_in_number_and_in_triples() {
        let store = Store::in_memory().unwrap();
        let add_triple = |n: u64| {
            let document = Document::new("one.nt", format!("<a:s> <a:p> <a:{n}> ."));
            store.import(&[document], &ImportOptions::default()).unwrap();
        };
        let entries = |snapshots, triples| -> Vec<u64> {
            store.0.snapshot_cache.trim_to(&store.loaded(), snapshots, triples);
            lock(&store.0.snapshot_cache.entries).iter().map(|it| it.snapshot.revision).collect()
        };
        (1..=12).for_each(add_triple);
        (1..12).for_each(|revision| drop(store.at(revision).unwrap()));
        assert_eq!(entries(100, 100), [11, 10, 9, 8, 7, 6, 5, 4]);
        assert_eq!(entries(4, 100), [11, 10, 9, 8]);
        assert_eq!(entries(4, 1 + 2 + 3), [11, 10, 9]);
        add_triple(13);
        assert_eq!(entries(4, 1 + 2 + 3), [11, 10]);
    }
}
