//! Which field a member of a JSON entity states, if any.

use std::borrow::Cow::{self, Borrowed, Owned};

use serde_json::{Value, json};

use super::values::{Object, is_one_of, member};
use crate::formats::read::account_status::{Switch, may_say_off};
use crate::formats::read::labels::{is_list_separator, split_outside_quotes, unquoted};
use crate::formats::read::openmetadata::misspelt_part;
use crate::formats::read::restricting::{can_restrict, squeeze, why_not_ignored};
use crate::model::{Field, Kind, Shape, stored_form};
use crate::rdf::Node;

/// Fields that a catalog derives or keeps for itself, and that say nothing about access here.
const IGNORED_KEYS: &str = "href type changeDescription incrementalChangeDescription provider \
    allowDelete allowEdit impersonatedBy inheritedRoles childrenCount userCount isJoinable \
    profile timezone isEmailVerified authenticationMechanism owns follows personas \
    defaultPersona lastLoginTime lastActivityTime scimUserName location entityStatus \
    allowImpersonation inheritedPersonas personaPreferences descendantTeams entailed deactivation";

/// Members of Keycloak's user representation that describe sign-in, not authorization.
const KEYCLOAK_METADATA_KEYS: &str = "createdTimestamp emailVerified totp credentials \
    disableableCredentialTypes requiredActions notBefore";

pub fn is_ignored(kind: Kind, key: &str) -> bool {
    is_one_of(IGNORED_KEYS, key)
        || match kind {
            Kind::Team => is_one_of("email externalId", key),
            Kind::Asset => is_one_of("name", key),
            // `name` is left without a field only beside `username`.
            Kind::User => is_one_of("name", key) || is_one_of(KEYCLOAK_METADATA_KEYS, key),
            _ => false,
        }
}

/// Whether `object` has a non-null `username`, in any letter case or with a separator.
pub fn has_username(object: &Object) -> bool {
    object.iter().any(|(key, value)| is_username(key) && !value.is_null())
}

fn is_username(key: &str) -> bool {
    is_one_of("username user_name user-name", key)
}

/// The field that a member states, and its value, through the other spellings in use.
pub fn field_for<'a>(
    kind: Kind,
    key: &str,
    value: &'a Value,
    object: &Object,
) -> Option<(&'static Field, Cow<'a, Value>)> {
    let lacks = |key: &str| member(object, key).is_none();
    let (name, value) = match (kind, key.to_ascii_lowercase().as_str()) {
        (Kind::Policy, "enabled" | "disabled") => ("enabled", Owned(enabled(object))),
        (Kind::Role, "provider") if lacks("roleType") && is_one_of("system", value.as_str()?) => {
            ("roleType", Owned("System".into()))
        }
        (Kind::User, key) if is_username(key) && !value.is_null() => ("name", Borrowed(value)),
        // Beside `username`, `name` is the full name, as it is in CSV.
        (Kind::User, "name") if has_username(object) => (value.is_string() && lacks("displayName"))
            .then_some(("displayName", Borrowed(value)))?,
        (Kind::Asset, "name") if lacks("fullyQualifiedName") => {
            ("fullyQualifiedName", Borrowed(value))
        }
        (Kind::Asset, "type") if lacks("resourceType") && !is_one_of("asset", value.as_str()?) => {
            ("resourceType", Borrowed(value))
        }
        (_, "isdeleted") if lacks("deleted") => ("deleted", Borrowed(value)),
        (_, "owner") => ("owners", Borrowed(value)),
        (_, "domain") => ("domains", Borrowed(value)),
        _ => (key, Borrowed(value)),
    };
    Some((kind.field(name)?, value))
}

/// A user's, team's, role's or policy's name without the quotes of its qualified form.
pub fn as_meant<'a>(kind: Kind, field: &Field, value: Cow<'a, Value>) -> Cow<'a, Value> {
    match value.as_str() {
        Some(name) if field.json == "name" && kind.is_entity() => Owned(unquoted(name).into()),
        _ => value,
    }
}

