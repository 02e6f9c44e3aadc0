//! The ledger status that this process last read from the database, and its age.

use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};

use super::error::{PgError, PgResult};
use super::wait::wait;
use crate::error::{Error, Result, StorageError};
use crate::ledger::LedgerStatus;
use crate::limits;

/// How long a request waits for [`ReplicaState::confirm`].
const CONFIRM_TIMEOUT: Duration = Duration::from_secs(1);

/// A transaction that changed the store. Its random id tells it from any other at that position.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Commit {
    /// From 1. At 0, none is known.
    pub position: i64,
    pub id: i64,
}

/// A commit, and the ledger's status after it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct CommitStatus {
    pub commit: Commit,
    pub status: LedgerStatus,
}

struct CachedStatus {
    seen: CommitStatus,
    /// Whatever was committed before this moment is in `seen`.
    confirmed: Instant,
    /// Why the follower cannot reach the database.
    outage: Option<StorageError>,
}

pub struct ReplicaState {
    name: String,
    state: watch::Sender<CachedStatus>,
    /// Wakes the follower to poll at once.
    pub(super) poll_now: Notify,
}

impl ReplicaState {
    pub(super) fn new(name: &str) -> Self {
        let state =
            CachedStatus { seen: CommitStatus::default(), confirmed: Instant::now(), outage: None };
        Self { name: name.to_owned(), state: watch::Sender::new(state), poll_now: Notify::new() }
    }

    /// The cached status, unless it is older than `max-staleness`.
    pub fn status(&self) -> Result<LedgerStatus> {
        let (state, limit) = (self.state.borrow(), limits::current().staleness.0);
        if state.confirmed.elapsed() <= limit {
            return Ok(state.seen.status);
        }
        Err(StorageError::StalenessExceeded { location: self.name.clone(), limit }.into())
    }

    /// The cached status however old it is, and its age.
    pub fn last(&self) -> (LedgerStatus, Duration) {
        let state = self.state.borrow();
        (state.seen.status, state.confirmed.elapsed())
    }

    /// Fails at once while the follower cannot reach the database.
    pub fn require_reachable(&self) -> Result<()> {
        let outage = self.state.borrow().outage.clone();
        outage.map_or(Ok(()), |cause| Err(Error::Storage(cause)))
    }

    /// Waits briefly for a status that is newer than this call. Concurrent callers share one query.
    pub async fn confirm(&self) {
        let (start, mut states) = (Instant::now(), self.state.subscribe());
        self.poll_now.notify_one();
        let refreshed = states.wait_for(|state| state.confirmed >= start || state.outage.is_some());
        drop(tokio::time::timeout(CONFIRM_TIMEOUT, refreshed).await);
    }

    /// Calls `each` whenever the status may have changed, until it returns false.
    pub fn on_change(&self, mut each: impl FnMut() -> bool) {
        let mut states = self.state.subscribe();
        while each() {
            wait(states.changed(), Duration::from_secs(1));
        }
    }

    /// Updates the cached status from `ask`, which is given the last known commit and also says
    /// whether the database still has it. If not, history has diverged and a new epoch begins.
    pub(super) fn observe(
        &self,
        ask: impl Fn(Commit) -> PgResult<(CommitStatus, bool)>,
    ) -> PgResult<CommitStatus> {
        let asked = Instant::now();
        let mut known = self.state.borrow().seen;
        loop {
            let (mut found, has_known) =
                ask(known.commit).inspect_err(|it| self.record_error(it))?;
            let continues = has_known || known.commit == Commit::default();
            found.status.epoch = known.status.epoch + u64::from(!continues);
            let mut is_taken = false;
            self.state.send_modify(|state| {
                if state.seen == known {
                    state.seen = found;
                }
                known = state.seen;
                is_taken = found.status.epoch == known.status.epoch
                    && found.commit.position <= known.commit.position;
                if is_taken {
                    state.confirmed = state.confirmed.max(asked);
                }
            });
            if is_taken {
                return Ok(found);
            }
            if found.status.epoch != known.status.epoch {
                return Err(PgError::replaced());
            }
            // Another thread has learnt of a commit in between, which must be looked for too.
        }
    }

    /// Records a commit by this process. No watcher is woken, since the writer publishes its own
    /// snapshot.
    pub(super) fn committed(&self, made: CommitStatus) {
        self.state.send_if_modified(|CachedStatus { seen, .. }| {
            if made.status.epoch == seen.status.epoch && made.commit.position > seen.commit.position
            {
                *seen = made;
            }
            false
        });
    }

    /// Starts a new epoch if the error shows that the schema or database was dropped.
    pub(super) fn record_error(&self, fault: &PgError) {
        self.state.send_if_modified(|CachedStatus { seen, .. }| {
            let has_vanished = fault.is_absence() && seen.commit != Commit::default();
            if has_vanished {
                let status =
                    LedgerStatus { epoch: seen.status.epoch + 1, ..LedgerStatus::default() };
                *seen = CommitStatus { commit: Commit::default(), status };
            }
            has_vanished
        });
    }

    /// Records why the database is unreachable, or that it is back. True if reachability changed.
    pub(super) fn set_outage(&self, cause: Option<StorageError>) -> bool {
        self.state.send_if_modified(|state| {
            std::mem::replace(&mut state.outage, cause).is_some() != state.outage.is_some()
        })
    }
}
