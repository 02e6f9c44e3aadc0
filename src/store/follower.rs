//! A snapshot that keeps itself up to date, for a program that checks on every request.

use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;

use super::{Freshness, Snapshot, Store};
use crate::error::{Error, Result, StorageError};
use crate::limits;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Gives the newest snapshot without asking the database. A thread follows the store for as long
/// as a clone of this lives.
///
/// A write through the same [`Store`] shows at once, and another process's within about 20 ms.
#[derive(Clone)]
pub struct Follower {
    store: Store,
    last_poll: Arc<ArcSwap<Poll>>,
}

struct Poll {
    at: Instant,
    failure: Option<StorageError>,
}

impl Store {
    /// Starts to follow the store in the background.
    ///
    /// ```
    /// use rolegraph::{Resource, Store};
    ///
    /// # fn main() -> rolegraph::Result<()> {
    /// let follower = Store::in_memory()?.follower()?;
    /// // On each request:
    /// let access = follower.snapshot()?.check("sample.reader", "Read", Resource::of_type("table"))?;
    /// assert!(!access.is_allowed());
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if the database cannot be read.
    pub fn follower(&self) -> Result<Follower> {
        self.snapshot()?;
        self.follow()?;
        let last_poll = Arc::new(ArcSwap::from_pointee(Poll { at: Instant::now(), failure: None }));
        let (store, shared) = (self.clone(), Arc::downgrade(&last_poll));
        thread::Builder::new().name("follower".into()).spawn(move || poll(&store, &shared))?;
        Ok(Follower { store: self.clone(), last_poll })
    }
}

fn poll(store: &Store, shared: &Weak<ArcSwap<Poll>>) {
    while let Some(last_poll) = shared.upgrade() {
        let at = Instant::now();
        let failure = store.current(Freshness::Notified).err().map(|error| match error {
            Error::Storage(error) => error,
            other => StorageError::unavailable(store.0.ledger.name(), other),
        });
        last_poll.store(Arc::new(Poll { at, failure }));
        drop(last_poll);
        thread::sleep(POLL_INTERVAL);
    }
}

impl Follower {
    /// The newest revision that this process has heard of.
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if the store is damaged, or was last reached longer ago than the limit
    /// `max-staleness`. A revocation may have been missed, so treat that as a refusal.
    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        let (last, staleness) = (self.last_poll.load(), limits::current().staleness);
        match &last.failure {
            Some(cause) => Err(Error::Storage(cause.clone())),
            None if last.at.elapsed() > staleness.0 => {
                let location = self.store.0.ledger.name().to_owned();
                Err(StorageError::StalenessExceeded { location, limit: staleness.0 }.into())
            }
            None => Ok(self.store.loaded()),
        }
    }
}
