//! Runs SPARQL in a process that can be killed: a fork, which shares the snapshot's memory.
//!
//! The parser cannot be interrupted, and a thread that overflows its stack or memory ends its whole
//! process.

mod child;
mod output;
mod pool;
mod process;
mod procfs;
mod system;
mod wire;

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::process::STACK_BYTES;
pub use self::system::lower_thread_priority;
use super::engine::Budget;
use crate::error::{Error, Result, StoppedError, TaskKind};
use crate::limits;
use crate::store::Snapshot;
use crate::util::cancellation::Cancellation;
use process::Attempt;
pub use wire::SentProblem;

/// Work for a worker. It may read the snapshot, and must not touch the ledger, Tokio or the log.
pub trait Job: Serialize + DeserializeOwned + Sync + 'static {
    /// What is said about the result, beside its bytes.
    type Head: Serialize + DeserializeOwned + Send;

    /// Whether a long result leaves the worker in chunks, for [`run_streaming`].
    const STREAMS: bool = false;

    fn run(&self, snapshot: &Snapshot, budget: &Budget, out: &mut dyn Write) -> Result<Self::Head>;
}

/// Whether a job's caller has gone, or the process is stopping.
fn is_abandoned(cancellation: &Cancellation) -> bool {
    cancellation.is_cancelled() || STOPPING.load(Ordering::Relaxed)
}

static STOPPING: AtomicBool = AtomicBool::new(false);
/// Every job holds it for reading, so that [`stop_workers`] can wait for them all.
static RUNNING: RwLock<()> = RwLock::new(());

/// Blocks until the job's whole result is here, or until its worker is dead and reaped.
pub fn run<J: Job>(
    snapshot: &Arc<Snapshot>,
    job: &J,
    cancellation: &Cancellation,
) -> Result<(J::Head, Vec<u8>)> {
    const { assert!(!J::STREAMS, "its chunks would be lost") };
    run_streaming(snapshot, job, cancellation, &mut |_| Ok(()))
}

/// Like [`run`], but `take` gets the start of a long result as it is written. The rest is returned.
pub fn run_streaming<J: Job>(
    snapshot: &Arc<Snapshot>,
    job: &J,
    cancellation: &Cancellation,
    take: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<(J::Head, Vec<u8>)> {
    let _running = RUNNING.read().unwrap_or_else(PoisonError::into_inner);
    let deadline = limits::current().sparql_time.0.map(|time| Instant::now() + time);
    let request = wire::encode(job)?;
    loop {
        if is_abandoned(cancellation) {
            return Err(Overrun::Abandoned.into());
        }
        let mut worker = pool::take::<J>(snapshot)?;
        match worker.attempt(&request, deadline, cancellation, take)? {
            Attempt::Stalled => {}
            Attempt::Answered(reply, body) => {
                let reply: wire::Reply<J::Head> = wire::decode(&reply)?;
                if reply.is_reusable {
                    pool::keep::<J>(snapshot, worker);
                }
                return Ok((reply.result?, body));
            }
        }
    }
}

/// Kills and reaps every worker. No job runs afterwards.
pub fn stop_workers() {
    STOPPING.store(true, Ordering::Relaxed);
    let _alone = RUNNING.write().unwrap_or_else(PoisonError::into_inner);
    pool::retire(|_| true);
}

/// What a job ran out of.
#[derive(Clone, Copy)]
pub enum Overrun {
    Time,
    Memory,
    Stack,
    ResultSize,
    /// The client disconnected.
    Abandoned,
}

impl From<Overrun> for Error {
    fn from(overrun: Overrun) -> Self {
        let (limits, task) = (limits::current(), TaskKind::Sparql);
        Self::Stopped(match overrun {
            Overrun::Time => {
                StoppedError::Timeout { task, limit: limits.sparql_time.0.unwrap_or_default() }
            }
            Overrun::Memory => {
                StoppedError::OutOfMemory { task, limit_bytes: limits.sparql_memory.0 as u64 }
            }
            Overrun::Stack => StoppedError::StackOverflow { task },
            Overrun::ResultSize => {
                StoppedError::ResultTooLarge { task, limit_bytes: limits.sparql_result.0 as u64 }
            }
            Overrun::Abandoned => StoppedError::Cancelled { task },
        })
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::store::Store;

    static LOCK: Mutex<()> = Mutex::new(());

    #[derive(Serialize, serde::Deserialize)]
    struct Locking;

    impl Job for Locking {
        type Head = u32;

        fn run(&self, _: &Snapshot, _: &Budget, _: &mut dyn Write) -> Result<u32> {
            drop(LOCK.lock());
            Ok(std::process::id())
        }
    }

    #[test]
    fn a_worker_that_inherits_a_held_lock_is_replaced() {
        let snapshot = Store::in_memory().unwrap().snapshot().unwrap();
        let held = LOCK.lock();
        pool::keep::<Locking>(&snapshot, pool::take::<Locking>(&snapshot).unwrap());
        drop(held);
        let answerer = || run(&snapshot, &Locking, &Cancellation::default()).unwrap().0;
        assert_ne!(answerer(), std::process::id());
    }
}
