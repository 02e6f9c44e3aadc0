//! How long a transfer may keep the server waiting.

use std::time::Duration;

use tokio::time::Instant;

use crate::limits;

/// Stall time accumulates; each byte credits 1/`min_rate` seconds. This catches both a long pause
/// and a trickle.
#[derive(Default)]
pub struct MinRateTimer {
    stalled: Duration,
    waiting_since: Option<Instant>,
}

impl MinRateTimer {
    pub fn wait(&mut self) {
        self.waiting_since.get_or_insert_with(Instant::now);
    }

    pub fn advance(&mut self, bytes: usize) {
        if let Some(since) = self.waiting_since.take() {
            self.stalled += since.elapsed();
        }
        if !self.stalled.is_zero() {
            let rate = limits::current().min_rate.0;
            let credit = Duration::from_secs_f64(bytes as f64 / rate as f64);
            self.stalled = self.stalled.saturating_sub(credit);
        }
    }

    /// How far behind the transfer is, if it is being waited for.
    pub fn lag(&self) -> Option<Duration> {
        self.waiting_since.map(|since| self.stalled + since.elapsed())
    }
}
