//! The fields that a write cannot change.

use serde_json::Value;

use super::view::is_versioned;
use super::{Entity, Object};
use crate::model::{Field, Kind, Shape, is_managed, tenths};
use crate::rdf::vocab;

pub fn is_read_only(kind: Kind, field: &Field) -> bool {
    let states = [&vocab::ROLE_TYPE, &vocab::DELETED, &vocab::PLACEHOLDER];
    is_managed(field.property)
        || !is_versioned(kind, field)
        || states.iter().any(|state| field.property == *state)
        || (*field.property == vocab::FULLY_QUALIFIED_NAME && kind != Kind::Asset)
}

/// A read-only field may be sent back as it is, so that what a read gave can be written.
pub fn check_echo(
    entity: &Entity,
    field: &Field,
    given: &Value,
    object: &Object,
) -> Result<(), String> {
    let is_new = entity.description().is_empty();
    let is_role_type = *field.property == vocab::ROLE_TYPE;
    let stored = if is_new && is_role_type { Some("Custom".into()) } else { entity.field(field) };
    let is_same = stored.as_ref().unwrap_or(&Value::Null) == given
        || match field.shape {
            Shape::Version => !is_new && tenths(&given.to_string()) == tenths(entity.version()),
            Shape::Label => object.get("name") == Some(given),
            Shape::Boolean => given == false && stored.is_none(),
            _ => false,
        };
    if is_same {
        return Ok(());
    }
    Err(match stored {
        _ if is_role_type => "a caller cannot make or unmake a system role".to_owned(),
        _ if *field.property == vocab::DELETED => "use delete or restore to change it".to_owned(),
        _ if field.inverse => format!("change it on the {}", Kind::either(field.targets())),
        Some(stored) => format!("the service manages it, and it is {stored}"),
        None => "the service manages it, so leave it out".to_owned(),
    })
}
