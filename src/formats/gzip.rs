//! Gzipped input, detected by its magic bytes.

use std::borrow::Cow;
use std::io::{ErrorKind, Read};

use flate2::bufread::MultiGzDecoder;

use crate::error::Problem;
use crate::limits::Bytes;

/// A `.gz` file sent with `Content-Encoding: gzip` is compressed twice.
const MAX_LAYERS: usize = 2;

pub enum GzipError {
    TooLarge,
    Damaged(Problem),
}

impl GzipError {
    /// Says what is wrong, given the limit and the flag that sets it.
    pub fn problem(self, limit: Bytes, flag: &str) -> Problem {
        match self {
            Self::TooLarge => Problem::new(format!(
                "it is too large once unpacked: the limit is {limit} ({flag})"
            )),
            Self::Damaged(problem) => problem,
        }
    }
}

pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1F\x8B")
}

/// The content of gzip data, if it is `limit` bytes or fewer. Anything else is returned as it is.
pub fn unpack(bytes: &[u8], limit: usize) -> Result<Cow<'_, [u8]>, GzipError> {
    let mut bytes = Cow::Borrowed(bytes);
    for _ in 0..MAX_LAYERS {
        if !is_gzip(&bytes) {
            break;
        }
        let mut content = Vec::new();
        let mut reader = MultiGzDecoder::new(&*bytes).take((limit as u64).saturating_add(1));
        reader.read_to_end(&mut content).map_err(|error| {
            GzipError::Damaged(Problem::new(match error.kind() {
                ErrorKind::UnexpectedEof => "the gzip data is cut short".to_owned(),
                _ => format!("the gzip data is damaged: {error}"),
            }))
        })?;
        if content.len() > limit {
            return Err(GzipError::TooLarge);
        }
        bytes = content.into();
    }
    Ok(bytes)
}
