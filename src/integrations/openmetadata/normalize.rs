//! Adapts data that OpenMetadata allows and a store does not.

use foldhash::{HashMap, HashSet};
use serde_json::Value;

use super::Collection;
use crate::error::{Error, Problem, Result};
use crate::formats::read::Object;
use crate::model::{Key, Kind};
use crate::store::Store;
use crate::store::import::openmetadata::masked::MASKED_EMAIL;
use crate::util::names::fold;

fn text<'a>(entity: &'a Object, key: &str) -> &'a str {
    entity.get(key).and_then(Value::as_str).unwrap_or_default()
}

/// Drops the bulk of a user, team, role or policy, and an external id that was left blank.
pub fn trim(mut entity: Object) -> Object {
    entity.retain(|key, value| match key.as_str() {
        "changeDescription" | "incrementalChangeDescription" | "inheritedRoles" => false,
        "externalId" => value != "",
        _ => true,
    });
    entity
}

/// Removes the assets whose names differ only in letter case, with a warning for each. A store
/// cannot tell them apart, and an answer about one must not rest on the other's tags or owners.
pub fn drop_case_collisions(assets: &mut Vec<Object>) -> Vec<Problem> {
    let key = |asset: &Object| fold(text(asset, "fullyQualifiedName")).into_owned();
    let mut counts: HashMap<String, usize> = HashMap::default();
    assets.iter().for_each(|asset| *counts.entry(key(asset)).or_default() += 1);
    let is_twin = |asset: &mut Object| !key(asset).is_empty() && counts[&key(asset)] > 1;
    let warning = |twin: Object| {
        Problem::new("left out: another's name differs from it only in letter case")
            .about(format!("asset {:?}", text(&twin, "fullyQualifiedName")))
    };
    assets.extract_if(.., is_twin).map(warning).collect()
}

/// Drops each email or external id that would name two users. The server keeps those fields apart,
/// and a store finds a user by any of them.
pub fn drop_shared_handles(users: &mut [Object]) -> impl Iterator<Item = Problem> + use<> {
    let mut holders: HashMap<String, HashSet<usize>> = HashMap::default();
    for (at, user) in users.iter().enumerate() {
        for field in ["id", "name", "email", "externalId"] {
            holders.entry(fold(text(user, field)).into_owned()).or_default().insert(at);
        }
    }
    let mut warnings = Vec::new();
    for user in users {
        for field in ["email", "externalId"] {
            let value = text(user, field);
            if !["", MASKED_EMAIL].contains(&value) && holders[&*fold(value)].len() > 1 {
                let cause = format!("its {field} is left out: {value:?} names another user too");
                warnings.push(Problem::new(cause).about(format!("user {:?}", text(user, "name"))));
                user.remove(field);
            }
        }
    }
    warnings.into_iter()
}

/// Fails if something refers to a user, team, role or policy that the server did not list. A
/// placeholder would have none of its Denies.
pub fn require_references_listed(collections: &[Collection]) -> Result<()> {
    let holders = collections.iter().filter(|it| it.kind != Kind::Asset);
    let listed: HashSet<&str> =
        holders.flat_map(|it| &it.entities).map(|it| text(it, "id")).collect();
    if listed.is_empty() {
        return Err(Error::invalid("the server lists no users, teams, roles or policies"));
    }
    for Collection { url, kind, entities } in collections {
        for entity in entities {
            let values = entity.values().flat_map(|value| match value {
                Value::Array(items) => items.as_slice(),
                one => std::slice::from_ref(one),
            });
            let missing = values.filter_map(Value::as_object).find(|reference| {
                Kind::of_resource_type(text(reference, "type")) != Kind::Asset
                    && reference.get("id").is_some()
                    && !listed.contains(text(reference, "id"))
            });
            let Some(missing) = missing else { continue };
            let cause = format!(
                "it refers to the {} {:?}, which the server did not list; the server changed \
                 meanwhile, or the token may not view it",
                text(missing, "type"),
                text(missing, "name")
            );
            let entity = format!("{kind} {:?}", text(entity, "name"));
            return Err(Problem::new(cause).in_file(url).about(entity).into());
        }
    }
    Ok(())
}

/// A store's system roles and policies cannot be renamed or deleted, but the server's namesakes
/// can. So drop their ids, which makes a rename a new entity, and turn deleted into disabled.
pub fn spare_system_names(collections: &mut [Collection]) -> Result<()> {
    let new_store = Store::in_memory()?.snapshot()?;
    let mut dropped_ids = Vec::new();
    for Collection { kind, entities, .. } in &mut *collections {
        for entity in entities {
            if new_store.model.by_key(&Key::new(*kind, text(entity, "name"))).is_none() {
                continue;
            }
            if text(entity, "provider") != "system" {
                dropped_ids.extend(entity.remove("id"));
            }
            if entity.remove("deleted") == Some(Value::Bool(true)) {
                entity.insert("disabled".into(), true.into());
            }
        }
    }
    let fields =
        collections.iter_mut().flat_map(|it| &mut it.entities).flat_map(Object::values_mut);
    for reference in fields.filter_map(Value::as_array_mut).flatten() {
        if reference.get("id").is_some_and(|id| dropped_ids.contains(id)) {
            reference["id"] = Value::Null;
        }
    }
    Ok(())
}
