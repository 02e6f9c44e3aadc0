//! Tells which kind of entity a JSON object is.

use super::fields::has_username;
use super::values::{Object, is_one_of, member, text};
use crate::formats::read::openmetadata::AssetType;
use crate::model::{Kind, known_type, uuid};

/// Keys that name the kind, as `username` does too.
const NAMING_KEYS: [(&str, Kind); 3] =
    [("teamType", Kind::Team), ("roleType", Kind::Role), ("resourceType", Kind::Asset)];

/// Keys that only one kind has.
const EXCLUSIVE_KEYS: [(&str, Kind); 3] = [
    ("parents children defaultRoles isJoinable", Kind::Team),
    ("isAdmin isBot firstName lastName emailVerified", Kind::User),
    ("covers", Kind::Operation),
];

/// Keys that several kinds have, each with all of those kinds.
const SHARED_KEYS: [(&str, &[Kind]); 7] = [
    ("email", &[Kind::User, Kind::Team]),
    ("externalId", &[Kind::User, Kind::Team, Kind::Role]),
    ("enabled", &[Kind::User, Kind::Policy]),
    ("rules", &[Kind::Role, Kind::Policy]),
    ("policies users", &[Kind::Role, Kind::Team]),
    ("roles", &[Kind::User, Kind::Policy]),
    ("teams", &[Kind::User, Kind::Role, Kind::Policy]),
];

/// The kind that the object's `type` names. A resource type such as `table` names an asset.
pub fn stated_kind(object: &Object) -> Option<Kind> {
    let stated = text(object, "type")?;
    stated.parse().ok().or_else(|| known_type(stated).map(|_| Kind::Asset))
}

/// The type of an asset in OpenMetadata's own form, which only its `href` or its fields tell.
pub fn served_type(object: &Object) -> Option<&'static AssetType> {
    let has = |key| member(object, key).is_some();
    let is_table = (has("tableType") || (has("databaseSchema") && has("columns")))
        && !has("type")
        && !has("resourceType");
    let by_href = text(object, "href").and_then(AssetType::at);
    by_href.or_else(|| AssetType::named("table").filter(|_| is_table))
}

/// The collection that the object's `href` lies in, if it is the address of an API.
fn collection(object: &Object) -> Option<&str> {
    let href = text(object, "href")?.trim_end_matches('/');
    if let Some((_, path)) = href.rsplit_once("/v1/") {
        return path.split('/').next();
    }
    let mut segments = href.rsplit('/');
    let (last, collection) = (segments.next()?, segments.next()?);
    (uuid(last).is_some() || collection.parse::<Kind>().is_ok()).then_some(collection)
}

/// Fails if the object's `href` or `type` says that it is not of this kind.
pub fn require_kind(kind: Kind, object: &Object) -> Result<(), String> {
    let is_other = |collection: &&str| match collection.parse::<Kind>() {
        Ok(named) => named != kind,
        Err(_) => kind != Kind::Asset,
    };
    if let Some(collection) = collection(object).filter(is_other) {
        return Err(format!("its href names the collection {collection:?}, so it is no {kind}"));
    }
    match text(object, "type") {
        Some(stated) if kind != Kind::Asset && stated_kind(object).is_some_and(|it| it != kind) => {
            Err(format!("its type is {stated:?}, so it is no {kind}"))
        }
        _ => Ok(()),
    }
}

/// The kind of an object that is in no list of one kind.
pub struct DetectedKind {
    pub kind: Kind,
    /// Nothing names the kind; the fields only suggest it.
    pub is_guess: bool,
}

pub fn kind_of(object: &Object) -> Result<DetectedKind, String> {
    let from_href = || collection(object)?.parse().ok();
    let served = || served_type(object).map(|_| Kind::Asset);
    if let Some(kind) = stated_kind(object).or_else(from_href).or_else(served) {
        return Ok(DetectedKind { kind, is_guess: false });
    }
    let advice = "say it with --kind (role, policy, user, team or asset) or in a \"type\" field";
    match (infer_kind(object), collection(object), text(object, "type")) {
        (Some(detected), ..) if !detected.is_guess => Ok(detected),
        (_, Some(collection), _) => {
            Err(format!("its href names the collection {collection:?}, which is not imported"))
        }
        (_, _, Some(stated)) => {
            Err(format!("cannot tell which kind of entity the type {stated:?} is; {advice}"))
        }
        (Some(detected), ..) => Ok(detected),
        (None, ..) => Err(format!("cannot tell which kind of entity this is; {advice}")),
    }
}

/// Infers the kind from the keys of `object`. Returns `None` if they conflict or are ambiguous.
fn infer_kind(object: &Object) -> Option<DetectedKind> {
    let has_any = |keys: &str| object.keys().any(|key| is_one_of(keys, key));
    let match_kinds = |table: &[(&str, Kind)]| -> Vec<Kind> {
        table.iter().filter(|(keys, _)| has_any(keys)).map(|(_, kind)| *kind).collect()
    };
    let (mut named, exclusive) = (match_kinds(&NAMING_KEYS), match_kinds(&EXCLUSIVE_KEYS));
    named.extend(has_username(object).then_some(Kind::User));
    let mut candidates = Kind::ALL.to_vec();
    candidates.retain(|kind| named.iter().chain(&exclusive).all(|required| required == kind));
    if !named.is_empty() {
        return candidates.first().map(|&kind| DetectedKind { kind, is_guess: false });
    }
    for (_, kinds) in SHARED_KEYS.iter().filter(|(keys, _)| has_any(keys)) {
        candidates.retain(|kind| kinds.contains(kind));
    }
    // A team is inferred only from an exclusive key: `email` alone means a user, and `policies` or
    // `users` a role.
    if exclusive.is_empty() {
        candidates.retain(|kind| *kind != Kind::Team);
    }
    match candidates[..] {
        [kind] => Some(DetectedKind { kind, is_guess: true }),
        _ => None,
    }
}
