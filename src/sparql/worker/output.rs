//! Collects a job's bytes within a worker, up to the limit on results.

use std::io::{self, Write};
use std::os::unix::net::UnixStream;

use super::wire::{self, Frame};
use crate::limits;

/// A streamed result that is shorter than this is still sent whole or not at all.
const CHUNK_BYTES: usize = 1 << 20;

pub struct Output<'a> {
    /// Where full chunks go, if the result is streamed.
    stream: Option<&'a UnixStream>,
    /// What has not been sent.
    pub bytes: Vec<u8>,
    written: usize,
}

impl<'a> Output<'a> {
    pub fn new(stream: Option<&'a UnixStream>) -> Self {
        Self { stream, bytes: Vec::new(), written: 0 }
    }

    pub fn is_too_large(&self) -> bool {
        self.written > limits::current().sparql_result.0
    }
}

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len();
        if self.is_too_large() {
            return Err(io::ErrorKind::QuotaExceeded.into());
        }
        self.bytes.extend_from_slice(bytes);
        // A chunk is escaped for a terminal by itself, so it must not split a character or a CRLF.
        if let Some(socket) = self.stream.filter(|_| self.bytes.len() >= CHUNK_BYTES)
            && let Some(last) = self.bytes.iter().rposition(|it| it.is_ascii() && *it != b'\r')
        {
            wire::send(socket, Frame::Chunk, &self.bytes[..=last])?;
            self.bytes.drain(..=last);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
