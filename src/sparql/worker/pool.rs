//! Idle workers, kept briefly so that a run of queries on one snapshot pays for one fork.

use std::any::TypeId;
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::Job;
use super::process::Worker;
use crate::error::Result;
use crate::store::Snapshot;

const IDLE_TIME: Duration = Duration::from_secs(3);

pub struct Idle {
    worker: Worker,
    job: TypeId,
    /// Keeps the address from being used for another snapshot.
    snapshot: Weak<Snapshot>,
    since: Instant,
}

static IDLE: Mutex<Vec<Idle>> = Mutex::new(Vec::new());

/// A worker that holds this very snapshot, and does jobs of this type.
pub fn take<J: Job>(snapshot: &Arc<Snapshot>) -> Result<Worker> {
    let fits = |idle: &Idle| {
        idle.snapshot.as_ptr() == Arc::as_ptr(snapshot) && idle.job == TypeId::of::<J>()
    };
    retire(|idle| !fits(idle));
    let found = idle().pop_if(|idle| fits(idle));
    found.map_or_else(|| Worker::start::<J>(snapshot), |idle| Ok(idle.worker))
}

pub fn keep<J: Job>(snapshot: &Arc<Snapshot>, worker: Worker) {
    static JANITOR: Once = Once::new();
    JANITOR.call_once(|| {
        let sweep = || loop {
            thread::sleep(IDLE_TIME / 3);
            retire(|idle| idle.since.elapsed() > IDLE_TIME);
        };
        // Without it, idle workers only last until the next snapshot.
        thread::Builder::new().name("sparql-idle".into()).spawn(sweep).ok();
    });
    let (job, snapshot) = (TypeId::of::<J>(), Arc::downgrade(snapshot));
    idle().push(Idle { worker, job, snapshot, since: Instant::now() });
}

pub fn retire(is_due: impl Fn(&Idle) -> bool) {
    let due: Vec<Idle> = idle().extract_if(.., |idle| is_due(idle)).collect();
    // Outside the lock, since it waits for each to die.
    drop(due);
}

fn idle() -> MutexGuard<'static, Vec<Idle>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}
