//! Bounds on the time and the results of one validation.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Result, StoppedError, TaskKind};
use crate::util::cancellation::Cancellation;

const MAX_RESULTS: usize = 200_000;
const STEPS_PER_CLOCK_READ: usize = 4096;

/// Shared by the threads of a validation. The default has no bounds.
#[derive(Default)]
pub struct Budget {
    deadline: Option<(Instant, Duration)>,
    cancellation: Cancellation,
    max_results: Option<usize>,
    results: AtomicUsize,
}

impl Budget {
    /// The budget of a request to the server.
    pub fn bounded(time: Option<Duration>, cancellation: &Cancellation) -> Self {
        Self {
            deadline: time.map(|time| (Instant::now() + time, time)),
            cancellation: cancellation.clone(),
            max_results: Some(MAX_RESULTS),
            results: AtomicUsize::new(0),
        }
    }

    pub(super) fn check_time(&self) -> Result<()> {
        match self.deadline {
            Some((end, time)) if Instant::now() > end => {
                Err(StoppedError::Timeout { task: TaskKind::Validation, limit: time }.into())
            }
            _ if self.cancellation.is_cancelled() => {
                Err(StoppedError::Cancelled { task: TaskKind::Validation }.into())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn count_result(&self) -> Result<()> {
        match self.max_results {
            Some(max) if self.results.fetch_add(1, Ordering::Relaxed) >= max => {
                Err(StoppedError::TooManyValidationResults { limit: max }.into())
            }
            _ => Ok(()),
        }
    }
}

/// One thread's count of steps, so that the clock is seldom read.
pub struct Meter<'a> {
    pub budget: &'a Budget,
    steps: usize,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, steps: 0 }
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps < STEPS_PER_CLOCK_READ {
            return Ok(());
        }
        self.steps = 0;
        self.budget.check_time()
    }
}
