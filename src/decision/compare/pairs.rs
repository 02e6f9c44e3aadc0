//! Matches entities across two revisions.

use foldhash::HashMap;

use super::Both;
use crate::rdf::Node;

/// Pairs items by IRI, and those that are left by name. Every item is in one pair.
pub fn pair_up<'a, T: Copy>(
    [before, after]: Both<Vec<T>>,
    identify: impl Fn(T) -> (&'a Node, &'a str),
) -> Vec<Both<Option<T>>> {
    let mut by_iri: HashMap<&Node, T> = before.into_iter().map(|it| (identify(it).0, it)).collect();
    let mut pairs: Vec<_> =
        after.into_iter().map(|it| [by_iri.remove(identify(it).0), Some(it)]).collect();
    let mut by_name: HashMap<&str, T> =
        by_iri.into_values().map(|it| (identify(it).1, it)).collect();
    for pair in &mut pairs {
        if let [None, Some(new)] = *pair {
            pair[0] = by_name.remove(identify(new).1);
        }
    }
    pairs.extend(by_name.into_values().map(|gone| [Some(gone), None]));
    pairs
}
