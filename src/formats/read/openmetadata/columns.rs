//! The columns of a table in OpenMetadata's JSON.

use serde_json::{Value, json};

use super::asset::{holds_parts, holds_tags};
use crate::formats::read::json::values::{Object, is_one_of, member, text};
use crate::formats::read::{ColumnName, with_nested};

/// The tagged columns among some parts, at any depth, each with its own tag labels.
pub fn tagged_columns(parts: &Value) -> Vec<(ColumnName, Vec<&Value>)> {
    let all = with_nested(parts, std::ptr::from_ref, names, inner_parts).into_iter();
    let columns = all.filter_map(|(part, name)| Some((name, part.as_object()?)));
    let columns = columns.filter(|(_, part)| !is_data_model(part));
    let labelled = columns.map(|(name, column)| (name, labels(column)));
    labelled.filter(|(_, labels)| !labels.is_empty()).collect()
}

/// Well-formed parts, cut down to their tags and the names that lead to them.
pub fn only_tagged(parts: &Value) -> Option<Value> {
    let part = match parts {
        Value::Array(items) => {
            let kept: Vec<Value> = items.iter().filter_map(only_tagged).collect();
            return (!kept.is_empty()).then(|| kept.into());
        }
        other => other.as_object()?,
    };
    let inner = part.iter().filter(|(key, _)| holds_parts(key));
    let mut kept: Object =
        inner.filter_map(|(key, value)| Some((key.clone(), only_tagged(value)?))).collect();
    let tags: Vec<Value> = labels(part).into_iter().map(bare_label).collect();
    if kept.is_empty() && tags.is_empty() {
        return None;
    }
    kept.insert("tags".into(), tags.into());
    let names = part.iter().filter(|(key, _)| is_one_of("name fullyQualifiedName modelType", key));
    kept.extend(names.map(|(key, value)| (key.clone(), value.clone())));
    if is_data_model(part) {
        kept.entry("columns").or_insert(json!([]));
    }
    Some(kept.into())
}

/// A tag label without its description, style and the like.
pub fn bare_label(label: &Value) -> Value {
    label.get("tagFQN").map_or_else(|| label.clone(), |name| json!({"tagFQN": name}))
}

/// A table's model holds columns, and its own tags are no column's.
fn is_data_model(part: &Object) -> bool {
    member(part, "modelType").is_some() || member(part, "columns").is_some()
}

fn names(part: &Value) -> (Option<&str>, Option<&str>) {
    let column = part.as_object().filter(|part| !is_data_model(part));
    column.map_or((None, None), |it| (text(it, "name"), text(it, "fullyQualifiedName")))
}

fn inner_parts(part: &Value) -> Vec<&Value> {
    let members = part.as_object().into_iter().flatten().filter(|(key, _)| holds_parts(key));
    part.as_array().into_iter().flatten().chain(members.map(|(_, inner)| inner)).collect()
}

fn labels(part: &Object) -> Vec<&Value> {
    let lists = part.iter().filter(|(key, _)| holds_tags(key));
    lists
        .flat_map(|(_, it)| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice))
        .collect()
}
