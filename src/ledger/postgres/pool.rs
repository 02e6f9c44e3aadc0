//! The connections to one database, and the thread that drives them.

use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::address::PgAddress;
use super::connector::Connector;
use super::error::{PgError, PgResult};
use super::replica_state::ReplicaState;
use super::session::{SHORT_TIMEOUT, Session};
use super::wait::wait;
use crate::error::Result;

const MAX_CONNECTIONS: usize = 8;
const CHECKOUT_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Pool {
    pub connector: Connector,
    pub replica: Arc<ReplicaState>,
    idle: Mutex<Vec<Session>>,
    permits: Arc<Semaphore>,
    runtime: Option<Runtime>,
}

/// A session in use. Unless it is [given back](Pool::give_back), it is closed.
pub struct Lease {
    session: Session,
    _permit: OwnedSemaphorePermit,
}

impl Pool {
    pub fn new(address: PgAddress) -> Result<Self> {
        let mut builder = Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).thread_name("postgres").enable_all().build()?;
        Ok(Self {
            replica: Arc::new(ReplicaState::new(&address.name)),
            connector: Connector::new(address, runtime.handle().clone()),
            idle: Mutex::default(),
            permits: Arc::new(Semaphore::new(MAX_CONNECTIONS)),
            runtime: Some(runtime),
        })
    }

    /// Opens an unpooled connection, even while the database is marked unreachable.
    pub fn connect(&self, on_change: impl Fn() + Send + Sync + 'static) -> PgResult<Session> {
        self.connector.connect(Arc::new(on_change)).inspect_err(|it| self.replica.record_error(it))
    }

    pub fn name(&self) -> &str {
        &self.connector.address.name
    }

    /// Whether a pooler hands our connections' backends to other clients between transactions.
    /// On a session of its own, a backend stays ours and is nobody else's.
    pub fn is_transaction_pooled(&self) -> PgResult<bool> {
        let backend = |session: &Session| -> PgResult<Option<i32>> {
            let rows = session.query("SELECT pg_catalog.pg_backend_pid()", &[])?;
            Ok(rows.first().map(|row| row.try_get(0)).transpose()?)
        };
        let (ours, first) = self.lease(backend)?;
        let (other, theirs) =
            self.lease(|session| session.run("BEGIN").and_then(|()| backend(session)))?;
        let is_shared = theirs == first || backend(&ours)? != first;
        other.run("ROLLBACK")?;
        [ours, other].into_iter().for_each(|lease| self.check_in(lease));
        Ok(is_shared)
    }

    /// Checks out a session and runs `opening` on it. That doubles as the health check of an idle
    /// connection, so it must be quick and idempotent.
    pub fn lease<T>(&self, opening: impl Fn(&Session) -> PgResult<T>) -> PgResult<(Lease, T)> {
        self.replica.require_reachable()?;
        let permit = wait(Arc::clone(&self.permits).acquire_owned(), CHECKOUT_TIMEOUT);
        let busy = || PgError::Unusable("every connection to the database is busy".into());
        let _permit = permit.and_then(Result::ok).ok_or_else(busy)?;
        let idle = self.idle().pop();
        if let Some(mut session) = idle.filter(|session| !session.is_closed()) {
            match session.with_timeout(SHORT_TIMEOUT, &opening) {
                Ok(value) => return Ok((Lease { session, _permit }, value)),
                Err(_) => self.close_idle(),
            }
        }
        self.replica.require_reachable()?;
        let mut session = self.connect(|| {})?;
        session.replica = Some(Arc::clone(&self.replica));
        let value = session.with_timeout(SHORT_TIMEOUT, &opening)?;
        Ok((Lease { session, _permit }, value))
    }

    /// The session must have no open transaction.
    pub fn check_in(&self, lease: Lease) {
        self.idle().push(lease.session);
    }

    pub fn close_idle(&self) {
        self.idle().clear();
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // Simply dropping a runtime panics inside another.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl Deref for Lease {
    type Target = Session;

    fn deref(&self) -> &Session {
        &self.session
    }
}
