//! Commits whose outcome is unknown.

use serde::{Deserialize, Serialize};

const PREFIX: &str = "the outcome of this write is unknown";

/// Why a commit may or may not have taken effect.
// HTTP clients receive these messages, so no variant contains the location of a store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum UncertainError {
    /// The connection to PostgreSQL failed during `COMMIT`, and so did the lookup of the commit.
    #[error("{PREFIX}: the database was lost while committing it; read before you repeat it")]
    ConnectionLost,
    /// The commit went to a SQLite file that is no longer at the store's path.
    #[error(
        "{PREFIX}: the store's file was moved or became unreadable while committing it; read \
         before you repeat it"
    )]
    FileMoved,
    /// SQLite's `COMMIT` failed at a step that can follow the commit record, such as `fsync`.
    /// Crash recovery may still apply the write, until another write succeeds.
    #[error(
        "{PREFIX}: COMMIT failed with SQLite error {extended_code}, and crash recovery may still \
         apply it; check the disk, and read before you repeat it"
    )]
    SqliteCommit {
        /// SQLite's extended result code.
        extended_code: i32,
    },
    /// `COMMIT` failed on the database whose grants were being changed.
    #[error("{database}: {cause}; the commit may have been made")]
    GrantsCommit {
        /// The hosts and name of the database.
        database: String,
        /// The driver's diagnostic.
        cause: String,
    },
}
