//! The little of an OpenMetadata asset that bears on access.

use serde_json::{Value, json};

use super::AssetType;
use super::columns::{bare_label, only_tagged};
use crate::formats::read::json::values::{Object, is_one_of, member, text};
use crate::formats::read::labels::{ancestors, quoted, unquoted};
use crate::formats::read::restricting::{is_near, misspelt_field, squeeze};
use crate::model::Kind;

/// A real asset has dozens of other fields, among them a service's passwords.
const KEPT: &str = "id href name fullyQualifiedName displayName description version updatedAt \
    updatedBy deleted extension owners owner reviewers tags domains domain certification \
    service serviceType";
/// Real fields that are one letter from a field that is read.
const LOOKALIKES: &str = "dataModels";

/// Where an asset has parts, whose tags count as its own.
const PARTS: &str =
    "columns dataModel fields messageSchema mlFeatures requestSchema responseSchema tasks";
const INNER_PARTS: &str = "children featureSources schemaFields";
/// Tags that some documents list apart from `tags`.
const MORE_TAGS: &str = "glossaryTerms tier tiers";

pub fn is_part(key: &str) -> bool {
    is_one_of(PARTS, key)
}

pub fn is_more_tags(key: &str) -> bool {
    is_one_of(MORE_TAGS, key)
}

/// Whether a field of a part holds further parts.
pub(super) fn holds_parts(key: &str) -> bool {
    is_part(key) || is_one_of(INNER_PARTS, key)
}

pub(super) fn holds_tags(key: &str) -> bool {
    is_one_of("tags", key) || is_more_tags(key)
}

/// The one of `keys` that an unknown key is one slip from.
fn misspelt(key: &str, keys: &[&'static str]) -> Option<&'static str> {
    let word = squeeze(key);
    let mut known = keys.iter().flat_map(|keys| keys.split_whitespace());
    let is_meant = |it: &&str| is_near(&word, it);
    known.find(is_meant).filter(|_| !is_one_of(LOOKALIKES, key))
}

pub fn misspelt_part(key: &str) -> Option<&'static str> {
    misspelt(key, &[PARTS])
}

/// The tag labels on some parts, and on their parts at any depth.
pub fn part_tags(parts: &Value) -> Result<Vec<&Value>, String> {
    let (mut labels, mut pending) = (Vec::new(), vec![parts]);
    while let Some(part) = pending.pop() {
        if !part.is_array() && !part.is_object() && !part.is_null() {
            return Err(format!("parts are objects, and {part} is none"));
        }
        // A view's model may list its columns by name.
        pending.extend(part.as_array().into_iter().flatten().filter(|item| !item.is_string()));
        for (key, value) in part.as_object().into_iter().flatten() {
            match value {
                Value::Array(many) if holds_tags(key) => labels.extend(many),
                one if holds_tags(key) => labels.push(one),
                inner if holds_parts(key) => pending.push(inner),
                _ => {
                    let known = ["tags glossaryTerms columns", INNER_PARTS];
                    if let Some(meant) = misspelt(key, &known) {
                        return Err(format!("a part has no field {key:?}; did you mean {meant}?"));
                    }
                }
            }
        }
    }
    Ok(labels)
}

/// What is worth reading of an asset, with what OpenMetadata takes as given spelt out.
pub fn essentials(asset_type: &AssetType, asset: &Object) -> Object {
    let (mut kept, mut labels) = (Object::new(), Vec::new());
    for (key, value) in asset {
        // What is misspelt or malformed stays, for the reader to refuse.
        let is_kept = if is_part(key) {
            match part_tags(value) {
                Ok(_) if asset_type.name == "table" && !value.is_null() => {
                    kept.insert(key.clone(), only_tagged(value).unwrap_or(json!([])));
                    false
                }
                found => found.map(|found| labels.extend(found)).is_err(),
            }
        } else {
            is_one_of(KEPT, key)
                || is_more_tags(key)
                || misspelt_field(Kind::Asset, key).or_else(|| misspelt_part(key)).is_some()
        };
        if is_kept {
            kept.insert(key.clone(), value.clone());
        }
    }
    kept.insert("resourceType".into(), asset_type.name.into());
    if !labels.is_empty() {
        let names: Vec<Value> = labels.into_iter().map(bare_label).collect();
        kept.entry("columns").or_insert(json!({"tags": names}));
    }
    // A request to create a table gives its schema, and no qualified name.
    if member(asset, "fullyQualifiedName").is_none()
        && let Some((schema, name)) = schema_name(asset).zip(text(asset, "name"))
    {
        kept.insert("fullyQualifiedName".into(), format!("{schema}.{}", quoted(name)).into());
    }
    if asset_type.name == "domain"
        && let Some(itself) = member(asset, "fullyQualifiedName")
    {
        kept.insert("domains".into(), json!([itself]));
    }
    // Conditions compare the plain name, where the qualified one may be in quotes.
    if asset_type.name.ends_with("Service")
        && let Some(name) = member(asset, "name")
    {
        kept.insert("serviceName".into(), name.clone());
    }
    kept
}

fn schema_name(asset: &Object) -> Option<&str> {
    let schema = member(asset, "databaseSchema")?;
    schema.as_str().or_else(|| text(schema.as_object()?, "fullyQualifiedName"))
}

/// The service that an asset refers to.
pub struct ServiceRef {
    pub name: String,
    pub qualified_name: String,
    pub resource_type: Option<String>,
}

impl ServiceRef {
    /// Reads a reference to a service, or its bare name.
    pub fn read(reference: &Value) -> Result<Self, &'static str> {
        let given = |key| reference.as_object().and_then(|object| text(object, key));
        let qualified = given("fullyQualifiedName").or(reference.as_str());
        let name = given("name").or(qualified.map(|name| name.trim_matches('"')));
        let name = name.ok_or("the service needs a \"name\"")?;
        Ok(Self {
            name: name.to_owned(),
            qualified_name: given("fullyQualifiedName").map_or_else(|| quoted(name), str::to_owned),
            resource_type: given("type").map(str::to_owned),
        })
    }

    /// The service of one of OpenMetadata's assets, whose qualified name starts with it.
    pub fn in_name(resource_type: &str, name: &str) -> Option<Self> {
        let service_type = AssetType::named(resource_type)?.service?;
        let qualified_name = ancestors(name).pop()?;
        Some(Self {
            name: unquoted(qualified_name).to_owned(),
            qualified_name: qualified_name.to_owned(),
            resource_type: Some(service_type.to_owned()),
        })
    }
}
