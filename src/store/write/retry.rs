//! A write lock within the process; optimistic retry between processes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::error::{Error, Result, StorageError};
use crate::ledger::{Ledger, ReplicaState};
use crate::store::{Snapshot, Store, lock};

/// A writer gives up only after both this many conflicts and this much time.
const MIN_ATTEMPTS: usize = 8;
const MIN_RETRY_TIME: Duration = Duration::from_secs(60);

struct ReservationGuard<'a>(&'a dyn Ledger);

impl Drop for ReservationGuard<'_> {
    fn drop(&mut self) {
        self.0.release();
    }
}

impl Store {
    /// Calls `attempt` under the write lock with the newest revision and its epoch. It is retried
    /// while it gives `None`, which means that another process committed first.
    pub(in crate::store) fn with_write_lock<T>(
        &self,
        attempt: impl Fn(Arc<Snapshot>, u64) -> Result<Option<T>>,
    ) -> Result<T> {
        // Fail fast in an outage, rather than queue behind a writer that is waiting for its
        // timeout.
        self.replica().map_or(Ok(()), ReplicaState::require_reachable)?;
        let _guard = lock(&self.0.write_lock);
        let ledger = &*self.0.ledger;
        let _release = ReservationGuard(ledger);
        let (start, mut attempts) = (Instant::now(), 0);
        while attempts < MIN_ATTEMPTS || start.elapsed() < MIN_RETRY_TIME {
            // After a conflict, lock first, so that quick writes cannot starve a slow one.
            if attempts > 0 {
                ledger.reserve()?;
            }
            let epoch = self.epoch();
            if let Some(value) = attempt(self.snapshot()?, epoch)? {
                return Ok(value);
            }
            attempts += 1;
        }
        Err(Error::Storage(StorageError::WriteContention {
            location: ledger.name().to_owned(),
            attempt_count: attempts,
        }))
    }
}
