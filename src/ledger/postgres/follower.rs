//! Refreshes a server's [`ReplicaState`](super::ReplicaState) on each `NOTIFY`, and by polling.

use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use super::error::{PgError, PgResult};
use super::pool::Pool;
use super::rows;
use super::session::{SHORT_TIMEOUT, Session};
use super::wait::wait;
use crate::error::{Error, Result, StorageError};
use crate::limits;

const POLL_INTERVAL: Duration = Duration::from_secs(1);
const MIN_POLL_TIMEOUT: Duration = Duration::from_secs(2);
const MIN_BACKOFF: Duration = Duration::from_millis(50);
const MAX_BACKOFF: Duration = Duration::from_secs(1);

/// Starts the listener thread, which ends when the pool is dropped.
pub fn start(pool: &Arc<Pool>) -> Result<()> {
    // LISTEN would outlast our transaction, and reach the pooler's other clients.
    let listens = !pool.is_transaction_pooled().map_err(|fault| fault.at(pool.name()))?;
    if !listens {
        tracing::warn!(
            "{}: a pooler in transaction mode carries no notifications, so a revocation takes up to \
             {POLL_INTERVAL:?} to reach this replica; use session mode, or connect directly",
            pool.name()
        );
    }
    let pool = Arc::downgrade(pool);
    thread::Builder::new().name("postgres-listen".into()).spawn(move || follow(&pool, listens))?;
    Ok(())
}

fn follow(pool: &Weak<Pool>, listens: bool) {
    let interval = POLL_INTERVAL.min(limits::current().staleness.0 / 4);
    let (mut session, mut backoff) = (None, MIN_BACKOFF);
    while let Some(pool) = pool.upgrade() {
        let (replica, name) = (&pool.replica, pool.name());
        let was_connected = session.is_some();
        match ask(&pool, session.take(), listens) {
            Ok(sound) => {
                (session, backoff) = (Some(sound), MIN_BACKOFF);
                if replica.set_outage(None) {
                    tracing::warn!("{name}: the database is back");
                }
                wait(replica.poll_now.notified(), interval);
            }
            // One closed connection is no outage yet.
            Err(PgError::Driver(_)) if was_connected => pool.close_idle(),
            Err(fault) => {
                pool.close_idle();
                let cause = match fault.at(name) {
                    Error::Storage(error) => error,
                    other => StorageError::unavailable(name, other),
                };
                if replica.set_outage(Some(cause.clone())) {
                    tracing::warn!(
                        cause = cause.to_string(),
                        "the database is lost: writes fail, and soon reads will"
                    );
                }
                // Exponential backoff with jitter, so that replicas do not all reconnect at once.
                let share = f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX);
                thread::sleep(backoff.mul_f64(1.0 - share / 2.0));
                backoff = MAX_BACKOFF.min(backoff * 2);
            }
        }
    }
}

fn ask(pool: &Pool, session: Option<Session>, listens: bool) -> PgResult<Session> {
    let mut session = session.map_or_else(|| connect(pool, listens), Ok)?;
    // Use the connect timeout, so that a hung host is detected as fast as on a new connection.
    let timeout = pool.connector.address.connect_timeout.clamp(MIN_POLL_TIMEOUT, SHORT_TIMEOUT);
    let observed = session.with_timeout(timeout, |session| rows::observe(session, pool));
    if let Err(PgError::Timeout(_)) = observed {
        pool.connector.mark_timed_out(session.endpoint);
    }
    observed.map(|_| session)
}

fn connect(pool: &Pool, listens: bool) -> PgResult<Session> {
    let replica = Arc::clone(&pool.replica);
    let mut session = pool.connect(move || replica.poll_now.notify_one())?;
    if listens {
        session.with_timeout(SHORT_TIMEOUT, |session| session.run("LISTEN rolegraph"))?;
    }
    Ok(session)
}
