//! Summaries of lint and the guardrails, computed in the background and cached.

use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::time::Duration;

use crate::analysis::lint::{Code, lint};
use crate::console::guardrails;
use crate::store::Snapshot;

/// How long the home page waits for a summary before it renders without it.
const TIMEOUT: Duration = Duration::from_millis(300);

/// The number of lint findings for each code.
pub static FINDING_COUNTS: Summary<Vec<(Code, usize)>> = Summary::new(|snapshot| {
    let findings = lint(snapshot, &[]).findings;
    findings.chunk_by(|a, b| a.code == b.code).map(|group| (group[0].code, group.len())).collect()
});

pub static BROKEN_GUARDRAILS: Summary<Vec<String>> = Summary::new(guardrails::broken_names);

pub struct Summary<T> {
    compute: fn(&Snapshot) -> T,
    cache: Mutex<SummaryCache<T>>,
    finished: Condvar,
}

struct SummaryCache<T> {
    /// At most one run is in progress, however often the store changes.
    is_running: bool,
    latest: Option<(Weak<Snapshot>, T)>,
}

impl<T: Clone + Send> Summary<T> {
    const fn new(compute: fn(&Snapshot) -> T) -> Self {
        let cache = Mutex::new(SummaryCache { is_running: false, latest: None });
        Self { compute, cache, finished: Condvar::new() }
    }

    /// The summary of `snapshot`, or `None` if it is not ready in time.
    pub fn of(&'static self, snapshot: &Arc<Snapshot>) -> Option<T> {
        let key = Arc::downgrade(snapshot);
        let cached = |cache: &SummaryCache<T>| {
            cache.latest.as_ref().filter(|(of, _)| of.ptr_eq(&key)).map(|(_, it)| it.clone())
        };
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(summary) = cached(&cache) {
            return Some(summary);
        }
        if !cache.is_running {
            let snapshot = snapshot.clone();
            cache.is_running =
                std::thread::Builder::new().spawn(move || self.run(&snapshot)).is_ok();
        }
        let waited = self.finished.wait_timeout_while(cache, TIMEOUT, |cache| cache.is_running);
        cached(&waited.unwrap_or_else(PoisonError::into_inner).0)
    }

    fn run(&self, snapshot: &Arc<Snapshot>) {
        // A panic must not leave `is_running` set for ever.
        let compute = std::panic::AssertUnwindSafe(|| (self.compute)(snapshot));
        let latest =
            std::panic::catch_unwind(compute).ok().map(|it| (Arc::downgrade(snapshot), it));
        *self.cache.lock().unwrap_or_else(PoisonError::into_inner) =
            SummaryCache { is_running: false, latest };
        self.finished.notify_all();
    }
}
