//! Repeatable-read transactions for readers, and at-most-once commits for writers.

use std::thread;
use std::time::{Duration, Instant};

use super::error::PgResult;
use super::pool::Lease;
use super::replica_state::Commit;
use super::session::Session;
use super::{Postgres, rows};
use crate::error::{Result, UncertainError};
use crate::ledger::{LedgerStatus, report_uncertain_commit};

/// At this level, the statements after [`LOCK`] see what its last holder committed. The limit on
/// idling frees that lock when its holder freezes or is cut off. Every setting is local to the
/// transaction, since a pooler may hand the backend to another client afterwards.
pub const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = '70s';
    SET LOCAL statement_timeout = '90s';
    SET LOCAL idle_in_transaction_session_timeout = '10s';
    SELECT set_config('synchronous_commit', 'on', true)
        WHERE current_setting('synchronous_commit') <> 'remote_apply'";
/// The advisory write lock, granted first come, first served. The key spells "rolegrph".
pub const LOCK: &str = "SELECT pg_advisory_xact_lock(8245928625520734312)";
/// No statement timeout, since a reader processes rows while they stream.
const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
    SET LOCAL lock_timeout = '70s'; SET LOCAL statement_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = '10min'";
pub const ALLOW_IDLING: &str = "SET LOCAL idle_in_transaction_session_timeout = '60s'";
const END_IDLING: &str = "SET LOCAL idle_in_transaction_session_timeout = '10s'";

/// Longer than the server lets a transaction idle, so that one that was cut off has ended.
const IN_DOUBT_TIMEOUT: Duration = Duration::from_secs(15);
const IN_DOUBT_RETRY_INTERVAL: Duration = Duration::from_millis(200);
const MAX_COMMITS: usize = 3;

impl Postgres {
    pub(super) fn reading<T>(
        &self,
        work: impl FnOnce(&Session, LedgerStatus) -> PgResult<T>,
    ) -> Result<T> {
        self.with_name(|| {
            let (lease, seen) = self.pool.lease(|session| {
                session.run(BEGIN_READING)?;
                rows::observe(session, &self.pool)
            })?;
            let value = work(&lease, seen.status)?;
            self.roll_back(lease);
            Ok(value)
        })
    }

    /// Runs `work` under the write lock. It updates the status to match its changes, and returns
    /// whether to commit. It is retried only after a commit that is known to have failed.
    pub(super) fn writing(
        &self,
        work: impl Fn(&Session, &mut LedgerStatus) -> PgResult<bool>,
    ) -> Result<bool> {
        self.with_name(|| {
            let mut commits = 0;
            loop {
                let lease = self.locked()?;
                let mut seen = rows::observe(&lease, &self.pool)?;
                if !work(&lease, &mut seen.status)? {
                    self.roll_back(lease);
                    return Ok(false);
                }
                let made = rows::add_commit(&lease, seen)?;
                commits += 1;
                match lease.run("NOTIFY rolegraph; COMMIT") {
                    Ok(()) => self.pool.check_in(lease),
                    Err(fault) => {
                        drop(lease);
                        match self.was_committed(made.commit) {
                            Some(true) => {}
                            Some(false) if commits < MAX_COMMITS => continue,
                            Some(false) => return Err(fault),
                            None => {
                                let cause = fault.at(self.pool.name());
                                let reason = UncertainError::ConnectionLost;
                                return Err(report_uncertain_commit(reason, cause).into());
                            }
                        }
                    }
                }
                self.pool.replica.committed(made);
                return Ok(true);
            }
        })
    }

    /// A transaction that holds the write lock: the reserved one, unless that has timed out.
    pub(super) fn locked(&self) -> PgResult<Lease> {
        let reserved = self.reserved().take();
        if let Some(lease) = reserved.filter(|lease| lease.run(END_IDLING).is_ok()) {
            return Ok(lease);
        }
        let (lease, ()) = self.pool.lease(|session| session.run(BEGIN))?;
        lease.run(LOCK)?;
        Ok(lease)
    }

    pub(super) fn roll_back(&self, lease: Lease) {
        if lease.run("ROLLBACK").is_ok() {
            self.pool.check_in(lease);
        }
    }

    /// Resolves an in-doubt commit. `None` if its outcome is still unknown at the deadline.
    fn was_committed(&self, commit: Commit) -> Option<bool> {
        let deadline = Instant::now() + IN_DOUBT_TIMEOUT;
        loop {
            let left = deadline.checked_duration_since(Instant::now())?;
            let look_up = |session: &Session| {
                session.run(BEGIN)?;
                // The old transaction holds the lock for as long as it may still commit.
                session.run(LOCK)?;
                let verdict = rows::has_commit(session, commit)?;
                session.run("ROLLBACK").map(|()| verdict)
            };
            match self
                .pool
                .connect(|| {})
                .and_then(|mut session| session.with_timeout(left, look_up))
            {
                Ok(verdict) => return verdict,
                Err(_) => thread::sleep(IN_DOUBT_RETRY_INTERVAL),
            }
        }
    }
}
