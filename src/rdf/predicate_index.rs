//! The triples of one predicate by object, with the counts that the query planner needs.

use imbl::OrdSet;

use super::{Node, SharedMap};

/// An object with at least this many subjects has its count stored. Others are counted on demand.
const FREQUENT: usize = 32;

/// Cloning takes constant time, and the counts are exact after every change.
#[derive(Clone, Default)]
pub struct PredicateIndex {
    /// Object and subject.
    pairs: OrdSet<(Node, Node)>,
    pub(super) distinct_subjects: usize,
    distinct_objects: usize,
    frequent_objects: SharedMap<Node, usize>,
}

impl PredicateIndex {
    pub fn triples(&self) -> usize {
        self.pairs.len()
    }

    pub fn distinct_subjects(&self) -> usize {
        self.distinct_subjects
    }

    pub fn distinct_objects(&self) -> usize {
        self.distinct_objects
    }

    /// How many triples have this object.
    pub fn count(&self, object: &Node) -> usize {
        if self.pairs.is_empty() {
            return 0;
        }
        let stored = self.frequent_objects.get(object).copied();
        stored.unwrap_or_else(|| self.with_object(object).count())
    }

    /// Every object and subject.
    pub fn pairs(&self) -> impl Iterator<Item = &(Node, Node)> {
        self.pairs.iter()
    }

    pub fn with_object<'a>(
        &'a self,
        object: &Node,
    ) -> impl Iterator<Item = &'a (Node, Node)> + use<'a> {
        let object = object.clone();
        self.pairs.range((object.clone(), Node::lowest())..).take_while(move |(o, _)| *o == object)
    }

    /// Takes object and subject pairs. The caller counts the subjects.
    pub(super) fn insert_all(&mut self, mut pairs: Vec<(Node, Node)>) {
        // In order, the inserts stay within cached tree nodes.
        pairs.sort_unstable();
        let before = self.clone();
        let mut pairs = pairs.into_iter().peekable();
        while let Some((object, _)) = pairs.peek() {
            let (object, length) = (object.clone(), self.pairs.len());
            while let Some(pair) = pairs.next_if(|(next, _)| *next == object) {
                self.pairs.insert(pair);
            }
            let count = before.count(&object);
            self.recount(&object, count, count + self.pairs.len() - length);
        }
    }

    pub(super) fn remove(&mut self, object: &Node, subject: &Node) {
        let count = self.count(object);
        if self.pairs.remove(&(object.clone(), subject.clone())).is_some() {
            self.recount(object, count, count - 1);
        }
    }

    fn recount(&mut self, object: &Node, before: usize, after: usize) {
        self.distinct_objects += usize::from(after > 0);
        self.distinct_objects -= usize::from(before > 0);
        if after >= FREQUENT {
            self.frequent_objects.insert(object.clone(), after);
        } else if before >= FREQUENT {
            self.frequent_objects.remove(object);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::rdf::{ChangeSet, Graph, Node, Triple};

    #[test]
    fn counts_follow_every_change() {
        let mut rng = fastrand::Rng::with_seed(16);
        let node = |number: usize| Node::iri(format!("urn:n{number}"));
        let (mut graph, mut model) = (Graph::default(), BTreeSet::new());
        let mut largest = 0;
        for _ in 0..200 {
            let mut triple = || Triple {
                subject: node(rng.usize(..70)),
                predicate: node(rng.usize(..2)),
                object: node(rng.usize(..3).pow(2) * rng.usize(..30)),
            };
            let toggled: BTreeSet<Triple> = (0..40).map(|_| triple()).collect();
            let (removed, added) = toggled.iter().cloned().partition(|it| model.contains(it));
            graph = graph.changed(&ChangeSet { added, removed, ..ChangeSet::default() });
            model = &model ^ &toggled;

            let Some((_, index)) = graph.predicate_index(&node(0)) else { continue };
            let triples = || model.iter().filter(|it| it.predicate == node(0));
            let subjects: BTreeSet<_> = triples().map(|it| &it.subject).collect();
            let objects: BTreeSet<_> = triples().map(|it| &it.object).collect();
            assert_eq!(index.triples(), triples().count());
            assert_eq!(index.distinct_subjects(), subjects.len());
            assert_eq!(index.distinct_objects(), objects.len());
            let count = triples().filter(|it| it.object == node(0)).count();
            assert_eq!(index.count(&node(0)), count);
            largest = largest.max(count);
        }
        assert!(largest > super::FREQUENT);
    }
}
