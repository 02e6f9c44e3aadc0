//! SQLite errors, and their messages for an operator.

use rusqlite::ErrorCode;
use rusqlite::ffi::{SQLITE_IOERR_SHMSIZE, SQLITE_IOERR_SHORT_READ, SQLITE_IOERR_WRITE};

use crate::error::{Error, StorageError};
use crate::ledger::damaged;

pub type SqliteResult<T> = Result<T, SqliteError>;

#[derive(Debug, thiserror::Error)]
pub enum SqliteError {
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error("{0}")]
    Damaged(String),
    #[error("{0}")]
    Unusable(String),
    /// An error that names its own place.
    #[error(transparent)]
    Other(#[from] Error),
}

impl SqliteError {
    pub fn at(self, path: &str) -> Error {
        match self {
            Self::Sqlite(error) if error.sqlite_error_code() == Some(ErrorCode::NotADatabase) => {
                StorageError::InvalidHeader { location: path.to_owned() }.into()
            }
            Self::Sqlite(error) => match meaning(&error) {
                Some(meaning) => {
                    StorageError::unavailable(path, format!("{meaning} ({error})")).into()
                }
                None => damaged(path, error),
            },
            Self::Damaged(how) => damaged(path, how),
            Self::Unusable(why) => StorageError::unavailable(path, why).into(),
            Self::Other(error) => error,
        }
    }
}

/// Explains an operational error. `None` means corruption: in a sound store every statement
/// compiles and every value has its type.
fn meaning(error: &rusqlite::Error) -> Option<&'static str> {
    let error = error.sqlite_error()?;
    Some(match error.code {
        ErrorCode::DatabaseCorrupt | ErrorCode::Unknown | ErrorCode::ConstraintViolation => {
            return None;
        }
        _ if error.extended_code.get() == SQLITE_IOERR_SHORT_READ => return None,
        ErrorCode::DiskFull => "the disk is full, and nothing was written",
        _ if matches!(error.extended_code.get(), SQLITE_IOERR_WRITE | SQLITE_IOERR_SHMSIZE) => {
            "the disk is full, over a quota or size limit, or failing, and nothing was written"
        }
        ErrorCode::CannotOpen => "cannot open the store; check the folder and its permissions",
        ErrorCode::ReadOnly => "the store or its folder is read-only",
        ErrorCode::DatabaseBusy => "another process keeps the store locked",
        _ => "cannot read or write the store",
    })
}
