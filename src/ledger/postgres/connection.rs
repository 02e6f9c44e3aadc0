//! A connection to a database that is not a store, made as the store's are.

use std::sync::PoisonError;

use tokio_postgres::Row;

use super::address::PgAddress;
use super::error::PgError;
use super::pool::Pool;
use super::session::Session;
use crate::error::{Error, Result, StorageError};

/// Dropping it ends any open transaction.
pub struct Connection {
    session: Session,
    /// Owns the thread that drives the session.
    pool: Pool,
}

impl Connection {
    pub fn open(url: &str) -> Result<Self> {
        let pool = Pool::new(PgAddress::parse(url)?)?;
        let session = pool.connect(|| ()).map_err(|error| error.at(pool.name()))?;
        Ok(Self { session, pool })
    }

    /// The hosts and the database, without a password.
    pub fn name(&self) -> &str {
        self.pool.name()
    }

    /// Runs statements. A warning is a failure: that is all that a `GRANT` without the right to it gives.
    pub fn run(&self, statements: &str) -> Result<(), String> {
        let take_warning =
            || self.session.warning.lock().unwrap_or_else(PoisonError::into_inner).take();
        take_warning();
        self.session.run(statements).map_err(cause)?;
        take_warning().map_or(Ok(()), |warning| Err(format!("the database says: {warning}")))
    }

    pub fn for_each_row(
        &self,
        query: &str,
        mut each: impl FnMut(&Row) -> Result<(), tokio_postgres::Error>,
    ) -> Result<()> {
        self.session
            .stream(query, &[], |row| Ok(each(&row)?))
            .map_err(|error| self.failure(cause(error)))
    }

    pub fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::Storage(StorageError::unavailable(self.name(), cause))
    }
}

/// The usual wording speaks of the store.
fn cause(error: PgError) -> String {
    let PgError::Driver(driver) = &error else { return error.to_string() };
    driver
        .as_db_error()
        .map_or_else(|| error.to_string(), |it| format!("the database says: {}", it.message()))
}
