//! The graphs beside the data: users' own, and what each source states.

use std::collections::BTreeMap;
use std::ops::Bound;

use imbl::OrdMap;

use crate::rdf::{ChangeSet, Graph, Indexing, Node, vocab};

/// The source of every write that names no other.
pub const LOCAL: &str = "local";

/// What a graph's name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphKind<'a> {
    Data,
    /// A graph of the user's own, which never bears on a decision.
    Own,
    Source(&'a str),
    /// The records of deactivated users, which only the store writes.
    Deactivations,
    /// The ontology, the inferred graph, any other name in their namespace, and what is no IRI.
    Reserved,
}

impl<'a> GraphKind<'a> {
    pub fn of(name: &'a Node) -> Self {
        match name.as_iri() {
            Some(vocab::DATA_GRAPH) => Self::Data,
            Some(vocab::DEACTIVATIONS_GRAPH) => Self::Deactivations,
            Some(iri) if !iri.starts_with(vocab::RESERVED_GRAPHS) => Self::Own,
            iri => iri
                .and_then(|it| it.strip_prefix(vocab::SOURCE_GRAPHS))
                .map_or(Self::Reserved, Self::Source),
        }
    }
}

pub fn source_graph(name: &str) -> Node {
    Node::iri([vocab::SOURCE_GRAPHS, name].concat())
}

/// Cloning takes constant time. A graph exists for as long as it has a triple.
#[derive(Clone, Default)]
pub struct NamedGraphs(OrdMap<String, (Node, Graph)>);

impl NamedGraphs {
    pub fn get(&self, name: &Node) -> Option<&Graph> {
        self.0.get(name.as_iri()?).map(|(_, graph)| graph)
    }

    pub fn get_or_empty(&self, name: &Node) -> &Graph {
        self.get(name).unwrap_or(Graph::empty())
    }

    /// In the order of their IRIs.
    pub fn iter(&self) -> impl Iterator<Item = (&Node, &Graph)> {
        self.0.values().map(|(name, graph)| (name, graph))
    }

    pub fn own(&self) -> impl Iterator<Item = (&Node, &Graph)> {
        self.iter().filter(|(name, _)| GraphKind::of(name) == GraphKind::Own)
    }

    /// Until a store has had a source, [`LOCAL`] has no graph, and states all the data.
    pub fn has_sources(&self) -> bool {
        self.sources().next().is_some()
    }

    /// In the order of their names.
    pub fn sources(&self) -> impl Iterator<Item = (&str, &Graph)> {
        let from_prefix =
            self.0.range::<_, str>((Bound::Included(vocab::SOURCE_GRAPHS), Bound::Unbounded));
        from_prefix
            .map_while(|(iri, (_, graph))| Some((iri.strip_prefix(vocab::SOURCE_GRAPHS)?, graph)))
    }

    pub fn source(&self, name: &str) -> Option<&Graph> {
        self.get(&source_graph(name))
    }

    /// The sources that state a triple.
    pub fn sources_of(&self, subject: &Node, predicate: &Node, object: &Node) -> Vec<&str> {
        let stating =
            self.sources().filter(|(_, graph)| graph.contains(subject, predicate, object));
        stating.map(|(name, _)| name).collect()
    }

    /// `indexing` is for the users' new graphs. Sources' graphs are seldom searched, so indexing
    /// them lazily saves most of their memory.
    pub fn changed(&self, changes: &BTreeMap<Node, ChangeSet>, indexing: Indexing) -> Self {
        let mut next = self.clone();
        for (name, changes) in changes {
            let indexing = match GraphKind::of(name) {
                GraphKind::Own => indexing,
                GraphKind::Source(_) | GraphKind::Deactivations => Indexing::Lazy,
                GraphKind::Data | GraphKind::Reserved => continue,
            };
            let graph = self.get(name).unwrap_or(&Graph::new(indexing)).changed(changes);
            if graph.subject_count() == 0 {
                next.0.remove(name.value());
            } else {
                next.0.insert(name.value().to_owned(), (name.clone(), graph));
            }
        }
        next
    }
}
