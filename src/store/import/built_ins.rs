//! The roles and policies that a store ships with: when a document defines one, and how
//! `--replace` puts the others back.

use foldhash::HashSet;

use super::identity::Identities;
use super::rules::rule_iris;
use crate::formats::read::{Record, Statements};
use crate::model::{Key, Kind, Model, is_managed, placeholder, shipped};
use crate::rdf::{Node, vocab};
use crate::store::{Snapshot, SourceChange};

/// Whether a record says what a role or policy allows and denies. Anything less only adds to a
/// built-in one, which keeps its rules.
pub fn defines(record: &Record) -> bool {
    let stated = record.stated.iter().filter(|field| !field.inverse).map(|field| field.property);
    let given = record.facts.iter().filter(|fact| !fact.inverse).map(|fact| &fact.predicate);
    let lists_rules = stated
        .chain(given)
        .any(|property| *property == vocab::HAS_RULE || *property == vocab::INCLUDES_POLICY);
    record.reference.is_none() && (lists_rules || is_exported(record))
}

/// RDF has no empty list, so the export of an emptied role is told by all that the store manages.
/// Without this, importing it would bring the shipped Allows back.
fn is_exported(record: &Record) -> bool {
    let fields = record.kind.into_iter().flat_map(Kind::stored_fields);
    let mut managed = fields.filter(|field| field.required && is_managed(field.property));
    record.stated.is_empty() && managed.all(|field| record.values(field.property).next().is_some())
}

/// Drafts an empty store, but for the built-ins that the documents do not define, as they ship.
pub fn reset(
    snapshot: &Snapshot,
    statements: &Statements,
    found: &Identities,
    draft: &mut SourceChange,
) {
    let model = &snapshot.model;
    model.graph.descriptions().for_each(|(node, _)| draft.clear(node));

    let records = statements.records.iter().zip(&found.nodes);
    let defined: HashSet<&Node> = records.filter(|(it, _)| defines(it)).map(|it| it.1).collect();
    let mentioned: HashSet<&Node> = found.nodes.iter().collect();
    let stored = |node: &Node| {
        let (kind, description) = shipped().entry(node)?;
        let stored = model.by_key(&Key::of(kind, description)?)?;
        let successor = found.superseded.iter().find(|(old, _)| old == stored);
        Some(successor.map_or(stored, |(_, successor)| successor).clone())
    };
    for (original, description) in shipped().graph.descriptions() {
        let Some(node) = stored(original).filter(|node| !defined.contains(node)) else { continue };
        for (property, value) in description.pairs() {
            let value = if *property == vocab::HAS_RULE {
                let mut iris = rule_iris(snapshot, &node, shipped().name_of(value));
                let Some(rule) = iris.find(|iri| !mentioned.contains(iri)) else { continue };
                *draft.edit(model, &rule) = shipped().graph.describe(value).pairs().to_vec();
                rule
            } else {
                stored(value).unwrap_or_else(|| value.clone())
            };
            draft.add(model, &node, property, &value);
        }
    }
}

/// Makes a source's statement about a built-in a mere reference, unless the source defines it.
pub fn only_refer(
    model: &Model,
    statements: &Statements,
    found: &Identities,
    draft: &mut SourceChange,
) {
    let records = || statements.records.iter().zip(&found.nodes);
    let is_built_in = |(record, node): &(&Record, &Node)| {
        matches!(record.kind, Some(Kind::Role | Kind::Policy)) && model.is_permanent(node)
    };
    let built_ins: Vec<_> = records().filter(is_built_in).collect();
    for (_, node) in &built_ins {
        if !built_ins.iter().any(|(record, other)| other == node && defines(record)) {
            placeholder::mark(draft.edit(model, node));
        }
    }
}
