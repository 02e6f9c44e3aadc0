//! Whether an actor may make a change. It is judged on the triples, so the way that the change was
//! asked for makes no difference, and on the rights that held before it.

use serde_json::{Value, json};

use crate::decision::{Attributes, Resource};
use crate::error::{Error, ForbiddenError, Result};
use crate::model::{GraphKind, IN_FORCE_GRAPH, Kind, LOCAL, Step, is_managed};
use crate::rdf::vocab::*;
use crate::rdf::{Description, Node, Triple};
use crate::store::Rights;

pub fn authorize(step: &Step, rights: Rights<'_>) -> Result<()> {
    if rights.is_administrator() {
        return Ok(());
    }
    // What `local` states and what is entailed follow from the change to the data, which is judged below.
    let follows =
        |name| matches!(GraphKind::of(name), GraphKind::Source(LOCAL) | GraphKind::Reserved);
    if !step.changes.graphs.keys().all(follows) {
        return Err(reserved("changing a named graph or a source"));
    }
    // Stating an entailed fact changes no answer now, but makes it outlast its premises.
    let restated = step.changes.graphs.get(&IN_FORCE_GRAPH).into_iter().flat_map(|it| &it.removed);
    for Triple { subject, predicate, .. } in restated.filter(|it| step.after.graph.has(it)) {
        let kind = step.after.kind_of(subject).filter(|kind| kind.is_entity());
        require_field(
            rights,
            kind.ok_or_else(|| reserved("stating an entailed fact"))?,
            subject,
            predicate,
        )?;
    }
    for node in &step.changes.subjects() {
        match (step.before.entry(node), step.after.entry(node)) {
            (None, Some((Kind::Asset, new))) if step.before.graph.describe(node).is_empty() => {
                create_asset(rights, step, new)?;
            }
            (Some((Kind::Asset, _)), None) if step.after.graph.describe(node).is_empty() => {
                require(rights, "Delete", node, "deleting an asset")?;
            }
            (Some((kind, old)), Some((same, new))) if kind == same && kind.is_entity() => {
                let changed = old.without(new).chain(new.without(old));
                for (property, _) in changed.filter(|(property, _)| !is_managed(property)) {
                    require_field(rights, kind, node, property)?;
                }
            }
            _ => return Err(reserved("creating or removing anything but an asset")),
        }
    }
    Ok(())
}

fn require_field(rights: Rights<'_>, kind: Kind, node: &Node, property: &Node) -> Result<()> {
    let field = kind.stored_field(property).map_or("that", |field| field.json);
    let what = format!("changing {field:?} of {}", kind.with_article());
    require(rights, operation_for(kind, property).ok_or_else(|| reserved(&what))?, node, &what)
}

/// None for whatever could change who holds what, and so for any property not thought of here.
fn operation_for(kind: Kind, property: &Node) -> Option<&'static str> {
    let descriptive = [
        (&DESCRIPTION, "EditDescription"),
        (&DISPLAY_NAME, "EditDisplayName"),
        (&EXTENSION, "EditCustomFields"),
        (&HAS_OWNER, "EditOwner"),
        (&HAS_TAG, "EditTags"),
    ];
    let of_assets = [
        (&BELONGS_TO_DOMAIN, "EditDomains"),
        (&CERTIFICATION, "EditCertification"),
        (&DELETED, "Delete"),
        (&HAS_REVIEWER, "EditReviewers"),
        (&CREATED_BY, "EditAll"),
        (&HAS_ASSIGNEE, "EditAll"),
        (&HAS_SERVICE_TAG, "EditAll"),
        (&PLACEHOLDER, "EditAll"),
        (&SERVICE_NAME, "EditAll"),
        (&SERVICE_TYPE, "EditAll"),
    ];
    let also = match kind {
        Kind::Asset => &of_assets[..],
        // Nobody inherits the domains of a role or policy.
        Kind::Role | Kind::Policy => &of_assets[..1],
        _ => &[],
    };
    descriptive.iter().chain(also).find(|(known, _)| property == *known).map(|(_, needed)| *needed)
}

/// The question is asked as the asset is given, and again without its people: naming oneself or
/// a generous team as the owner must not be what allows it.
fn create_asset(rights: Rights<'_>, step: &Step, new: &Description) -> Result<()> {
    let resource_type = new.text(&RESOURCE_TYPE).unwrap_or_default();
    let (mut as_given, mut unowned) = (Attributes::default(), Attributes::default());
    for field in Kind::Asset.stored_fields().filter(|field| Attributes::knows(field.json)) {
        let value = |node: &Node| match step.after.kind_of(node) {
            Some(kind) => json!({"type": kind.singular(), "name": node.value()}),
            None => node.value().into(),
        };
        let values: Value = new.objects(field.property).map(value).collect();
        as_given.set(field.json, &values)?;
        unowned.set(field.json, &if field.targets().is_empty() { values } else { json!([]) })?;
    }
    let of_type = Resource::of_type(resource_type);
    let is_allowed = rights.may("Create", of_type.with(&unowned))
        && !rights.is_denied("Create", of_type.with(&as_given));
    let cause = || ForbiddenError::CreateAsset { resource_type: resource_type.to_owned() };
    if is_allowed { Ok(()) } else { Err(Error::Forbidden(cause())) }
}

fn require(rights: Rights<'_>, operation: &str, entity: &Node, what: &str) -> Result<()> {
    let cause =
        || ForbiddenError::ChangeEntity { change: what.into(), operation: operation.into() };
    if rights.may_on(operation, entity) { Ok(()) } else { Err(Error::Forbidden(cause())) }
}

fn reserved(what: &str) -> Error {
    Error::Forbidden(ForbiddenError::AdministratorChange { change: what.to_owned() })
}
