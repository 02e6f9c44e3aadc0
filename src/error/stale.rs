//! Failed preconditions of a write.

use serde::{Deserialize, Serialize};

/// How the stored state differs from the state that a writer expected.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum StaleError {
    /// The store is at another revision.
    #[error("revision conflict: expected {expected}, current revision is {current}")]
    Revision {
        /// The revision that the writer expected.
        expected: u64,
        /// The store's revision.
        current: u64,
    },
    /// `If-Match` requires a resource, and there is none.
    #[error("If-Match failed: {resource} does not exist")]
    ResourceMissing {
        /// The target of the write.
        resource: String,
    },
    /// No tag in `If-Match` is the resource's current one.
    #[error("If-Match failed: {resource} has changed, or the tag is not its ETag")]
    IfMatch {
        /// The target of the write.
        resource: String,
    },
    /// A tag in `If-None-Match` is the resource's current one.
    #[error("If-None-Match failed: {resource} exists in a state that the header lists")]
    IfNoneMatch {
        /// The target of the write.
        resource: String,
    },
}
