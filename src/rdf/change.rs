//! Triples, and the difference between two graphs.

use std::collections::BTreeMap;
use std::fmt;

use foldhash::{HashSet, HashSetExt};

use super::{Description, Graph, Node, vocab};

/// A subject, a predicate and an object.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Triple {
    pub subject: Node,
    pub predicate: Node,
    pub object: Node,
}

impl Triple {
    pub fn new(subject: &Node, predicate: &Node, object: &Node) -> Self {
        Self { subject: subject.clone(), predicate: predicate.clone(), object: object.clone() }
    }
}

/// One N-Triples statement, without the line end.
impl fmt::Display for Triple {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {} .", self.subject, self.predicate, self.object)
    }
}

/// The triples that one step adds and removes.
///
/// It is minimal: no added triple was there before, and every removed one was.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ChangeSet {
    pub added: Vec<Triple>,
    pub removed: Vec<Triple>,
    /// The changes to named graphs, where the rest is about the data.
    pub graphs: BTreeMap<Node, Self>,
}

impl ChangeSet {
    /// What turns an empty graph into `graph`.
    pub fn adding(graph: &Graph) -> Self {
        let added = graph.triples().map(|(s, p, o)| Triple::new(s, p, o)).collect();
        Self { added, ..Self::default() }
    }

    /// What deleting and then inserting some triples does to `graph`.
    pub fn of_edit(graph: &Graph, mut removed: Vec<Triple>, mut added: Vec<Triple>) -> Self {
        for triples in [&mut removed, &mut added] {
            triples.sort_unstable();
            triples.dedup();
        }
        let is_stored = |it: &Triple| graph.contains(&it.subject, &it.predicate, &it.object);
        removed.retain(|triple| is_stored(triple) && added.binary_search(triple).is_err());
        added.retain(|triple| !is_stored(triple));
        Self { added, removed, ..Self::default() }
    }

    /// Appends `next`, a change to the graph that this one leaves. Named graphs are not combined.
    pub fn append(&mut self, mut next: Self) {
        fn cancel(earlier: &mut Vec<Triple>, later: &mut Vec<Triple>) {
            if earlier.is_empty() || later.is_empty() {
                return;
            }
            let mut unmatched: HashSet<Triple> = later.iter().cloned().collect();
            earlier.retain(|triple| !unmatched.remove(triple));
            later.retain(|triple| unmatched.contains(triple));
        }
        cancel(&mut self.added, &mut next.removed);
        cancel(&mut self.removed, &mut next.added);
        self.added.append(&mut next.added);
        self.removed.append(&mut next.removed);
    }

    pub fn inverse(self) -> Self {
        let graphs = self.graphs.into_iter().map(|(name, it)| (name, it.inverse())).collect();
        Self { added: self.removed, removed: self.added, graphs }
    }

    /// The triples added and removed, in the data and in users' graphs. The graphs of sources and
    /// of the reasoner mostly repeat the data, so they are left out.
    pub fn counts(&self) -> (usize, usize) {
        let own = self
            .graphs
            .iter()
            .filter(|(name, _)| !name.value().starts_with(vocab::RESERVED_GRAPHS));
        let all = own.map(|(_, changes)| changes).chain([self]);
        all.fold((0, 0), |(added, removed), it| {
            (added + it.added.len(), removed + it.removed.len())
        })
    }

    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty() && self.graphs.values().all(Self::is_empty)
    }

    /// Every triple of the data that changes, either way.
    pub fn triples(&self) -> impl Iterator<Item = &Triple> {
        self.added.iter().chain(&self.removed)
    }

    /// The subjects of the changed triples, each once. They keep their order, which after a large
    /// change is the order in which they lie in memory.
    pub fn subjects(&self) -> Vec<Node> {
        let mut subjects: Vec<&Node> = self.triples().map(|triple| &triple.subject).collect();
        subjects.dedup();
        let mut seen = HashSet::with_capacity(subjects.len());
        subjects.into_iter().filter(|subject| seen.insert(*subject)).cloned().collect()
    }

    /// Records what turns one description of `subject` into another.
    pub fn record(&mut self, subject: &Node, before: &Description, after: &Description) {
        let triple = |(predicate, object): &(Node, Node)| Triple::new(subject, predicate, object);
        self.added.extend(after.without(before).map(triple));
        self.removed.extend(before.without(after).map(triple));
    }
}
