//! The schemas of entities and rules, from the field table.

use serde_json::{Value, json};

use crate::http::routing::schema::*;
use crate::model::{Field, Kind, Shape, is_managed};
use crate::rdf::vocab;

/// For each kind, what is answered (`Role`) and what may be sent (`RoleInput`).
pub fn all() -> Vec<(String, Value)> {
    let reference = texts(["id", "type", "name", "fullyQualifiedName", "displayName?"]);
    let given = either([string(), texts(["id?", "type?", "name?", "fullyQualifiedName?"])]);
    let mut all = vec![
        ("Reference".to_owned(), reference),
        ("ReferenceInput".to_owned(), given),
        ("ChangeDescription".to_owned(), change_description()),
    ];
    for kind in Kind::ENTITIES.into_iter().chain([Kind::Rule]) {
        let member = |field: &Field, is_required, schema| {
            (format!("{}{}", field.json, if is_required { "" } else { "?" }), schema)
        };
        let answered = kind.fields().iter().map(|f| member(f, f.required, value(f, "")));
        let sent = kind.fields().iter().filter(|f| !is_managed(f.property));
        let sent = sent.map(|f| member(f, must_be_sent(kind, f), input(f)));
        let mut sent = object(sent);
        if kind == Kind::Role {
            sent["description"] = "A new role needs `policies` or `rules`.".into();
        }
        all.push((entity_name(kind), object(answered.chain(derived(kind)))));
        all.push((format!("{}Input", entity_name(kind)), sent));
    }
    all
}

pub fn input(field: &Field) -> Value {
    value(field, "Input")
}

/// What an answer has besides the stored fields. A past version has none of them.
fn derived(kind: Kind) -> impl Iterator<Item = (String, Value)> {
    let inherited_roles = ("inheritedRoles?", array(named("Reference")));
    let own = match kind {
        Kind::User => {
            let cause = choice(["lockedOut", "suspended", "withdrawn"]);
            vec![
                inherited_roles,
                ("deactivation?", array(object([("cause", cause), ("source?", string())]))),
            ]
        }
        Kind::Team => vec![inherited_roles, ("userCount?", count()), ("childrenCount?", count())],
        Kind::Asset => vec![("name?", string())],
        _ => Vec::new(),
    };
    let common = [
        ("iri?", string()),
        ("href?", string()),
        ("entailed?", json!({"type": "object", "additionalProperties": array(string())})),
        ("changeDescription?", named("ChangeDescription")),
    ];
    let common = common.into_iter().filter(move |_| kind.is_entity());
    own.into_iter().chain(common).map(|(name, schema)| (name.to_owned(), schema))
}

fn change_description() -> Value {
    let changes =
        || array(object([("name", string()), ("oldValue?", any()), ("newValue?", any())]));
    object([
        ("fieldsAdded", changes()),
        ("fieldsUpdated", changes()),
        ("fieldsDeleted", changes()),
        ("previousVersion?", json!({"type": "number"})),
    ])
}

/// The service fills in an entity's other required fields.
fn must_be_sent(kind: Kind, field: &Field) -> bool {
    field.property == kind.name_property()
        || *field.property == vocab::EMAIL
        || (field.required && (kind == Kind::Rule || matches!(field.shape, Shape::ResourceType)))
}

fn value(field: &Field, suffix: &str) -> Value {
    let one = match field.shape {
        Shape::Text => string(),
        Shape::Label if *field.property == vocab::EMAIL => example(string(), "sample@example.com"),
        Shape::Label | Shape::Tag => json!({"type": "string", "minLength": 1}),
        Shape::Uuid => json!({"type": "string", "format": "uuid"}),
        Shape::Boolean => boolean(),
        Shape::Version => json!({"type": "number"}),
        Shape::Timestamp => json!({"type": "integer", "description": "Milliseconds since 1970"}),
        Shape::Json => json!({"type": "object"}),
        Shape::Choice(choices) => choice(choices.iter().map(|(name, _)| *name)),
        Shape::ResourceType => named("ResourceType"),
        Shape::OperationName => named("OperationName"),
        Shape::Condition => example(string(), "isOwner()"),
        Shape::Link([Kind::Rule]) => named(&format!("Rule{suffix}")),
        Shape::Link(_) => named(&format!("Reference{suffix}")),
    };
    match (field.many, field.required) {
        (false, _) => one,
        (true, false) => array(one),
        (true, true) => json!({"type": "array", "items": one, "minItems": 1}),
    }
}
