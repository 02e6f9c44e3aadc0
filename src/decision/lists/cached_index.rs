//! A lazily built list index that survives small changes.

use std::sync::{Arc, OnceLock};

use foldhash::HashSet;

use super::Found;
use crate::rdf::Node;

/// Beyond this many, checking each takes longer than the list does.
const MAX_CHANGED: usize = 256;

/// An index that is built on first use. Its entries for users or resources that have changed since
/// are stale, so each of those is checked individually.
pub struct CachedIndex<T> {
    built: Arc<OnceLock<T>>,
    changed: Arc<HashSet<Node>>,
}

impl<T> CachedIndex<T> {
    pub fn get_or_build(&self, build: impl FnOnce() -> T) -> &T {
        self.built.get_or_init(build)
    }

    /// Marks nodes as stale. Returns false if the index is dropped instead, to be rebuilt.
    pub fn record_changes<'n>(&mut self, changed: impl ExactSizeIterator<Item = &'n Node>) -> bool {
        let is_kept =
            self.built.get().is_some() && self.changed.len() + changed.len() <= MAX_CHANGED;
        if is_kept {
            Arc::make_mut(&mut self.changed).extend(changed.cloned());
        } else {
            *self = Self::default();
        }
        is_kept
    }

    /// A list in the order of names, with each node that has changed as `check` finds it.
    pub fn corrected<'a>(
        &'a self,
        listed: impl Iterator<Item = Found<'a>>,
        check: impl Fn(&'a Node) -> Option<Found<'a>>,
    ) -> Vec<Found<'a>> {
        let kept: Vec<Found> = listed.filter(|found| !self.changed.contains(found.node)).collect();
        let mut checked: Vec<Found> = self.changed.iter().filter_map(check).collect();
        if checked.is_empty() {
            return kept;
        }
        checked.sort_unstable_by_key(|found| found.name);
        let (mut all, mut rest) = (Vec::with_capacity(kept.len() + checked.len()), &kept[..]);
        for found in checked {
            let earlier;
            (earlier, rest) = rest.split_at(rest.partition_point(|it| it.name < found.name));
            all.extend_from_slice(earlier);
            all.push(found);
        }
        all.extend_from_slice(rest);
        all
    }
}

impl<T> Default for CachedIndex<T> {
    fn default() -> Self {
        Self { built: Arc::default(), changed: Arc::default() }
    }
}

impl<T> Clone for CachedIndex<T> {
    fn clone(&self) -> Self {
        Self { built: Arc::clone(&self.built), changed: Arc::clone(&self.changed) }
    }
}
