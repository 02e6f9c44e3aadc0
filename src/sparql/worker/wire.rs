//! What passes between a worker and its parent: frames, each preceded by its kind and length.

use std::io::{self, ErrorKind, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{
    Error, ForbiddenError, GoneError, NotFoundError, Problem, StaleError, StoppedError,
    StorageError, UncertainError,
};

/// A worker's first frame. The second holds the result's bytes.
#[derive(Serialize, Deserialize)]
pub struct Reply<Head> {
    pub result: Result<Head, Failure>,
    pub is_reusable: bool,
}

/// The serializable form of an [`Error`].
#[derive(Serialize, Deserialize)]
pub enum Failure {
    Invalid(Vec<SentProblem>),
    Conflict(Vec<SentProblem>),
    Stale(StaleError),
    NotFound(NotFoundError),
    Gone(GoneError),
    Forbidden(ForbiddenError),
    Stopped(StoppedError),
    Storage(StorageError),
    Uncertain(UncertainError),
    Io(String),
}

/// A [`Problem`] with no field left out, as postcard needs.
#[derive(Serialize, Deserialize)]
pub struct SentProblem([Option<String>; 3], String);

pub fn encode(value: &impl Serialize) -> io::Result<Vec<u8>> {
    postcard::to_vec(value).map_err(io::Error::other)
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> io::Result<T> {
    postcard::from_bytes(bytes).map_err(io::Error::other)
}

/// The first byte of a frame.
#[derive(Clone, Copy)]
pub enum Frame {
    Message,
    /// Part of a streamed result. These come before the reply.
    Chunk,
}

pub fn send(mut socket: impl Write, kind: Frame, frame: &[u8]) -> io::Result<()> {
    socket.write_all(&[&[kind as u8][..], &frame.len().to_ne_bytes()].concat())?;
    socket.write_all(frame)
}

/// A frame that is cut off is an error.
pub fn receive(mut socket: impl Read) -> io::Result<(Frame, Vec<u8>)> {
    let mut header = [0; 1 + size_of::<usize>()];
    socket.read_exact(&mut header)?;
    let [kind, length @ ..] = header;
    let kind = if kind == Frame::Chunk as u8 { Frame::Chunk } else { Frame::Message };
    let length = usize::from_ne_bytes(length);
    let mut frame = Vec::new();
    frame.try_reserve_exact(length)?;
    socket.take(length as u64).read_to_end(&mut frame)?;
    if frame.len() == length { Ok((kind, frame)) } else { Err(ErrorKind::UnexpectedEof.into()) }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(problems) => {
                Self::Invalid(problems.into_iter().map(Into::into).collect())
            }
            Error::Conflict(problems) => {
                Self::Conflict(problems.into_iter().map(Into::into).collect())
            }
            Error::Stale(error) => Self::Stale(error),
            Error::NotFound(error) => Self::NotFound(error),
            Error::Gone(error) => Self::Gone(error),
            Error::Forbidden(error) => Self::Forbidden(error),
            Error::Stopped(error) => Self::Stopped(error),
            Error::Storage(error) => Self::Storage(error),
            Error::Uncertain(error) => Self::Uncertain(error),
            Error::Io(error) => Self::Io(error.to_string()),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Invalid(problems) => {
                Self::Invalid(problems.into_iter().map(SentProblem::received).collect())
            }
            Failure::Conflict(problems) => {
                Self::Conflict(problems.into_iter().map(SentProblem::received).collect())
            }
            Failure::Stale(error) => Self::Stale(error),
            Failure::NotFound(error) => Self::NotFound(error),
            Failure::Gone(error) => Self::Gone(error),
            Failure::Forbidden(error) => Self::Forbidden(error),
            Failure::Stopped(error) => Self::Stopped(error),
            Failure::Storage(error) => Self::Storage(error),
            Failure::Uncertain(error) => Self::Uncertain(error),
            Failure::Io(message) => io::Error::other(message).into(),
        }
    }
}

impl From<Problem> for SentProblem {
    fn from(Problem { file, place, entity, cause }: Problem) -> Self {
        Self([file, place, entity], cause)
    }
}

impl SentProblem {
    pub fn received(self) -> Problem {
        let Self([file, place, entity], cause) = self;
        Problem { file, place, entity, cause }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::error::TaskKind;

    #[test]
    fn errors_keep_their_variant_and_fields() {
        let errors: [Error; 9] = [
            Problem::new("cause").in_file("a.ttl").into(),
            Error::Conflict(vec![Problem::new("cause").about("entity")]),
            StaleError::Revision { expected: 4, current: 6 }.into(),
            NotFoundError::entity_name("user", "ado", Some("ada")).into(),
            GoneError::Revision { revision: 1, oldest: 2 }.into(),
            ForbiddenError::ReadGraph.into(),
            StoppedError::Timeout { task: TaskKind::Sparql, limit: Duration::from_secs(1) }.into(),
            StorageError::NewerFormat { location: "a.db".into(), found: 9, supported: 3 }.into(),
            UncertainError::SqliteCommit { extended_code: 1034 }.into(),
        ];
        for error in errors {
            let expected = format!("{error:?}");
            let failure: Failure = decode(&encode(&Failure::from(error)).unwrap()).unwrap();
            assert_eq!(format!("{:?}", Error::from(failure)), expected);
        }
    }
}
