//! Short ways to write JSON Schema.

use serde_json::{Map, Value, json};

use crate::model::Kind;

pub const JSON: &str = "application/json";

/// A reference to one of the OpenAPI document's components, such as `Outcome`.
pub fn named(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// `Role` for a role.
pub fn entity_name(kind: Kind) -> String {
    let (first, rest) = kind.singular().split_at(1);
    first.to_ascii_uppercase() + rest
}

/// An entity as it is answered.
pub fn entity(kind: Kind) -> Value {
    named(&entity_name(kind))
}

/// An entity as it may be sent.
pub fn entity_input(kind: Kind) -> Value {
    named(&format!("{}Input", entity_name(kind)))
}

pub fn any() -> Value {
    json!({})
}

pub fn string() -> Value {
    json!({"type": "string"})
}

pub fn boolean() -> Value {
    json!({"type": "boolean"})
}

pub fn count() -> Value {
    json!({"type": "integer", "minimum": 0})
}

/// A revision number or a time.
pub fn moment() -> Value {
    either([count(), json!({"type": "string", "format": "date-time"})])
}

pub fn choice(values: impl IntoIterator<Item: Into<Value>>) -> Value {
    json!({"type": "string", "enum": values.into_iter().collect::<Value>()})
}

pub fn array(item: Value) -> Value {
    json!({"type": "array", "items": item})
}

pub fn either(schemas: impl IntoIterator<Item = Value>) -> Value {
    json!({"anyOf": schemas.into_iter().collect::<Value>()})
}

pub fn example(mut schema: Value, value: impl Into<Value>) -> Value {
    schema["examples"] = json!([value.into()]);
    schema
}

/// A member whose name ends in `?` is optional.
pub fn object(members: impl IntoIterator<Item = (impl AsRef<str>, Value)>) -> Value {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for (name, schema) in members {
        let (name, is_required) = requirement(name.as_ref());
        properties.insert(name.to_owned(), schema);
        required.extend(is_required.then(|| name.to_owned()));
    }
    json!({"type": "object", "properties": properties, "required": required})
}

pub fn page(item: Value) -> Value {
    object([("data", array(item)), ("paging", named("Paging"))])
}

/// The name without any final `?`, and whether it had none.
pub fn requirement(name: &str) -> (&str, bool) {
    name.strip_suffix('?').map_or((name, true), |name| (name, false))
}

/// An [`object`] of strings.
pub fn texts<const N: usize>(names: [&str; N]) -> Value {
    object(names.map(|name| (name, string())))
}
