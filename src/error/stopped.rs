//! Work that exceeded a limit or was cancelled.

use std::fmt;
use std::time::Duration;

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

/// Why a task ended without a result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum StoppedError {
    /// The task exceeded `max-sparql-time`.
    #[error("{task} was stopped: it ran longer than {limit:?} (--max-sparql-time)")]
    Timeout {
        /// The stopped task.
        task: TaskKind,
        /// The value of the limit.
        limit: Duration,
    },
    /// The task exceeded `max-sparql-memory`.
    #[error(
        "{task} was stopped: it ran out of memory, of which it may take {} (--max-sparql-memory)",
        ByteSize(*limit_bytes)
    )]
    OutOfMemory {
        /// The stopped task.
        task: TaskKind,
        /// The value of the limit.
        limit_bytes: u64,
    },
    /// The task overflowed its stack.
    #[error("{task} was stopped: it nests or chains too deeply for the stack")]
    StackOverflow {
        /// The stopped task.
        task: TaskKind,
    },
    /// The task's output exceeded `max-sparql-result`.
    #[error(
        "{task} was stopped: its result is larger than {} (--max-sparql-result)",
        ByteSize(*limit_bytes)
    )]
    ResultTooLarge {
        /// The stopped task.
        task: TaskKind,
        /// The value of the limit.
        limit_bytes: u64,
    },
    /// The client disconnected, or the process is shutting down.
    #[error("{task} was cancelled")]
    Cancelled {
        /// The cancelled task.
        task: TaskKind,
    },
    /// A SHACL validation report exceeded the number of results that the server returns.
    #[error("the report would have more than {limit} results: use `rolegraph validate`")]
    TooManyValidationResults {
        /// The maximum number of results.
        limit: usize,
    },
}

/// The kind of work that a [`StoppedError`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TaskKind {
    /// A SPARQL query or update.
    Sparql,
    /// JSON-LD compaction of an export.
    JsonLdCompaction,
    /// SHACL validation.
    Validation,
    /// The comparison of access between two revisions.
    Impact,
}

impl StoppedError {
    /// Attributes the error to `new_task`. A worker reports every job as [`TaskKind::Sparql`].
    pub(crate) fn with_task(mut self, new_task: TaskKind) -> Self {
        match &mut self {
            Self::Timeout { task, .. }
            | Self::OutOfMemory { task, .. }
            | Self::StackOverflow { task }
            | Self::ResultTooLarge { task, .. }
            | Self::Cancelled { task } => *task = new_task,
            Self::TooManyValidationResults { .. } => {}
        }
        self
    }
}

impl fmt::Display for TaskKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sparql => "the SPARQL request",
            Self::JsonLdCompaction => "the compaction",
            Self::Validation => "the validation",
            Self::Impact => "the impact",
        })
    }
}
