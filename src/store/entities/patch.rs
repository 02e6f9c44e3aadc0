//! JSON Patch (RFC 6902) over the whole of an entity.

use json_patch::PatchOperation;
use serde::Deserialize;
use serde_json::Value;

use super::input::refuse_nulls;
use super::view::derived;
use super::{Entity, Fields, Object};
use crate::error::{Error, Problem, Result};

/// `copy` can double a document at each step, and `move` can nest it without end.
const MAX_BYTES_CARRIED: usize = 16 << 20;
const MAX_DEPTH: usize = 100;
const MAX_OPERATIONS: usize = 10_000;

/// The members that `patch` changes, with null for those that it removes.
pub fn changed_members(entity: &Entity, patch: &Value) -> Result<Object> {
    let before = entity.json(&Fields::ALL);
    let Value::Object(after) = patched(before.clone().into(), patch)? else {
        return Err(Error::invalid("the patch must leave a JSON object"));
    };
    refuse_nulls(entity.kind, &after).map_err(Error::invalid)?;
    let removed = before.keys().filter(|key| !after.contains_key(*key));
    let mut changed: Object = removed.map(|key| (key.clone(), Value::Null)).collect();
    changed.extend(after.into_iter().filter(|(key, value)| before.get(key) != Some(value)));
    match derived(entity.kind).find(|name| changed.contains_key(*name)) {
        Some(name) => {
            Err(Problem::new("it is derived, and read-only").at(format!("$.{name}")).into())
        }
        None => Ok(changed),
    }
}

fn patched(mut document: Value, patch: &Value) -> Result<Value> {
    let operations = patch.as_array().filter(|operations| operations.len() <= MAX_OPERATIONS);
    let operations = operations.ok_or_else(|| {
        Error::invalid(format!("a JSON Patch is an array of up to {MAX_OPERATIONS} operations"))
    })?;
    let mut carried = 0;
    for (at, given) in operations.iter().enumerate() {
        let refuse = |cause: String| Problem::new(cause).at(format!("operation {at}"));
        let operation = PatchOperation::deserialize(given)
            .map_err(|error| refuse(format!("not a JSON Patch operation: {error}")))?;
        let path = operation.path();
        let value = match &operation {
            PatchOperation::Add(add) => Some(&add.value),
            PatchOperation::Replace(replace) => Some(&replace.value),
            PatchOperation::Move(moved) => document.pointer(moved.from.as_str()),
            PatchOperation::Copy(copied) => document.pointer(copied.from.as_str()),
            PatchOperation::Remove(_) | PatchOperation::Test(_) => None,
        };
        carried += value.map_or(0, |value| value.to_string().len());
        if carried > MAX_BYTES_CARRIED || path.count() + value.map_or(0, depth) > MAX_DEPTH {
            return Err(refuse("it makes the entity too large or too deep".to_owned()).into());
        }
        // "Unsafe" only in that a failure is not undone, and then the document is dropped.
        json_patch::patch_unsafe(&mut document, std::slice::from_ref(&operation))
            .map_err(|error| refuse(format!("{:?}: {}", path.as_str(), error.kind)))?;
    }
    Ok(document)
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
