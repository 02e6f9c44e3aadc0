//! A small `CONSTRUCT` or `DESCRIBE` result as a diagram.

use std::time::Duration;

use maud::{Html, html};
use oxigraph::model::Term;
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;

use super::cell::Cell;
use crate::console::{Diagram, Emphasis, NodeId, PageContext};
use crate::http::blocking;
use crate::http::error::ApiResult;
use crate::rdf::Node;

// The layout's time grows much faster than the graph, and no query limit covers it.
const MAX_NODES: usize = 25;
const MAX_EDGES: usize = 30;
const QUEUE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
pub enum Drawing {
    Graph { nodes: Vec<(TermKind, Cell)>, edges: Vec<Edge> },
    TooManyTriples,
    TooManyNodes(usize),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum TermKind {
    Iri,
    Blank,
    Literal,
}

/// Its ends are positions among the nodes.
#[derive(Serialize, Deserialize)]
pub struct Edge {
    subject: usize,
    predicate: Cell,
    object: usize,
}

impl Drawing {
    pub fn of(triples: &[[&Node; 3]]) -> Self {
        if triples.len() > MAX_EDGES {
            return Self::TooManyTriples;
        }
        let mut terms = Vec::new();
        let edges = triples.iter().map(|[subject, predicate, object]| Edge {
            subject: position(&mut terms, subject.term()),
            predicate: Cell::of(predicate.term()),
            object: position(&mut terms, object.term()),
        });
        let edges = edges.collect();
        if terms.len() > MAX_NODES {
            return Self::TooManyNodes(terms.len());
        }
        let nodes = terms.into_iter().map(|term| (TermKind::of(term), Cell::of(term))).collect();
        Self::Graph { nodes, edges }
    }

    pub async fn render(&self, context: &PageContext) -> Html {
        let reason = match self {
            Self::Graph { nodes, edges } => match lay_out(diagram(context, nodes, edges)).await {
                Ok(figure) => return html! { div.card.result-graph { (figure) } },
                Err(reason) => reason.to_owned(),
            },
            Self::TooManyTriples => format!("it has more than {MAX_EDGES} triples"),
            Self::TooManyNodes(count) => {
                format!("it has {count} nodes, and a diagram holds {MAX_NODES}")
            }
        };
        html! { p.muted { "The graph is not drawn: " (reason) "." } }
    }
}

impl TermKind {
    fn of(term: &Term) -> Self {
        match term {
            Term::Literal(_) => Self::Literal,
            Term::BlankNode(_) => Self::Blank,
            _ => Self::Iri,
        }
    }
}

/// Off the async threads, and one at a time, so that drawings never take more than one core.
async fn lay_out(diagram: Diagram) -> Result<Html, &'static str> {
    static PERMITS: Semaphore = Semaphore::const_new(1);
    let Ok(permit) = tokio::time::timeout(QUEUE_TIMEOUT, PERMITS.acquire()).await else {
        return Err("the server is busy with other drawings");
    };
    let work = move || {
        let _permit = permit;
        ApiResult::Ok(diagram.render())
    };
    // `layout-rs` asserts its own invariants. If one fails, the table is still the answer.
    blocking(work).await.map_err(|_| "no layout was found for it")
}

/// Adds the term if it is new. A literal is always new: sharing `true` does not relate two subjects.
fn position<'a>(terms: &mut Vec<&'a Term>, term: &'a Term) -> usize {
    terms.iter().position(|known| *known == term && !term.is_literal()).unwrap_or_else(|| {
        terms.push(term);
        terms.len() - 1
    })
}

fn diagram(context: &PageContext, nodes: &[(TermKind, Cell)], edges: &[Edge]) -> Diagram {
    let mut diagram = Diagram::new("The result as a graph");
    let ids: Vec<NodeId> =
        nodes.iter().map(|(kind, cell)| add_node(&mut diagram, context, *kind, cell)).collect();
    for edge in edges {
        diagram.any_edge(ids[edge.subject], ids[edge.object], label(&edge.predicate));
    }
    diagram
}

fn add_node(diagram: &mut Diagram, context: &PageContext, kind: TermKind, cell: &Cell) -> NodeId {
    let link = cell.page(context);
    if let Cell::Iri(iri) = cell {
        let model = &context.snapshot.model;
        let node = Node::iri(iri.as_str());
        if let Some((kind, _)) = model.entry(&node) {
            return diagram.node(kind, model.name_of(&node), link, Emphasis::Plain);
        }
    }
    let caption = match kind {
        TermKind::Iri => "iri",
        TermKind::Blank => "blank",
        TermKind::Literal => "literal",
    };
    diagram.captioned_node(caption, label(cell), link, Emphasis::Plain)
}

/// IRIs mostly differ at the end, so one without a prefix is shown by its last segment.
fn label(cell: &Cell) -> String {
    let text = cell.text();
    match (cell, text.trim_end_matches(['/', '#']).rfind(['/', '#'])) {
        (Cell::Iri(iri), Some(at)) if *iri == text => format!("…{}", &text[at..]),
        _ => text,
    }
}
