//! Clocks and summaries.

use std::time::{Duration, Instant};

use anyhow::Result;

pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(Duration, T)> {
    let start = Instant::now();
    work().map(|value| (start.elapsed(), value))
}

/// The median time of several runs.
pub fn median_of(runs: usize, mut work: impl FnMut() -> Result<()>) -> Result<Duration> {
    let times = (0..runs).map(|_| Ok(timed(&mut work)?.0));
    Ok(percentile(&mut times.collect::<Result<Vec<_>>>()?, 50))
}

/// The times of the round with the median ratio. Two things that are compared take turns, since
/// the machine's speed drifts.
pub fn by_turns(
    mut ours: impl FnMut() -> Result<Duration>,
    mut theirs: impl FnMut() -> Result<Duration>,
) -> Result<(Duration, Duration)> {
    median_round(|| Ok((ours()?, theirs()?)), |(ours, theirs)| ours.div_duration_f64(*theirs))
}

pub fn median_round<T>(round: impl FnMut() -> Result<T>, ratio: impl Fn(&T) -> f64) -> Result<T> {
    const ROUNDS: usize = 5;
    let mut rounds = std::iter::repeat_with(round).take(ROUNDS).collect::<Result<Vec<_>>>()?;
    rounds.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
    Ok(rounds.swap_remove(ROUNDS / 2))
}

/// There must be at least one time.
pub fn percentile(times: &mut [Duration], percent: usize) -> Duration {
    times.sort_unstable();
    times[(times.len() * percent / 100).min(times.len() - 1)]
}
