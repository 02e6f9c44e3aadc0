//! PostgreSQL errors, and their messages for an operator.

use std::error::Error as _;
use std::time::Duration;

use tokio_postgres::error::SqlState;

use crate::error::{Error, StorageError};
use crate::ledger::damaged;

pub type PgResult<T> = Result<T, PgError>;

#[derive(Debug, thiserror::Error)]
pub enum PgError {
    #[error("{}", explained(.0))]
    Driver(#[from] tokio_postgres::Error),
    #[error("the database did not answer in {0:.0?}")]
    Timeout(Duration),
    #[error("{0}")]
    Damaged(String),
    #[error("{0}")]
    Unusable(String),
    /// An error that names its own place.
    #[error(transparent)]
    Other(#[from] Error),
}

impl PgError {
    pub fn replaced() -> Self {
        Self::Unusable("its history was replaced meanwhile; try again".into())
    }

    pub fn at(self, name: &str) -> Error {
        match self {
            Self::Damaged(how) => damaged(name, how),
            Self::Other(error) => error,
            fault => Error::Storage(StorageError::unavailable(name, fault)),
        }
    }

    /// Whether the server says that the store's database or tables are not there.
    pub fn is_absence(&self) -> bool {
        let absent = [SqlState::UNDEFINED_TABLE, SqlState::INVALID_CATALOG_NAME];
        matches!(self, Self::Driver(error) if error.code().is_some_and(|it| absent.contains(it)))
    }
}

fn explained(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) if *refusal.code() == SqlState::LOCK_NOT_AVAILABLE => {
            "another process keeps the store locked".to_owned()
        }
        // Not its detail, which can quote a row.
        (Some(refusal), _) => format!("the database says: {}", refusal.message()),
        (None, Some(cause)) => format!("the database cannot be reached: {error}: {cause}"),
        (None, None) => format!("the database cannot be reached: {error}"),
    }
}
