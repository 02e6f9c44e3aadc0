//! Everything a graph says about one subject.

use std::sync::{Arc, LazyLock};

use super::Node;

const MAX_LINEAR_SCAN: usize = 24;

/// The predicate and object pairs of one subject, sorted and without repeats.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Description(Arc<[(Node, Node)]>);

impl Description {
    pub fn new(mut pairs: Vec<(Node, Node)>) -> Self {
        pairs.sort();
        pairs.dedup();
        Self(pairs.into())
    }

    pub fn empty() -> &'static Self {
        static EMPTY: LazyLock<Description> = LazyLock::new(Description::default);
        &EMPTY
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn pairs(&self) -> &[(Node, Node)] {
        &self.0
    }

    /// The pairs that have this predicate.
    pub fn with(&self, predicate: &Node) -> &[(Node, Node)] {
        // A linear scan prefetches well, where each step of a binary search is a cache miss.
        if self.0.len() <= MAX_LINEAR_SCAN {
            let start = self.0.iter().position(|(p, _)| p == predicate);
            let rest = &self.0[start.unwrap_or(self.0.len())..];
            return &rest[..rest.iter().take_while(|(p, _)| p == predicate).count()];
        }
        let rest = &self.0[self.0.partition_point(|(p, _)| p < predicate)..];
        &rest[..rest.partition_point(|(p, _)| p == predicate)]
    }

    pub fn objects<'a>(
        &'a self,
        predicate: &Node,
    ) -> impl ExactSizeIterator<Item = &'a Node> + Clone + use<'a> {
        self.with(predicate).iter().map(|(_, object)| object)
    }

    pub fn object(&self, predicate: &Node) -> Option<&Node> {
        self.objects(predicate).next()
    }

    /// The value to show: the one without a language, else English, else the first by its tag.
    pub fn preferred(&self, predicate: &Node) -> Option<&Node> {
        match self.with(predicate) {
            [(_, only)] => Some(only),
            pairs => pairs.iter().map(|(_, object)| object).min_by_key(|object| {
                object.language().map(|tag| (tag.split('-').next() != Some("en"), tag))
            }),
        }
    }

    pub fn text(&self, predicate: &Node) -> Option<&str> {
        self.preferred(predicate).map(Node::value)
    }

    /// The values of a property, sorted, with commas between.
    pub fn listed(&self, predicate: &Node) -> String {
        let mut values: Vec<&str> = self.objects(predicate).map(Node::value).collect();
        values.sort_unstable();
        values.join(", ")
    }

    /// A boolean property. The write path stores only `true` and `false`.
    pub fn flag(&self, predicate: &Node) -> Option<bool> {
        self.text(predicate).map(|lexical| lexical == "true")
    }

    /// Whether a boolean property is present and true.
    pub fn is(&self, predicate: &Node) -> bool {
        self.flag(predicate) == Some(true)
    }

    pub fn contains(&self, predicate: &Node, object: &Node) -> bool {
        self.0.binary_search_by(|(p, o)| (p, o).cmp(&(predicate, object))).is_ok()
    }

    /// The pairs that `other` lacks.
    pub fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a (Node, Node)> {
        let mut theirs = other.0.iter().peekable();
        self.0.iter().filter(move |pair| {
            while theirs.next_if(|their| their < pair).is_some() {}
            theirs.peek() != Some(pair)
        })
    }
}
