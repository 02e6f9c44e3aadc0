//! Failures of the database.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Why the database could not be read or written. A `location` is the path of a file, or the hosts
/// and name of a database. It never contains a password.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum StorageError {
    /// The database is unreachable, locked, read-only or full, or it refused a statement.
    #[error("{location}: {cause}")]
    Unavailable {
        /// The database.
        location: String,
        /// The diagnostic for an operator.
        cause: String,
    },
    /// The data fails its checksums or is incomplete.
    #[error("{location}: the store is damaged: {cause}; restore a backup")]
    Damaged {
        /// The store.
        location: String,
        /// The integrity check that failed.
        cause: String,
    },
    /// The file has no valid SQLite header.
    #[error("{location}: this file is not a rolegraph store, or it is damaged; restore a backup")]
    InvalidHeader {
        /// The file.
        location: String,
    },
    /// A later release wrote the store.
    #[error(
        "{location}: the store has format version {found}, and this release reads up to \
         {supported}; upgrade rolegraph to open it"
    )]
    NewerFormat {
        /// The store.
        location: String,
        /// The store's format version.
        found: u32,
        /// The newest format version that this release reads.
        supported: u32,
    },
    /// The last successful poll of the database is older than the limit `max-staleness`.
    #[error(
        "{location}: no contact for over {limit:?} (--max-staleness), so a revocation may have \
         been missed"
    )]
    StalenessExceeded {
        /// The store.
        location: String,
        /// The value of `max-staleness`.
        limit: Duration,
    },
    /// Every attempt at a write conflicted with a concurrent commit.
    #[error(
        "{location}: {attempt_count} attempts conflicted with concurrent writes, and nothing was \
         written; try again"
    )]
    WriteContention {
        /// The store.
        location: String,
        /// How many times the write was attempted.
        attempt_count: usize,
    },
    /// A change set could not be serialized.
    #[error("cannot encode the change: {cause}")]
    Encoding {
        /// The serializer's diagnostic.
        cause: String,
    },
}

/// Why a store cannot be used, and so whether to wait or to call someone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StorageFault {
    /// The database is unreachable, locked, read-only or full. The data is sound: try again later.
    Unavailable,
    /// The data fails its checksums or is incomplete. Restore a backup.
    Damaged,
    /// A later release wrote the store. Upgrade.
    NewerFormat,
}

impl StorageError {
    pub(crate) fn unavailable(location: &str, cause: impl ToString) -> Self {
        Self::Unavailable { location: location.to_owned(), cause: cause.to_string() }
    }

    pub(super) fn classify_fault(&self) -> StorageFault {
        match self {
            Self::Damaged { .. } | Self::InvalidHeader { .. } => StorageFault::Damaged,
            Self::NewerFormat { .. } => StorageFault::NewerFormat,
            Self::Unavailable { .. }
            | Self::StalenessExceeded { .. }
            | Self::WriteContention { .. }
            | Self::Encoding { .. } => StorageFault::Unavailable,
        }
    }
}
