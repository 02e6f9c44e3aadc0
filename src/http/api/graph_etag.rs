//! The `ETag`s of graphs, and the preconditions of writes that are not about one entity.

use std::fmt::Write;

use sha2::{Digest, Sha256};

use crate::model::{GraphKind, LOCAL};
use crate::rdf::{Graph, Node, vocab};
use crate::sparql::{find_graph, graph_names};
use crate::store::{Actor, EntityTag, Precondition, Snapshot, SnapshotCheck};

/// The resource against which a write's precondition is evaluated.
#[derive(Clone, Default)]
pub enum PreconditionTarget {
    /// The default graph.
    #[default]
    Data,
    Graph(Node),
    /// For a write that can change any graph: each tag applies to the graph that it came from.
    AnyGraph,
}

impl PreconditionTarget {
    /// Returns the check for a write by `actor`, or `None` if the request is unconditional.
    pub fn build_check(self, precondition: Precondition, actor: Actor) -> Option<SnapshotCheck> {
        if precondition.is_empty() {
            return None;
        }
        let mut tags = precondition.if_match.iter().chain(&precondition.if_none_match);
        let needs_digest = tags.any(|tag| !matches!(tag, EntityTag::Any));
        Some(SnapshotCheck::new(move |snapshot| {
            if needs_digest {
                // The outcome would confirm a guess at the content of the graph.
                snapshot.rights(&actor).require_graph()?;
            }
            let states: Vec<String> = (self.find_graphs(snapshot).into_iter())
                .map(
                    |(name, graph)| {
                        if needs_digest { digest_graph(&name, graph) } else { String::new() }
                    },
                )
                .collect();
            precondition.check_states(&self.format_label(), &states)
        }))
    }

    /// The target's graphs that exist in `snapshot`, with their names.
    fn find_graphs<'a>(&self, snapshot: &'a Snapshot) -> Vec<(Node, &'a Graph)> {
        // `local` has no graph until the store has a source, but a write to it replaces the data.
        let is_implicit_local = |name| {
            GraphKind::of(name) == GraphKind::Source(LOCAL) && find_graph(snapshot, name).is_none()
        };
        let names = match self {
            Self::Graph(name) if !is_implicit_local(name) => vec![name.clone()],
            Self::Graph(_) | Self::Data => vec![Node::iri(vocab::DATA_GRAPH)],
            Self::AnyGraph => graph_names(snapshot).cloned().collect(),
        };
        let find_entry = |name: Node| find_graph(snapshot, &name).map(|graph| (name, graph));
        names.into_iter().filter_map(find_entry).collect()
    }

    fn format_label(&self) -> String {
        match self {
            Self::Data => "the default graph (/graphs?default)".to_owned(),
            Self::Graph(name) => format!("the graph {name}"),
            Self::AnyGraph => "the graph".to_owned(),
        }
    }
}

/// The `ETag` of the representation in `media_type` of a graph whose digest is `state`.
pub fn format_etag(state: &str, media_type: &str) -> String {
    // Another release may serialize the same triples differently.
    let variant = format!("{media_type} {}", env!("CARGO_PKG_VERSION"));
    format!("\"{state}-{:08x}\"", crc32fast::hash(variant.as_bytes()))
}

/// A digest of `name` and the triples of `graph`. Unlike a revision number, it survives writes to
/// other graphs, and never stands for other triples after a restore or a failover.
pub fn digest_graph(name: &Node, graph: &Graph) -> String {
    let hash_text = |text: &str| {
        let digest = Sha256::digest(text);
        u128::from_le_bytes(std::array::from_fn(|index| digest[index]))
    };
    let (mut sum, mut line) = (hash_text(name.value()), String::new());
    // Addition is commutative, so the iteration order, which differs by process, has no effect.
    for (subject, predicate, object) in graph.triples() {
        line.clear();
        write!(line, "{subject} {predicate} {object}").expect("writing to a String cannot fail");
        sum = sum.wrapping_add(hash_text(&line));
    }
    format!("{sum:032x}")
}
