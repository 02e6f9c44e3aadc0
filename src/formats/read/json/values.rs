//! The members of JSON objects, whose keys may have any letter case, and their values as text.

use serde_json::{Map, Value};

use crate::formats::read::labels::{is_list_of_tags, unquoted};
use crate::formats::read::restricting::{is_near, squeeze};
use crate::model::{Field, Shape};

pub type Object = Map<String, Value>;

/// Whether `key` is among the space-separated `words`, in any letter case.
pub fn is_one_of(words: &str, key: &str) -> bool {
    words.split_ascii_whitespace().any(|word| word.eq_ignore_ascii_case(key.trim()))
}

/// A member of an object, by its key in any letter case.
pub fn member<'a>(object: &'a Object, key: &str) -> Option<&'a Value> {
    let mut members = object.iter();
    members.find(|(given, _)| given.trim().eq_ignore_ascii_case(key)).map(|(_, value)| value)
}

pub fn text<'a>(object: &'a Object, key: &str) -> Option<&'a str> {
    member(object, key)?.as_str().map(str::trim)
}

/// An object without its null members, at any depth but that of its custom properties.
pub fn without_nulls(object: &Object) -> Object {
    fn clean(value: &Value) -> Value {
        match value {
            Value::Object(object) => without_nulls(object).into(),
            Value::Array(items) => items.iter().map(clean).collect(),
            _ => value.clone(),
        }
    }
    let present = object.iter().filter(|(_, value)| !value.is_null());
    let cleaned = |(key, value): (&String, &Value)| {
        (key.clone(), if is_one_of("extension", key) { value.clone() } else { clean(value) })
    };
    present.map(cleaned).collect()
}

/// The text of one JSON value of a field that holds no links.
pub fn scalar(field: &Field, value: &Value) -> Result<String, String> {
    let takes_number = match field.shape {
        Shape::Boolean | Shape::Version | Shape::Timestamp | Shape::Uuid | Shape::Text => true,
        _ => matches!(field.json, "name" | "fullyQualifiedName" | "externalId"),
    };
    match (field.json, value) {
        ("tags" | "serviceTags", _) => tag_text(value),
        ("domains" | "certification", _) => label_text(value),
        (_, Value::String(text)) => Ok(text.clone()),
        (_, Value::Number(_)) if takes_number => Ok(value.to_string()),
        (_, Value::Bool(_)) if matches!(field.shape, Shape::Boolean) => Ok(value.to_string()),
        _ if matches!(field.shape, Shape::Boolean) => Err("it must be true or false".to_owned()),
        _ if takes_number => Err("it must be a string or a number".to_owned()),
        _ => Err("it must be a string".to_owned()),
    }
}

/// One tag. Taken for one, a list in a string would match no condition.
pub fn tag_text(value: &Value) -> Result<String, String> {
    match value.as_str() {
        Some(text) if is_list_of_tags(text) => Err(format!(
            "{text:?} is several tags in one string; list them in an array, or write \
             {{\"tagFQN\": …}} if it is one"
        )),
        Some(text) => Ok(unquoted(text).to_owned()),
        None => label_text(value),
    }
}

/// OpenMetadata gives a tag as a label object, and a domain as a reference.
fn label_text(value: &Value) -> Result<String, String> {
    let object = match value {
        Value::String(text) => return Ok(text.clone()),
        Value::Object(object) => object,
        Value::Array(_) => return Err("it must be a string or a label, not a list".to_owned()),
        _ => return Err(format!("{value} is not a string")),
    };
    let qualified = ["tagFQN", "tagLabel", "fullyQualifiedName"];
    let given = |key: &&str| member(object, key).filter(|it| !it.is_null());
    if let Some(inner) = qualified.iter().find_map(given) {
        return label_text(inner);
    }
    // The name is the last segment alone, so it cannot stand in for a qualified name gone wrong.
    let is_meant = |key: &String| {
        let word = squeeze(key);
        !is_one_of("fullyQualifiedName", key) && qualified.iter().any(|it| is_near(&word, it))
    };
    let name = given(&"name").filter(|_| !object.keys().any(is_meant));
    label_text(name.ok_or("it has no \"tagFQN\" or \"fullyQualifiedName\"")?)
}
