//! A bound on the work of one query.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::sparql::worker::Overrun;

/// Work between two looks at the clock.
const CLOCK_INTERVAL: u64 = 1_000_000;

/// Why evaluation ended early.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// A `LIMIT`, `ASK` or `EXISTS` has the rows that it needs.
    Enough,
    /// The [`Budget`] holds the error.
    Failed,
}

pub type Flow = Result<(), Stop>;

/// Work is counted in estimated nanoseconds, and every byte allocated costs at least one unit.
///
/// A failure is sticky: all later work fails too, so no row is ever made from a half result.
pub struct Budget {
    remaining: Cell<u64>,
    bound: Bound,
    failure: RefCell<Option<Error>>,
    is_exceeded: Cell<bool>,
}

enum Bound {
    Work,
    Deadline(Option<Instant>),
}

impl Budget {
    /// For a thread of the server.
    pub fn of_work(work: u64) -> Self {
        Self::new(work, Bound::Work)
    }

    /// For a worker, which its parent stops, or a library call.
    pub fn of_time(time: Option<Duration>) -> Self {
        Self::new(0, Bound::Deadline(time.and_then(|time| Instant::now().checked_add(time))))
    }

    fn new(work: u64, bound: Bound) -> Self {
        let (failure, is_exceeded) = Default::default();
        Self { remaining: Cell::new(work), bound, failure, is_exceeded }
    }

    pub fn limits_work(&self) -> bool {
        matches!(self.bound, Bound::Work)
    }

    /// Whether the work ran out. The query is then to be tried with more.
    pub fn is_exceeded(&self) -> bool {
        self.is_exceeded.get()
    }

    #[inline]
    pub fn spend(&self, work: u64) -> Flow {
        match self.remaining.get().checked_sub(work) {
            Some(remaining) => self.remaining.set(remaining),
            None => self.overdraw()?,
        }
        Ok(())
    }

    /// Like [`Self::spend`], for callers outside the executor.
    pub fn charge(&self, work: u64) -> Result<()> {
        self.spend(work).or_else(|_| self.result())
    }

    /// Gives up at once if work is limited to less than this.
    pub fn require(&self, work: u64) -> Flow {
        if self.limits_work() && work > self.remaining.get() { self.overdraw() } else { Ok(()) }
    }

    pub fn fail(&self, error: Error) -> Stop {
        self.remaining.set(0);
        self.failure.borrow_mut().get_or_insert(error);
        Stop::Failed
    }

    /// The first failure, if there was one.
    pub fn result(&self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    #[cold]
    fn overdraw(&self) -> Flow {
        if self.failure.borrow().is_some() {
            return Err(Stop::Failed);
        }
        match self.bound {
            Bound::Deadline(deadline) if deadline.is_none_or(|it| Instant::now() < it) => {
                self.remaining.set(CLOCK_INTERVAL);
                return Ok(());
            }
            Bound::Deadline(_) => {}
            Bound::Work => self.is_exceeded.set(true),
        }
        Err(self.fail(Overrun::Time.into()))
    }
}
