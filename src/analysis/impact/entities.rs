//! Which entities differ between two revisions, and in which fields.

use serde::Serialize;

use crate::model::{Field, Kind, Model, is_managed};
use crate::rdf::{Node, vocab};
use crate::store::Change;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct EntityChange {
    pub kind: Kind,
    pub name: String,
    pub iri: String,
    pub change: Change,
    /// Of an update. `other` stands for triples that belong to no field.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<&'static str>,
}

/// By kind and name. A rule counts as part of the roles and policies that have it.
pub fn entity_changes(before: &Model, after: &Model) -> Vec<EntityChange> {
    let change = |model: &Model, node: &Node, kind, change, fields| {
        let (name, iri) = (model.name_of(node).to_owned(), node.value().to_owned());
        EntityChange { kind, name, iri, change, fields }
    };
    let kind_in =
        |model: &Model, node| model.entry(node).map(|it| it.0).filter(|it| *it != Kind::Rule);
    let mut changes = Vec::new();
    for (node, description) in after.graph.descriptions() {
        if description == before.graph.describe(node) {
            continue;
        }
        let Some(kind) = kind_in(after, node) else { continue };
        if kind_in(before, node) != Some(kind) {
            changes.push(change(after, node, kind, Change::Created, Vec::new()));
            continue;
        }
        let fields = changed_fields(before, after, node, kind);
        if !fields.is_empty() {
            changes.push(change(after, node, kind, Change::Updated, fields));
        }
    }
    for (node, description) in before.graph.descriptions() {
        if description != after.graph.describe(node)
            && let Some(kind) = kind_in(before, node).filter(|it| kind_in(after, node) != Some(*it))
        {
            changes.push(change(before, node, kind, Change::Deleted, Vec::new()));
        }
    }
    changes.sort_unstable();
    changes
}

fn changed_fields(before: &Model, after: &Model, node: &Node, kind: Kind) -> Vec<&'static str> {
    let (old, new) = (before.graph.describe(node), after.graph.describe(node));
    let differs = |field: &&Field| {
        let property = field.property;
        if field.inverse {
            return before.graph.subjects(property, node).ne(after.graph.subjects(property, node));
        }
        let rule_differs = |rule| before.graph.describe(rule) != after.graph.describe(rule);
        old.with(property) != new.with(property)
            || (*property == vocab::HAS_RULE && new.objects(property).any(rule_differs))
    };
    let own = kind.fields().iter().filter(|field| !is_managed(field.property));
    let mut fields: Vec<&str> = own.filter(differs).map(|field| field.json).collect();
    if old.without(new).chain(new.without(old)).any(|(it, _)| kind.stored_field(it).is_none()) {
        fields.push("other");
    }
    fields
}
