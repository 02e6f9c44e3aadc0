//! What changed from one version to the next, in OpenMetadata's words.

use foldhash::HashSet;
use serde_json::{Value, json};

use super::Object;
use crate::model::{Field, Kind, is_managed};
use crate::rdf::vocab;

pub fn between(kind: Kind, before: &Object, after: &Object) -> Value {
    let mut changes = FieldChanges::default();
    changes.members(kind, "", before, after);
    json!({
        "fieldsAdded": changes.added,
        "fieldsUpdated": changes.updated,
        "fieldsDeleted": changes.deleted,
        "previousVersion": before.get("version"),
    })
}

#[derive(Default)]
struct FieldChanges {
    added: Vec<Value>,
    updated: Vec<Value>,
    deleted: Vec<Value>,
}

impl FieldChanges {
    fn members(&mut self, kind: Kind, prefix: &str, before: &Object, after: &Object) {
        let follows_name = |field: &Field| {
            *field.property == vocab::FULLY_QUALIFIED_NAME
                && kind.is_entity()
                && kind != Kind::Asset
        };
        for field in kind.fields().iter().filter(|f| !is_managed(f.property) && !follows_name(f)) {
            let name = format!("{prefix}{}", field.json);
            match (before.get(field.json), after.get(field.json)) {
                (old, new) if old == new => {}
                (Some(Value::Array(old)), Some(Value::Array(new))) => self.list(&name, old, new),
                (None, new) => self.added.push(json!({"name": name, "newValue": new})),
                (old, None) => self.deleted.push(json!({"name": name, "oldValue": old})),
                (old, new) => {
                    self.updated.push(json!({"name": name, "oldValue": old, "newValue": new}));
                }
            }
        }
    }

    /// Only the items that came or went are given, as a string that holds a JSON array.
    fn list(&mut self, name: &str, old: &[Value], new: &[Value]) {
        if let Some(items) = only_in(new, old) {
            self.added.push(json!({"name": name, "newValue": items}));
        }
        if let Some(items) = only_in(old, new) {
            self.deleted.push(json!({"name": name, "oldValue": items}));
        }
        if name != "rules" {
            return;
        }
        for (before, after) in new.iter().filter_map(|rule| {
            let before = old.iter().find(|other| identity(other) == identity(rule))?;
            before.as_object().zip(rule.as_object())
        }) {
            let rule = after.get("name").and_then(Value::as_str).unwrap_or_default();
            self.members(Kind::Rule, &format!("rules.{rule}."), before, after);
        }
    }
}

/// A reference's id, a rule's name, or a string itself.
fn identity(item: &Value) -> Option<&str> {
    item.get("id").or_else(|| item.get("name")).unwrap_or(item).as_str()
}

fn only_in(these: &[Value], others: &[Value]) -> Option<String> {
    let others: HashSet<_> = others.iter().map(identity).collect();
    let items: Vec<&Value> =
        these.iter().filter(|item| !others.contains(&identity(item))).collect();
    (!items.is_empty()).then(|| json!(items).to_string())
}
