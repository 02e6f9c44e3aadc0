//! Transitive closure that ends on cycles and uses no recursion.

use std::hash::Hash;

use foldhash::HashSet;

/// `start` and everything that `next` leads to from there, each once, nearest first.
pub fn reachable<T, I>(start: impl IntoIterator<Item = T>, mut next: impl FnMut(&T) -> I) -> Vec<T>
where
    T: Clone + Eq + Hash,
    I: IntoIterator<Item = T>,
{
    let mut seen = HashSet::default();
    let mut found: Vec<T> = start.into_iter().filter(|item| seen.insert(item.clone())).collect();
    let mut visited = 0;
    while let Some(item) = found.get(visited) {
        let neighbours = next(item);
        found.extend(neighbours.into_iter().filter(|item| seen.insert(item.clone())));
        visited += 1;
    }
    found
}
