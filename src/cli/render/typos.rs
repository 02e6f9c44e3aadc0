//! Warnings about names that the store does not know. They are valid questions, but often typos.

use super::output;
use crate::decision::Resource;
use crate::model::{Kind, Model, known_type};
use crate::rdf::{Node, vocab};
use crate::store::Snapshot;
use crate::store::access::Target;
use crate::util::names::{fold, suggestion};

pub fn warn_of_user(model: &Model, user: &str) {
    match model.find(Kind::User, user) {
        Some(node) if model.is_live(&node) => {}
        Some(_) => warn(format!("user {user:?} is deleted")),
        None => {
            let hint = suggestion(user, model.all(Kind::User).map(|node| model.name_of(node)));
            warn(format!("no user {user:?} is stored{hint}"));
        }
    }
}

pub fn warn_of_type(model: &Model, resource_type: &str) {
    let used = || {
        let properties = [&vocab::RULE_RESOURCES, &vocab::RESOURCE_TYPE].into_iter();
        properties.flat_map(|property| model.graph.links(property)).map(|(_, name)| name.value())
    };
    if known_type(resource_type).is_none() && !used().any(|name| fold(name) == fold(resource_type))
    {
        let hint = suggestion(resource_type, used());
        warn(format!("no rule or asset has the type {resource_type:?}{hint}"));
    }
}

pub fn warn_of_target(snapshot: &Snapshot, Target { resource_type, name, .. }: &Target) {
    let model = &snapshot.model;
    warn_of_type(model, resource_type);
    let Some(name) = name else { return };
    let (resource_type, name) = (resource_type.trim(), name.trim());
    let kind = Kind::of_resource_type(resource_type);
    let is_of_type = |node: &Node| {
        model
            .as_resource(node)
            .is_some_and(|(stored_type, _)| fold(stored_type) == fold(resource_type))
    };
    if !snapshot.engine().is_stored(Resource::named(resource_type, name)) {
        let of_type = model.all(kind).filter(|node| is_of_type(node));
        let hint = suggestion(name, of_type.map(|node| model.name_of(node)));
        warn(format!(
            "no {resource_type} {name:?} is stored, so attributes not given are unknown{hint}"
        ));
    }
}

fn warn(message: String) {
    output::note(format_args!("warning: {}", output::escape_controls(&message, &[])));
}
