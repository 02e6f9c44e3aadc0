//! What a worker does: one job after another, until its parent closes the socket.

use std::io;
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::output::Output;
use super::wire::{self, Frame, Reply};
use super::{Job, Overrun, procfs, system};
use crate::error::{Error, Result};
use crate::limits;
use crate::sparql::Budget;
use crate::store::Snapshot;

/// A worker that has grown by more is not kept, so that the system gets the memory back.
const MAX_KEPT_BYTES: usize = 32 << 20;
/// Errors and warnings quote what a query made, so they need a bound too.
const MAX_REPLY_BYTES: usize = 16 << 20;
/// What the allocator may reserve without using it.
const RESERVED_BYTES: usize = 256 << 20;

pub fn serve<J: Job>(socket: &UnixStream, snapshot: &Snapshot) -> io::Result<()> {
    let limits = limits::current();
    let at_fork = procfs::memory();
    if let Some(procfs::Memory { writable, mapped, .. }) = at_fork {
        let allowed = |now: usize| now.saturating_add(limits.sparql_memory.0);
        system::limit_memory(allowed(writable), allowed(mapped + RESERVED_BYTES))?;
    }
    loop {
        let job: J = wire::decode(&wire::receive(socket)?.1)?;
        let mut out = Output::new(J::STREAMS.then_some(socket));
        let result = without_panic(|| job.run(snapshot, &Budget::of_time(None), &mut out));
        let (result, body) = match result {
            _ if out.is_too_large() => (Err(Overrun::ResultSize.into()), Vec::new()),
            Ok(head) => (Ok(head), out.bytes),
            Err(error) => (Err(error), Vec::new()),
        };
        let is_reusable = at_fork
            .zip(procfs::memory())
            .is_some_and(|(then, now)| now.resident <= then.resident + MAX_KEPT_BYTES);
        let encode = |result: Result<J::Head>| {
            wire::encode(&Reply { result: result.map_err(Into::into), is_reusable })
        };
        let mut reply = encode(result)?;
        if reply.len() > MAX_REPLY_BYTES {
            reply = encode(Err(Error::invalid("the request has more faults than can be listed")))?;
        }
        wire::send(socket, Frame::Message, &reply)?;
        wire::send(socket, Frame::Message, &body)?;
    }
}

/// The worker cannot print, so its parent logs the cause.
fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|cause| {
        let text = cause.downcast_ref::<String>().map(String::as_str);
        let text = text.or(cause.downcast_ref::<&str>().copied()).unwrap_or_default();
        Err(io::Error::other(format!("a worker panicked: {text}")).into())
    })
}
