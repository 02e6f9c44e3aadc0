//! Labels the blank nodes of other vocabularies by what is said about them, so that importing the
//! same thing again adds nothing.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use sha2::{Digest, Sha256};
use sophia_api::term::{BnodeId, IriRef, SimpleTerm};

use crate::formats::read::Statements;
use crate::model::{Model, reachable};
use crate::rdf::{Node, Triple};

/// Canonical labelling can take exponential time, so a larger cluster keeps its document's order.
const MAX_CANONICAL_BLANKS: usize = 100;

/// Blank nodes that are linked to one another, with every triple that mentions them.
struct Cluster {
    blanks: Vec<Node>,
    triples: Vec<Triple>,
    fingerprint: String,
}

/// Replaces each blank node in `nodes`, and gives a record to those that were only objects.
pub fn identify(model: &Model, statements: &mut Statements, nodes: &mut Vec<Node>) {
    let facts = statements.records.iter().flat_map(|record| &record.facts);
    let objects = facts.filter(|fact| fact.object.is_blank());
    for (object, place) in objects.map(|f| (f.object.clone(), f.place)).collect::<Vec<_>>() {
        if statements.position(&object, place) == nodes.len() {
            nodes.push(object);
        }
    }
    if !nodes.iter().any(Node::is_blank) {
        return;
    }
    let resolved =
        |node: &Node| statements.positions.get(node).map_or(node, |at| &nodes[*at]).clone();
    let incoming = statements.records.iter().zip(&*nodes).flat_map(|(record, subject)| {
        let facts = record.facts.iter();
        facts.map(|fact| Triple::new(subject, &fact.predicate, &resolved(&fact.object)))
    });
    let incoming = clusters(incoming);
    let mut stored: HashMap<String, Vec<Vec<Node>>> = HashMap::default();
    let with_blanks = model.graph.triples().filter(|(s, _, o)| s.is_blank() || o.is_blank());
    for cluster in clusters(with_blanks.map(|(s, p, o)| Triple::new(s, p, o))) {
        stored.entry(cluster.fingerprint).or_default().push(cluster.blanks);
    }
    let mut labels: HashMap<Node, Node> = HashMap::default();
    let mut used: HashSet<Node> = HashSet::default();
    let mut copies: HashMap<&str, usize> = HashMap::default();
    for cluster in &incoming {
        let mut twins = std::iter::from_fn(|| stored.get_mut(&cluster.fingerprint)?.pop());
        let chosen = twins.find(|twin| !used.contains(&twin[0])).unwrap_or_else(|| {
            let copy = copies.entry(&cluster.fingerprint).or_default();
            loop {
                *copy += 1;
                let label = |at| Node::blank(format!("b{}c{copy}n{at}", cluster.fingerprint));
                let fresh: Vec<Node> = (0..cluster.blanks.len()).map(label).collect();
                if !used.contains(&fresh[0]) && cluster.fits(model, &fresh) {
                    break fresh;
                }
            }
        });
        used.insert(chosen[0].clone());
        labels.extend(cluster.blanks.iter().cloned().zip(chosen));
    }
    for node in nodes {
        if let Some(label) = labels.get(node) {
            *node = label.clone();
        }
    }
}

impl Cluster {
    /// Whether these labels are unused in the store, or already hold this very cluster.
    fn fits(&self, model: &Model, labels: &[Node]) -> bool {
        let graph = &model.graph;
        let is_unused =
            |n: &Node| graph.describe(n).is_empty() && graph.inbound(n).next().is_none();
        let by_blank: HashMap<&Node, &Node> = self.blanks.iter().zip(labels).collect();
        let label = |node| by_blank.get(node).copied().unwrap_or(node);
        labels.iter().all(is_unused)
            || self
                .triples
                .iter()
                .all(|t| graph.contains(label(&t.subject), &t.predicate, label(&t.object)))
    }

    fn new(mut blanks: Vec<Node>, triples: Vec<Triple>) -> Self {
        if (2..=MAX_CANONICAL_BLANKS).contains(&blanks.len()) {
            sort_canonically(&mut blanks, &triples);
        }
        let numbers: HashMap<&Node, usize> = blanks.iter().zip(0..).collect();
        let word =
            |node: &Node| numbers.get(node).map_or_else(|| node.to_string(), usize::to_string);
        let line =
            |t: &Triple| format!("{} {} {}\n", word(&t.subject), t.predicate, word(&t.object));
        let lines: BTreeSet<String> = triples.iter().map(line).collect();
        let fingerprint = digest(&lines.into_iter().collect::<String>());
        Self { blanks, triples, fingerprint }
    }
}

fn clusters(triples: impl Iterator<Item = Triple>) -> Vec<Cluster> {
    let triples: Vec<Triple> =
        triples.filter(|t| t.subject.is_blank() || t.object.is_blank()).collect();
    let mut mentions: HashMap<&Node, Vec<&Triple>> = HashMap::default();
    fn blanks_of(triple: &Triple) -> impl Iterator<Item = &Node> {
        [&triple.subject, &triple.object].into_iter().filter(|node| node.is_blank())
    }
    for triple in &triples {
        blanks_of(triple).for_each(|blank| mentions.entry(blank).or_default().push(triple));
    }
    let mut found = Vec::new();
    for start in triples.iter().flat_map(blanks_of) {
        if mentions.contains_key(start) {
            let blanks = reachable([start], |blank| {
                mentions.get(*blank).into_iter().flatten().flat_map(|triple| blanks_of(triple))
            });
            let own = blanks.iter().filter_map(|blank| mentions.remove(*blank)).flatten();
            let own = own.cloned().collect();
            found.push(Cluster::new(blanks.into_iter().cloned().collect(), own));
        }
    }
    found
}

/// Orders blank nodes by RDFC-1.0, unless the cluster is too symmetric to be worth it.
fn sort_canonically(blanks: &mut [Node], triples: &[Triple]) {
    let term = |node: &Node| {
        let name = digest(&node.to_string());
        if node.is_blank() {
            SimpleTerm::BlankNode(BnodeId::new_unchecked(name.into()))
        } else {
            SimpleTerm::Iri(IriRef::new_unchecked(format!("urn:x:{name}").into()))
        }
    };
    let quad = |t: &Triple| ([&t.subject, &t.predicate, &t.object].map(term), None::<SimpleTerm>);
    let dataset: BTreeSet<_> = triples.iter().map(quad).collect();
    if let Ok((_, labels)) = sophia_c14n::rdfc10::relabel(&dataset) {
        blanks.sort_by_cached_key(|blank| {
            labels.get(digest(&blank.to_string()).as_str()).map(|label| label.as_str().to_owned())
        });
    }
}

fn digest(text: &str) -> String {
    Sha256::digest(text)[..12].iter().map(|byte| format!("{byte:02x}")).collect()
}
