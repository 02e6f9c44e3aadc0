//! Spreading work over the cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

/// `items.iter().map(work)`, with each core taking the next item when it is free.
pub fn in_parallel<'a, T: Sync, R: Send>(
    items: &'a [T],
    work: impl Fn(&'a T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let share = || {
        let positions = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        positions.map_while(|at| Some((at, work(items.get(at)?)))).collect::<Vec<_>>()
    };
    let cores = match items.len() {
        // Counting the cores reads files.
        ..=1 => 1,
        many => thread::available_parallelism().map_or(1, usize::from).min(many),
    };
    let mut done = thread::scope(|scope| {
        // If a thread cannot be had, the others do its share.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, share).ok();
        let others: Vec<_> = (1..cores).filter_map(spawn).collect();
        let mut done = share();
        done.extend(others.into_iter().flat_map(result_of));
        done
    });
    done.sort_unstable_by_key(|(at, _)| *at);
    done.into_iter().map(|(_, result)| result).collect()
}

/// Runs both closures, in parallel if there are enough `items` to pay for a thread.
pub fn both<A: Send, B>(
    items: usize,
    first: impl Fn() -> A + Sync,
    second: impl FnOnce() -> B,
) -> (A, B) {
    const MANY: usize = 5_000;
    thread::scope(|scope| {
        let other = (items >= MANY).then(|| thread::Builder::new().spawn_scoped(scope, &first));
        let second = second();
        (other.and_then(Result::ok).map_or_else(&first, result_of), second)
    })
}

fn result_of<T>(thread: thread::ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
}
