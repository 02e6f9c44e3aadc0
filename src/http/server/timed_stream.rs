//! A client's socket, and what the server is waiting for on it.

use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::Instant;

use super::min_rate::MinRateTimer;
use crate::limits;

/// The longest wait for a client while others wait for a connection.
const SATURATED_TIMEOUT: Duration = Duration::from_secs(2);

/// Clones share the socket. Only one task has them, so the lock is never contended.
#[derive(Clone)]
pub struct TimedStream(Arc<Mutex<StreamState>>);

struct StreamState {
    socket: TcpStream,
    phase: Phase,
    writing: MinRateTimer,
}

#[derive(Clone, Copy)]
enum Phase {
    /// Since the connection opened, or since the first byte of a later request.
    Head(Instant),
    Serving,
    Idle(Instant),
}

/// Lives from a request's head to the end of its response.
pub struct Serving(TimedStream);

impl Drop for Serving {
    fn drop(&mut self) {
        self.0.state().phase = Phase::Idle(Instant::now());
    }
}

impl TimedStream {
    pub fn new(socket: TcpStream) -> Self {
        // Failure only costs latency.
        socket.set_nodelay(true).ok();
        let phase = Phase::Head(Instant::now());
        Self(Arc::new(StreamState { socket, phase, writing: MinRateTimer::default() }.into()))
    }

    pub fn serving(&self) -> Serving {
        self.state().phase = Phase::Serving;
        Serving(self.clone())
    }

    /// Whether the client has left, or has kept the server waiting for too long.
    pub fn should_close(&self, is_saturated: bool) -> bool {
        let (state, limits) = (self.state(), limits::current());
        let (waited, seconds) = match (state.writing.lag(), state.phase) {
            (Some(lag), _) => (lag, limits.stall_seconds),
            (None, Phase::Head(since)) => (since.elapsed(), limits.header_seconds),
            (None, Phase::Idle(since)) => (since.elapsed(), limits.idle_seconds),
            (None, Phase::Serving) => return has_hung_up(&state.socket),
        };
        waited >= Duration::from_secs(seconds.0 as u64)
            || (is_saturated && waited >= SATURATED_TIMEOUT)
    }

    fn state(&self) -> MutexGuard<'_, StreamState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// hyper notices this at once, but not if the client sent anything after its request.
fn has_hung_up(socket: &TcpStream) -> bool {
    let ready =
        pin!(socket.ready(Interest::READABLE)).poll(&mut Context::from_waker(Waker::noop()));
    matches!(ready, Poll::Ready(Ok(ready)) if ready.is_read_closed())
}

impl AsyncRead for TimedStream {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut state = self.state();
        let read = Pin::new(&mut state.socket).poll_read(context, buffer);
        if read.is_ready() && matches!(state.phase, Phase::Idle(_)) {
            state.phase = Phase::Head(Instant::now());
        }
        read
    }
}

impl AsyncWrite for TimedStream {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let mut state = self.state();
        let written = Pin::new(&mut state.socket).poll_write_vectored(context, slices);
        match written {
            Poll::Ready(Ok(bytes)) => state.writing.advance(bytes),
            _ => state.writing.wait(),
        }
        // The end of a response is still going out, so the wait for the next request starts anew.
        if let Phase::Idle(since) | Phase::Head(since) = &mut state.phase {
            *since = Instant::now();
        }
        written
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.state().socket).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.state().socket).poll_shutdown(context)
    }
}
