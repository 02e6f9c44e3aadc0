//! The JSON values of a write as stored nodes. Unlike an import, it guesses at nothing.

use serde_json::Value;

use super::Object;
use crate::formats::read::{REFERENCE_KEYS, can_restrict, scalar, unquoted};
use crate::model::{Field, Key, Kind, Model, Shape, stored_form};
use crate::rdf::{Node, vocab};
use crate::util::names::suggestion;

/// The values that a member gives its field, each with its place. Null gives none.
pub fn items<'a>(
    field: &Field,
    value: &'a Value,
    place: &str,
) -> Result<Vec<(&'a Value, String)>, String> {
    match value {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) if field.many => {
            Ok(items.iter().zip(0..).map(|(item, at)| (item, format!("{place}[{at}]"))).collect())
        }
        _ if field.many => Err("it must be an array".to_owned()),
        _ => Ok(vec![(value, place.to_owned())]),
    }
}

/// Fails if a writer gives null for a field that can restrict access. It may mean "not known".
pub fn refuse_nulls(kind: Kind, object: &Object) -> Result<(), String> {
    let nulls = object.iter().filter(|(_, value)| value.is_null());
    match nulls.filter_map(|(key, _)| kind.field(key)).find(|field| can_restrict(field)) {
        Some(field) if field.many => {
            Err(format!("{:?} cannot be null; write [] for none", field.json))
        }
        Some(field) if matches!(field.shape, Shape::Boolean) => {
            Err(format!("{:?} cannot be null; write true or false", field.json))
        }
        _ => Ok(()),
    }
}

/// One value of a field that holds no links.
pub fn literal(model: &Model, field: &Field, value: &Value) -> Result<Node, String> {
    let text = match (field.shape, value) {
        (Shape::Boolean, Value::Bool(_)) | (Shape::Json, Value::Object(_)) => value.to_string(),
        (Shape::Boolean, _) => return Err("it must be true or false".to_owned()),
        (Shape::Json, _) => return Err("it must be a JSON object".to_owned()),
        (_, Value::String(_)) => scalar(field, value)?,
        (Shape::Tag, Value::Object(_)) if field.many || *field.property == vocab::CERTIFICATION => {
            scalar(field, value)?
        }
        _ => return Err("it must be a string".to_owned()),
    };
    let node = stored_form(field.shape, &Node::text(text))?;
    let text = node.value();
    match field.shape {
        Shape::OperationName => {
            let operations = &model.operations;
            let id = operations.find(text).ok_or_else(|| operations.unknown(text))?;
            Ok(Node::text(&operations[id].name))
        }
        Shape::Label | Shape::Tag | Shape::ResourceType if text.contains(char::is_control) => {
            Err(format!("{text:?} has a control character"))
        }
        _ if *field.property == vocab::EMAIL && !is_email(text) => {
            Err(format!("{text:?} is not an email address"))
        }
        _ => Ok(node),
    }
}

fn is_email(text: &str) -> bool {
    text.rsplit_once('@').is_some_and(|(local, domain)| !local.is_empty() && !domain.is_empty())
        && !text.contains(char::is_whitespace)
}

/// The entity that an id, a name or a reference object means. An unknown one gets no suggestion,
/// since the writer may not be allowed to read other names.
pub fn referred(
    model: &Model,
    kinds: &[Kind],
    value: &Value,
    is_linked: impl Fn(&Node) -> bool,
) -> Result<Node, String> {
    let node = match value {
        Value::String(text) => by_handle(model, kinds, text.trim())?,
        Value::Object(object) => by_object(model, kinds, object, &is_linked)?,
        _ => return Err("a reference is an id, a name, or an object that has one".to_owned()),
    };
    if model.graph.describe(&node).is(&vocab::DELETED) && !is_linked(&node) {
        return Err(format!("{} is deleted; restore it first", model.label(&node)));
    }
    Ok(node)
}

fn by_id(model: &Model, kinds: &[Kind], id: &str) -> Option<Node> {
    model.by_id(id).filter(|node| model.kind_of(node).is_some_and(|k| kinds.contains(&k))).cloned()
}

fn by_handle(model: &Model, kinds: &[Kind], text: &str) -> Result<Node, String> {
    if let Some(node) = by_id(model, kinds, text) {
        return Ok(node);
    }
    let mut found = kinds
        .iter()
        .filter_map(|kind| model.find(*kind, text).or_else(|| model.find(*kind, unquoted(text))));
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        (None, _) => Err(format!("there is no {} {text:?}", Kind::either(kinds))),
        _ => Err(format!("{text:?} names both a user and a team; give its \"type\"")),
    }
}

fn by_object(
    model: &Model,
    kinds: &[Kind],
    object: &Object,
    is_linked: impl Fn(&Node) -> bool,
) -> Result<Node, String> {
    let known = || REFERENCE_KEYS.split_ascii_whitespace();
    if let Some(key) = object.keys().find(|key| !known().any(|known| known == *key)) {
        return Err(format!("a reference has no field {key:?}{}", suggestion(key, known())));
    }
    let text = |key: &str| match object.get(key) {
        None | Some(Value::Null) => Ok(None),
        Some(Value::String(text)) => Ok(Some(text.trim())),
        Some(_) => Err(format!("a reference's {key:?} must be a string")),
    };
    let kinds = match text("type")? {
        None => kinds,
        Some(stated) => {
            let kind = kinds.iter().find(|kind| kind.singular().eq_ignore_ascii_case(stated));
            kind.map(std::slice::from_ref).ok_or_else(|| {
                format!("this must refer to a {}, not a {stated:?}", Kind::either(kinds))
            })?
        }
    };
    let name = text("name")?.or(text("fullyQualifiedName")?.map(|name| name.trim_matches('"')));
    let Some(id) = text("id")? else {
        let handle = name.or(text("iri")?).ok_or("a reference needs an \"id\" or a \"name\"")?;
        return by_handle(model, kinds, handle);
    };
    let node = by_id(model, kinds, id)
        .ok_or_else(|| format!("no {} has the id {id:?}", Kind::either(kinds)))?;
    // The id decides. But whoever changed only the name of a reference meant to swap it.
    let named = model.kind_of(&node).zip(name).and_then(|(k, n)| model.by_key(&Key::new(k, n)));
    match named.filter(|named| **named != node && is_linked(&node)) {
        Some(named) => Err(format!(
            "the id is that of {}, but the name is that of {}",
            model.label(&node),
            model.label(named)
        )),
        None => Ok(node),
    }
}
