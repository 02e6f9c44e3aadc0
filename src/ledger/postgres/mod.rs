//! The ledger in a PostgreSQL database, which any number of machines can share.

mod address;
#[cfg(feature = "grants")]
mod connection;
mod connector;
mod error;
mod follower;
mod passfile;
mod pool;
mod replica_state;
mod rows;
mod schema;
mod session;
mod tls;
mod transaction;
mod url;
mod wait;

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[cfg(feature = "grants")]
pub use connection::Connection;
pub use replica_state::ReplicaState;

use self::address::PgAddress;
use self::error::{PgError, PgResult};
use self::pool::{Lease, Pool};
use self::schema::SchemaState;
use self::session::Session;
use self::transaction::ALLOW_IDLING;
use super::{
    Contents, Ledger, LedgerEntry, LedgerStatus, Revision, Settings, StoredToken, readable,
};
use crate::error::{Error, NotFoundError, Result, StorageError};

pub struct Postgres {
    pool: Arc<Pool>,
    /// A transaction that holds the write lock for the next write.
    reserved: Mutex<Option<Lease>>,
}

impl Postgres {
    pub fn open(url: &str, create: bool) -> Result<Self> {
        let pool = Arc::new(Pool::new(PgAddress::parse(url)?)?);
        let ledger = Self { pool, reserved: Mutex::default() };
        ledger.with_name(|| {
            let (lease, found) = ledger.pool.lease(schema::find)?;
            if found != SchemaState::Store {
                if !create {
                    let location = ledger.name().to_owned();
                    let error = NotFoundError::Store { location, is_file_empty: false };
                    return Err(Error::NotFound(error).into());
                }
                schema::create(&lease)?;
            }
            ledger.pool.check_in(lease);
            Ok(())
        })?;
        ledger.status()?;
        Ok(ledger)
    }

    fn with_name<T>(&self, work: impl FnOnce() -> PgResult<T>) -> Result<T> {
        work().map_err(|fault| fault.at(self.name()))
    }

    fn reserved(&self) -> MutexGuard<'_, Option<Lease>> {
        self.reserved.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Rewrites the tables from their live rows, as deleted bytes linger in them.
    fn scrub(&self) -> PgResult<()> {
        let files = |session: &Session| -> PgResult<Vec<u32>> {
            let select = "SELECT pg_catalog.pg_relation_filenode(name::regclass)
                FROM unnest(ARRAY['rolegraph.revisions', 'rolegraph.chunks']) AS name";
            session.query(select, &[])?.iter().map(|row| Ok(row.try_get(0)?)).collect()
        };
        let owns_session = !self.pool.is_transaction_pooled()?;
        let (lease, before) = self.pool.lease(files)?;
        // VACUUM FULL blocks all other queries while it waits for its lock. It runs in no
        // transaction, so the timeout is set on the session, which ends with the lease.
        if owns_session {
            lease.run("SET lock_timeout = '5s'")?;
        }
        lease.run("VACUUM FULL rolegraph.revisions, rolegraph.chunks")?;
        // PostgreSQL skips a table of another owner with a mere warning.
        if files(&lease)?.iter().any(|file| before.contains(file)) {
            return Err(PgError::Unusable("only their owner can rewrite them".into()));
        }
        Ok(())
    }
}

impl Ledger for Postgres {
    fn name(&self) -> &str {
        self.pool.name()
    }

    fn status(&self) -> Result<LedgerStatus> {
        self.with_name(|| {
            let (lease, _) = self.pool.lease(|session| rows::observe(session, &self.pool))?;
            self.pool.check_in(lease);
            // Return the cached status, since another thread may have seen a newer one.
            Ok(self.pool.replica.last().0)
        })
    }

    fn epoch(&self) -> u64 {
        self.pool.replica.last().0.epoch
    }

    fn follow(&self) -> Result<Option<Arc<ReplicaState>>> {
        // Loading may have taken longer than `max-staleness`.
        self.status()?;
        follower::start(&self.pool)?;
        Ok(Some(Arc::clone(&self.pool.replica)))
    }

    fn reserve(&self) -> Result<()> {
        self.with_name(|| {
            let lease = self.locked()?;
            lease.run(ALLOW_IDLING)?;
            *self.reserved() = Some(lease);
            Ok(())
        })
    }

    fn release(&self) {
        let reserved = self.reserved().take();
        if let Some(lease) = reserved {
            self.roll_back(lease);
        }
    }

    fn append(&self, entry: &LedgerEntry, deleted_user_ids: &[&str], epoch: u64) -> Result<bool> {
        self.writing(|session, status| {
            if (status.epoch, status.head) != (epoch, entry.revision.number.checked_sub(1)) {
                return Ok(false);
            }
            rows::add_entry(session, entry)?;
            status.head = Some(entry.revision.number);
            if !deleted_user_ids.is_empty() {
                rows::remove_tokens_of(session, deleted_user_ids, status)?;
            }
            Ok(true)
        })
    }

    fn fill(&self, contents: &Contents, source: &dyn Ledger) -> Result<bool> {
        self.writing(|session, status| {
            if status.head.is_some() {
                return Ok(false);
            }
            session.run(ALLOW_IDLING)?;
            source.read(0..=contents.head, &mut |entry| {
                if status.head.replace(entry.revision.number).is_none() {
                    status.oldest = entry.revision.number;
                }
                self.with_name(|| rows::add_entry(session, &entry))
            })?;
            for token in &contents.tokens {
                rows::add_token(session, token, status)?;
            }
            for (name, value) in &contents.settings {
                rows::add_setting(session, name, value)?;
            }
            Ok(true)
        })
    }

    fn compact(&self, base: &LedgerEntry, epoch: u64) -> Result<()> {
        self.writing(|session, status| {
            if status.epoch != epoch {
                return Err(PgError::replaced());
            }
            if status.oldest >= base.revision.number {
                return Ok(false);
            }
            status.oldest = base.revision.number;
            rows::replace_up_to(session, base).map(|()| true)
        })?;
        self.scrub().map_err(|cause| {
            let cause = format!(
                "the history is compacted, but the tables may still hold its bytes ({cause}); \
                 run the command again, as their owner"
            );
            StorageError::unavailable(self.name(), cause).into()
        })
    }

    fn revision(&self, number: u64) -> Result<Option<Revision>> {
        self.reading(|session, _| rows::revision(session, number))
    }

    fn read(
        &self,
        range: RangeInclusive<u64>,
        each: &mut dyn FnMut(LedgerEntry) -> Result<()>,
    ) -> Result<()> {
        self.reading(|session, status| {
            rows::entries(session, readable(range, status.oldest)?, |entry| Ok(each(entry)?))
        })
    }

    fn settings(&self) -> Result<Settings> {
        self.reading(|session, _| rows::settings(session))
    }

    fn init_setting(&self, name: &str, value: &str) -> Result<bool> {
        self.writing(|session, _| {
            if rows::settings(session)?.contains_key(name) {
                return Ok(false);
            }
            rows::add_setting(session, name, value).map(|()| true)
        })
    }

    fn tokens(&self) -> Result<Vec<StoredToken>> {
        self.reading(|session, _| rows::tokens(session))
    }

    fn add_token(&self, token: &StoredToken, revision: u64, epoch: u64) -> Result<bool> {
        self.writing(|session, status| {
            Ok((status.epoch, status.head) == (epoch, Some(revision))
                && rows::add_token(session, token, status)?)
        })
    }

    fn remove_token(&self, id: &str) -> Result<bool> {
        self.writing(|session, status| rows::remove_token(session, id, status))
    }
}