/// An export's tags as labels, each of which is one tag whatever it holds.
pub fn as_stored<'a>(field: &Field, value: Cow<'a, Value>) -> Cow<'a, Value> {
    match value.as_array() {
        Some(tags) if matches!(field.json, "tags" | "serviceTags") => {
            Owned(tags.iter().map(|tag| json!({"tagFQN": tag})).collect())
        }
        _ => value,
    }
}

/// Fails if a whole value has a JSON type that would be read as less than it means.
pub fn check_type(field: &Field, value: &Value) -> Result<(), String> {
    let is_list = |text: &str| {
        text.trim_start().starts_with('[')
            || split_outside_quotes(text, is_list_separator) != [text.trim()]
    };
    let is_flag = matches!(field.shape, Shape::Boolean);
    match value {
        _ if !can_restrict(field) => Ok(()),
        // The API's schema gives null for a rule without a condition.
        Value::Null if matches!(field.shape, Shape::Condition) => Ok(()),
        Value::Null if is_flag => Err("it cannot be null; write true or false".to_owned()),
        Value::Null => Err("it cannot be null; write [] for none".to_owned()),
        Value::Array(items) if items.is_empty() && (is_flag || field.json == "condition") => {
            Err("it takes one value, not a list".to_owned())
        }
        Value::String(text) if field.many && !text.trim().is_empty() && is_list(text) => {
            Err(format!("{text:?} may be a list in one string; write it as an array"))
        }
        _ => Ok(()),
    }
}

/// How a user's member says whether the account is off, if it does.
pub fn switch_for(kind: Kind, key: &str) -> Option<Switch> {
    (kind == Kind::User).then(|| Switch::named(&squeeze(key))).flatten()
}

/// Whether the value of a switch says that the account is off, if it says either.
pub fn is_off(switch: Switch, value: &Value) -> Result<Option<bool>, String> {
    match value {
        Value::Null if switch == Switch::Time => Ok(None),
        Value::String(text) => switch.is_off(text),
        _ => switch.is_off(&value.to_string()),
    }
}

/// Why a member that is not read cannot be ignored, if it may be meant to restrict access.
pub fn why_refused(kind: Kind, key: &str, value: &Value) -> Option<String> {
    let switch = Switch::named(&squeeze(key));
    if switch.is_some_and(|switch| matches!(is_off(switch, value), Ok(None | Some(false)))) {
        return None;
    }
    why_not_ignored(kind, key).or_else(|| match kind {
        Kind::Asset => {
            misspelt_part(key).map(|it| format!("its tags would be lost; did you mean {it}?"))
        }
        _ => says_off(key, value).then(|| {
            format!("it may say that the {kind} is off; say that in \"deleted\", or remove it")
        }),
    })
}

fn says_off(key: &str, value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::String(text) => may_say_off(key, text),
        Value::Array(items) => items.iter().any(|item| says_off(key, item)),
        Value::Object(members) => {
            members.iter().any(|(inner, value)| says_off(&format!("{key} {inner}"), value))
        }
        _ => may_say_off(key, &value.to_string()),
    }
}

/// A policy has both `enabled` and `disabled`, and either switches it off.
fn enabled(policy: &Object) -> Value {
    let enabled = member(policy, "enabled").cloned();
    let Some(disabled) = member(policy, "disabled") else {
        return enabled.unwrap_or_default();
    };
    let text = disabled.as_str().map_or_else(|| disabled.to_string(), str::to_owned);
    match stored_form(Shape::Boolean, &Node::text(&text)) {
        Ok(flag) if flag.value() == "true" => false.into(),
        Ok(_) => enabled.unwrap_or(true.into()),
        // It is no boolean, and is refused as such.
        Err(_) => text.into(),
    }
}
