//! Requests for history that the store no longer has.

use serde::{Deserialize, Serialize};

const ERASED: &str = "was erased by a compaction: history starts at revision";

/// Which part of the history is no longer stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum GoneError {
    /// A compaction erased the state at a revision.
    #[error("revision {revision} {ERASED} {oldest}")]
    Revision {
        /// The requested revision.
        revision: u64,
        /// The oldest stored revision.
        oldest: u64,
    },
    /// A compaction erased the change set of a revision.
    #[error("what revision {revision} changed {ERASED} {oldest}")]
    ChangeSet {
        /// The requested revision.
        revision: u64,
        /// The oldest stored revision.
        oldest: u64,
    },
    /// A compaction erased the state at a time.
    #[error("the state at {time} {ERASED} {oldest}")]
    StateAtTime {
        /// The requested time, in RFC 3339.
        time: String,
        /// The oldest stored revision.
        oldest: u64,
    },
    /// A compaction erased the requested versions of an entity.
    #[error("any version of {entity} that old {ERASED} {oldest}")]
    EntityVersions {
        /// The entity's kind and name.
        entity: String,
        /// The oldest stored revision.
        oldest: u64,
    },
    /// A concurrent compaction erased the log entry of a revision that had been loaded.
    #[error("a compaction has erased revision {revision}")]
    LogEntry {
        /// The requested revision.
        revision: u64,
    },
    /// The history diverged, as after a failover or a restore.
    #[error("the store's history was replaced")]
    HistoryReplaced,
}
