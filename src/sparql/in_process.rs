//! Runs a job without a fork, under a budget that bounds its time and memory.

use std::io::{self, Write};
use std::thread;

use super::engine::{Budget, cost};
use super::worker::{Job, Overrun, STACK_BYTES, lower_thread_priority};
use crate::error::Result;
use crate::limits;
use crate::store::Snapshot;

/// About 2 ms: little enough for a thread that also answers checks.
pub(super) const INLINE_WORK: u64 = 2_000_000;
/// About 100 ms. Beside more than this, a fork costs little.
const THREAD_WORK: u64 = 100_000_000;
/// A vector may hold twice the bytes that were charged for it, and be copied once.
const BYTES_PER_UNIT: u64 = 4;

/// A job's head and bytes, or `None` if it needs more than the budget.
pub type Attempted<J> = Option<Result<(<J as Job>::Head, Vec<u8>)>>;

/// On the calling thread, which needs a stack of [`INLINE_STACK_BYTES`].
pub fn run_inline<J: Job>(snapshot: &Snapshot, job: &J) -> Attempted<J> {
    run_within(INLINE_WORK, snapshot, job)
}

pub const INLINE_STACK_BYTES: usize = 8 << 20;

/// With a larger budget, on a thread that has a worker's low priority.
pub fn run_on_thread<J: Job>(snapshot: &Snapshot, job: &J) -> Attempted<J> {
    let work = || {
        lower_thread_priority();
        run_within(THREAD_WORK, snapshot, job)
    };
    on_thread(INLINE_STACK_BYTES, work).ok()?
}

/// For a host program, which must not be forked. Only the time of evaluation is limited.
pub fn run_trusted<T: Send>(work: impl FnOnce(&Budget) -> Result<T> + Send) -> Result<T> {
    on_thread(STACK_BYTES, || work(&Budget::of_time(limits::current().sparql_time.0)))?
}

fn on_thread<T: Send>(stack_bytes: usize, work: impl FnOnce() -> T + Send) -> io::Result<T> {
    thread::scope(|scope| {
        let builder = thread::Builder::new().name("sparql".into()).stack_size(stack_bytes);
        let thread = builder.spawn_scoped(scope, work)?;
        Ok(thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause)))
    })
}

fn run_within<J: Job>(work: u64, snapshot: &Snapshot, job: &J) -> Attempted<J> {
    let limits = limits::current();
    let time = limits.sparql_time.0.and_then(|time| time.as_nanos().try_into().ok());
    let work = work.min(limits.sparql_memory.0 as u64 / BYTES_PER_UNIT).min(time.unwrap_or(work));
    let budget = Budget::of_work(work);
    let mut out = ChargedOutput { budget: &budget, bytes: Vec::new() };
    let head = job.run(snapshot, &budget, &mut out);
    if budget.is_exceeded() {
        return None;
    }
    let fits = out.bytes.len() <= limits.sparql_result.0;
    Some(head.and_then(
        |head| if fits { Ok((head, out.bytes)) } else { Err(Overrun::ResultSize.into()) },
    ))
}

struct ChargedOutput<'a> {
    budget: &'a Budget,
    bytes: Vec<u8>,
}

impl Write for ChargedOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.budget
            .spend(cost::NEW_BYTE * bytes.len() as u64)
            .map_err(|_| io::ErrorKind::QuotaExceeded)?;
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
