//! Imports the named graphs of a dataset: users' own, and sources' graphs that an export holds.

use std::collections::BTreeMap;

use foldhash::HashMap;
use sha2::{Digest, Sha256};

use super::Mode;
use crate::error::Problem;
use crate::formats::read::{NamedGraph, Statements};
use crate::model::{GraphKind, Kind, LOCAL, ontology, source_graph};
use crate::rdf::{ChangeSet, Node, Triple, vocab};
use crate::store::sources::check_name;
use crate::store::write::Scope;
use crate::store::{Snapshot, SourceChange};

/// `nodes` holds the node that each record of the data became.
pub fn apply(
    snapshot: &Snapshot,
    statements: &mut Statements,
    nodes: &[Node],
    replaces: bool,
    draft: &mut SourceChange,
) {
    let (model, graphs) = (&snapshot.model, std::mem::take(&mut statements.graphs));
    let labels = blank_labels(&graphs);
    for (name, NamedGraph { triples, place }) in &graphs {
        let is_source =
            matches!(GraphKind::of(name), GraphKind::Source(_) | GraphKind::Deactivations);
        let node = |node: &Node| {
            let in_data = statements.positions.get(node).and_then(|at| nodes.get(*at));
            let in_data = in_data.filter(|it| is_source || (node.is_blank() && it.is_blank()));
            in_data.or_else(|| labels.get(node)).unwrap_or(node).clone()
        };
        let triple = |it: &Triple| Triple {
            subject: node(&it.subject),
            predicate: it.predicate.clone(),
            object: if it.predicate == vocab::SAME_AS && !it.object.is_blank() {
                it.object.clone()
            } else {
                node(&it.object)
            },
        };
        let stored = model.graphs.get_or_empty(name);
        // No import ends a deactivation, so a dataset's records are only added.
        let is_replaced =
            (replaces || is_source) && GraphKind::of(name) != GraphKind::Deactivations;
        let removed = if is_replaced { ChangeSet::adding(stored).added } else { Vec::new() };
        let changes = ChangeSet::of_edit(stored, removed, triples.iter().map(triple).collect());
        draft.graphs.insert(name.clone(), changes);
        if !is_source && triples.iter().any(speaks_of_access) {
            let cause = format!(
                "the graph {name} describes roles, users or the like, which are not in force there; \
                 to read every graph as data, use --merge-graphs (mergeGraphs=true)"
            );
            statements.warn(*place, cause);
        }
    }
}

/// Refuses what a dataset cannot do under this import. Notes whether it restores sources.
pub fn check(snapshot: &Snapshot, statements: &Statements, mode: Mode, draft: &mut SourceChange) {
    let mut refuse = |cause: &str| draft.diagnostics.problems.push(Problem::new(cause));
    let sources = statements.graphs.keys().filter_map(|name| match GraphKind::of(name) {
        GraphKind::Source(source) => Some(source),
        _ => None,
    });
    let sources: Vec<&str> = sources.collect();
    if statements.graphs.is_empty() {
        return;
    } else if mode == Mode::Source {
        return refuse(
            "a source states data, not named graphs: import those apart, or use --merge-graphs",
        );
    } else if mode == Mode::Replace && statements.records.is_empty() {
        refuse(
            "the documents hold only named graphs, so --replace would remove all the data; to replace one graph, use --graph",
        );
    }
    if sources.is_empty() {
        return;
    }
    sources.iter().filter_map(|it| check_name(it).err()).for_each(|it| refuse(&it.to_string()));
    if !sources.contains(&LOCAL) {
        refuse(
            "sources' graphs come only with a whole exported dataset; to say what one source states, use --source",
        );
    } else if mode != Mode::Replace && snapshot.revision() > 0 {
        refuse("the dataset says what each source states, so it needs a new store, or --replace");
    }
    for (name, graph) in snapshot.model.graphs.sources().filter(|(name, _)| !sources.contains(name))
    {
        draft.graphs.insert(source_graph(name), ChangeSet::adding(graph).inverse());
    }
    draft.scope = Scope::Dataset;
}

pub fn speaks_of_access(triple: &Triple) -> bool {
    let is_class = |kind: &Kind| triple.predicate == vocab::TYPE && triple.object == *kind.class();
    Kind::ALL.iter().any(is_class)
        || (vocab::local_name(&triple.predicate).is_some()
            && !ontology().describe(&triple.predicate).is_empty())
}

/// Labels that depend only on the graphs' content, so that importing them again adds nothing.
fn blank_labels(graphs: &BTreeMap<Node, NamedGraph>) -> HashMap<Node, Node> {
    let (mut numbers, mut digest) = (HashMap::<&Node, usize>::default(), Sha256::new());
    for (name, graph) in graphs {
        for triple in
            graph.triples.iter().filter(|it| it.subject.is_blank() || it.object.is_blank())
        {
            for node in [name, &triple.subject, &triple.predicate, &triple.object] {
                let next = numbers.len();
                let word = if node.is_blank() {
                    numbers.entry(node).or_insert(next).to_string()
                } else {
                    node.to_string()
                };
                digest.update(word + "\n");
            }
        }
    }
    let stem: String = digest.finalize()[..12].iter().map(|byte| format!("{byte:02x}")).collect();
    numbers
        .into_iter()
        .map(|(node, number)| (node.clone(), Node::blank(format!("g{stem}n{number}"))))
        .collect()
}
