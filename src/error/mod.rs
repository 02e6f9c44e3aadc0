//! The error type. Each message names the place, the cause and, if known, the remedy.

mod forbidden;
mod gone;
mod not_found;
mod stale;
mod stopped;
mod storage;
mod uncertain;

use std::fmt;

use serde::Serialize;

pub use forbidden::ForbiddenError;
pub use gone::GoneError;
pub use not_found::NotFoundError;
pub use stale::StaleError;
pub use stopped::{StoppedError, TaskKind};
pub use storage::{StorageError, StorageFault};
pub use uncertain::UncertainError;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request failed. A failed write changes nothing, unless it is [`Error::Uncertain`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is malformed or breaks a rule of the model. All problems found are listed.
    #[error("{}", ProblemList(.0))]
    Invalid(Vec<Problem>),
    /// The write clashes with what is stored, as a duplicate name does.
    #[error("{}", ProblemList(.0))]
    Conflict(Vec<Problem>),
    /// The store or the entity is no longer in the state that the writer expected.
    #[error(transparent)]
    Stale(#[from] StaleError),
    /// Something that the request names does not exist.
    #[error(transparent)]
    NotFound(#[from] NotFoundError),
    /// The request is about history that a compaction has erased.
    #[error(transparent)]
    Gone(#[from] GoneError),
    /// The caller lacks the right to do this.
    #[error(transparent)]
    Forbidden(#[from] ForbiddenError),
    /// The work passed a limit on its time, memory or result, and was stopped.
    #[error(transparent)]
    Stopped(#[from] StoppedError),
    /// The ledger could not be read or written. [`Self::storage_fault`] tells an outage from damage.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// A commit failed after it may have become durable. The write may have been made.
    #[error(transparent)]
    Uncertain(#[from] UncertainError),
    /// Reading an input or writing an output failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    /// The kind of a failure of the storage, or `None` for any other error.
    ///
    /// ```
    /// use rolegraph::{StorageFault, Store};
    ///
    /// let error = Store::open("no/such/folder/roles.db").err().unwrap();
    /// assert_eq!(error.storage_fault(), Some(StorageFault::Unavailable));
    /// ```
    pub fn storage_fault(&self) -> Option<StorageFault> {
        match self {
            Self::Storage(error) => Some(error.classify_fault()),
            Self::Uncertain(_) => Some(StorageFault::Unavailable),
            _ => None,
        }
    }

    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Problem::new(cause).into()
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Invalid(vec![problem])
    }
}

/// One error or warning about an input: where it is, what it concerns and why.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The document's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// A line, or a path into JSON.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<String>,
    /// The entity or rule concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entity: Option<String>,
    /// What is wrong, and how to mend it.
    pub cause: String,
}

impl Problem {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), ..Self::default() }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { file: Some(file.to_owned()), ..self }
    }

    pub(crate) fn at(self, place: impl Into<String>) -> Self {
        Self { place: Some(place.into()), ..self }
    }

    pub(crate) fn about(self, entity: impl Into<String>) -> Self {
        Self { entity: Some(entity.into()), ..self }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for part in [&self.file, &self.place, &self.entity].into_iter().flatten() {
            write!(f, "{part}: ")?;
        }
        f.write_str(&self.cause)
    }
}

struct ProblemList<'a>(&'a [Problem]);

impl fmt::Display for ProblemList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = self.0 {
            return only.fmt(f);
        }
        write!(f, "{} problems:", self.0.len())?;
        self.0.iter().try_for_each(|problem| write!(f, "\n  {problem}"))
    }
}
