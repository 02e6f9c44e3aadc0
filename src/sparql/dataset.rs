//! A snapshot as an RDF dataset. The default graph is the union of the data, the ontology and the
//! inferred triples. Those three are named graphs too, beside the users' and the sources'.

use std::sync::LazyLock;

use oxigraph::model::NamedNode;
use serde::{Deserialize, Serialize};
use spargebra::algebra::{GraphPattern, QueryDataset};

use super::engine::{Budget, cost};
use super::in_process::INLINE_WORK;
use super::terms::predicate_constant;
use super::walk::{Visitor, walk};
use crate::error::Result;
use crate::model::ontology;
use crate::rdf::{Graph, Node, vocab};
use crate::store::Snapshot;

/// The data, the ontology and the inferred triples.
pub static GRAPH_NAMES: LazyLock<[Node; 3]> = LazyLock::new(|| {
    [vocab::DATA_GRAPH, vocab::ONTOLOGY_GRAPH, vocab::INFERRED_GRAPH].map(Node::iri)
});

/// A generous estimate, for telling whether a graph is large.
const TRIPLES_PER_SUBJECT: usize = 20;

/// The IRIs of the graphs that a caller chooses beside a request's text.
#[derive(Clone, Serialize, Deserialize)]
pub struct Graphs {
    pub default: Vec<String>,
    pub named: Vec<String>,
}

impl From<&Graphs> for QueryDataset {
    fn from(Graphs { default, named }: &Graphs) -> Self {
        let nodes = |iris: &[String]| iris.iter().map(NamedNode::new_unchecked).collect();
        Self { default: nodes(default), named: Some(nodes(named)) }
    }
}

fn built_in_graphs(snapshot: &Snapshot) -> [&Graph; 3] {
    [&snapshot.model.stated, ontology(), snapshot.inferred()]
}

/// The graph with this name, of whatever kind.
pub fn find_graph<'a>(snapshot: &'a Snapshot, name: &Node) -> Option<&'a Graph> {
    match GRAPH_NAMES.iter().position(|it| it == name) {
        Some(at) => Some(built_in_graphs(snapshot)[at]),
        None => snapshot.model.graphs.get(name),
    }
}

/// The name of every graph, the built-in ones first.
pub fn graph_names(snapshot: &Snapshot) -> impl Iterator<Item = &Node> {
    GRAPH_NAMES.iter().chain(snapshot.model.graphs.iter().map(|(name, _)| name))
}

/// The graphs that one pattern can read.
#[derive(Default)]
pub struct Dataset<'a> {
    pub default: Vec<&'a Graph>,
    /// Whether two graphs of `default` may hold the same triple. The built-in ones never do.
    pub default_overlaps: bool,
    /// Sorted by IRI.
    pub named: Vec<(Node, &'a Graph)>,
    /// Always all three, whichever were chosen.
    pub built_in: Vec<&'a Graph>,
    /// The users' and sources' graphs among `default` and `named`.
    pub others: Vec<&'a Graph>,
}

impl<'a> Dataset<'a> {
    /// The usual default graph, and no named graphs.
    pub fn of(snapshot: &'a Snapshot) -> Self {
        let graphs = built_in_graphs(snapshot);
        Self { default: graphs.into(), built_in: graphs.into(), ..Self::default() }
    }

    /// `choice` is what `FROM` and `FROM NAMED` say. Named graphs that the pattern cannot reach are
    /// left out, so that their number costs it nothing.
    pub fn for_pattern(
        snapshot: &'a Snapshot,
        pattern: &mut GraphPattern,
        choice: Option<&QueryDataset>,
        budget: &Budget,
    ) -> Result<Self> {
        let mut clauses = GraphClauses::default();
        walk(pattern, &mut clauses)?;
        let nodes = |names: &[NamedNode]| names.iter().cloned().map(Node::new).collect::<Vec<_>>();
        let mut dataset = Self::of(snapshot);
        if let Some(choice) = choice {
            let graphs = dataset.find_all(snapshot, nodes(&choice.default), budget)?;
            dataset.default_overlaps = graphs.len() > 1 && !dataset.others.is_empty();
            dataset.default = graphs.into_iter().map(|(_, graph)| graph).collect();
        }
        let names = match (choice.and_then(|it| it.named.as_deref()), clauses.has_variable) {
            (Some(chosen), true) => nodes(chosen),
            (Some(chosen), false) => {
                nodes(chosen).into_iter().filter(|it| clauses.names.contains(it)).collect()
            }
            (None, true) => graph_names(snapshot).cloned().collect(),
            (None, false) => clauses.names,
        };
        dataset.named = dataset.find_all(snapshot, names, budget)?;
        Ok(dataset)
    }

    /// The graphs of these names that exist, each once, sorted by IRI.
    fn find_all(
        &mut self,
        snapshot: &'a Snapshot,
        mut names: Vec<Node>,
        budget: &Budget,
    ) -> Result<Vec<(Node, &'a Graph)>> {
        budget.charge(cost::NAMED_GRAPH * names.len() as u64)?;
        names.sort_unstable_by(|a, b| a.value().cmp(b.value()));
        names.dedup();
        let mut found = Vec::new();
        for name in names {
            let Some(graph) = find_graph(snapshot, &name) else { continue };
            if !GRAPH_NAMES.contains(&name) {
                // Reading it may build an index, which the server's own threads must not wait for.
                if graph.indexing().defers(graph.subject_count() * TRIPLES_PER_SUBJECT) {
                    budget.charge(INLINE_WORK + 1)?;
                }
                self.others.push(graph);
            }
            found.push((name, graph));
        }
        Ok(found)
    }

    pub fn named_graph(&self, name: &Node) -> Option<&'a Graph> {
        let at = self.named.binary_search_by(|(it, _)| it.value().cmp(name.value())).ok()?;
        Some(self.named[at].1)
    }

    pub fn has_predicate(&self, predicate: &Node) -> bool {
        self.searched().any(|graph| graph.predicate_index(predicate).is_some())
    }

    /// Whether a built-in or a chosen graph has a triple that fits. `None` stands for anything.
    pub fn has(
        &self,
        subject: Option<&Node>,
        predicate: Option<&Node>,
        object: Option<&Node>,
    ) -> bool {
        self.searched().any(|graph| graph.matching(subject, predicate, object).next().is_some())
    }

    /// Whether a chosen graph of a user or a source has this subject or object.
    pub fn others_mention(&self, node: &Node) -> bool {
        let mentions = |graph: &&Graph| {
            !graph.describe(node).is_empty() || graph.inbound(node).next().is_some()
        };
        self.others.iter().any(mentions)
    }

    fn searched(&self) -> impl Iterator<Item = &'a Graph> {
        self.built_in.iter().chain(&self.others).copied()
    }
}

/// What the `GRAPH` clauses of a pattern name.
#[derive(Default)]
struct GraphClauses {
    names: Vec<Node>,
    has_variable: bool,
}

impl Visitor for GraphClauses {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        if let GraphPattern::Graph { name, .. } = pattern {
            match predicate_constant(name) {
                Some(name) => self.names.push(name),
                None => self.has_variable = true,
            }
        }
        Ok(())
    }
}
