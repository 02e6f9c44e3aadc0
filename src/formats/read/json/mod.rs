//! The plain JSON of the Role specification and of OpenMetadata.

pub mod fields;
mod kind;
pub mod syntax;
pub mod values;

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::NamedNode;
use serde_json::{Value, json};

use self::fields::{
    as_meant, as_stored, check_type, field_for, has_username, is_ignored, is_off, switch_for,
    why_refused,
};
use self::kind::{kind_of, require_kind, served_type, stated_kind};
use self::values::{Object, is_one_of, member, scalar, tag_text, text, without_nulls};
use super::labels::unquoted;
use super::rdf::add_data;
use super::{Fact, ListedColumn, Page, Place, Reference, Statements};
use crate::formats::read::openmetadata::{
    ServiceRef, essentials, is_more_tags, is_part, part_tags, tagged_columns,
};
use crate::model::{Field, Kind, Shape};
use crate::rdf::{Node, vocab};
use crate::util::names::{nearest, suggestion};

/// What a reference may hold. An object with more describes its entity, and is read as one.
pub const REFERENCE_KEYS: &str =
    "id type name fullyQualifiedName displayName description deleted inherited href iri";

/// Reads one entity, an array, JSON Lines, a page or an export.
pub fn read(values: &[(usize, Value)], kind: Option<Kind>, into: &mut Statements) {
    for (line, value) in values {
        let path = if values.len() > 1 { format!("line {line}, $") } else { "$".to_owned() };
        JsonReader { into, only_place: None }.top(value, kind, &path);
    }
}

/// Reads JSON that stands for what another format said about `node` at `place`.
pub fn read_as(node: &Node, kind: Kind, entity: &Object, place: Place, into: &mut Statements) {
    if kind == Kind::Asset {
        into.pending.catalog_assets.push(node.clone());
    }
    JsonReader { into, only_place: Some(place) }.describe(node, kind, &without_nulls(entity), "$");
}

struct JsonReader<'a> {
    into: &'a mut Statements,
    /// If set, everything is reported there and not by its path.
    only_place: Option<Place>,
}

impl JsonReader<'_> {
    fn place(&mut self, path: &str) -> Place {
        self.only_place.unwrap_or_else(|| self.into.path(path))
    }

    fn refuse(&mut self, path: &str, cause: impl Into<String>) {
        let place = self.place(path);
        self.into.refuse(place, cause);
    }

    fn top(&mut self, value: &Value, kind: Option<Kind>, path: &str) {
        let object = value.as_object().filter(|object| !is_entity(object));
        let Some(object) = object else { return self.entities(value, kind, path) };
        let first_record = self.into.records.len();
        for (key, value) in object {
            let path = format!("{path}.{key}");
            match (key.to_ascii_lowercase().as_str(), key.parse()) {
                ("data", _) => self.entities(value, kind, &path),
                ("triples", _) => self.triples(value, &path),
                (_, Ok(kind)) => self.entities(value, Some(kind), &path),
                ("paging" | "errors" | "warnings" | "warningscount", _) => {}
                _ => self.refuse(&path, format!("{key:?} is no list that an export has")),
            }
        }
        if let Some(paging) = member(object, "paging").and_then(Value::as_object) {
            self.record_page(object, paging, first_record, path);
        }
    }

    fn record_page(&mut self, page: &Object, paging: &Object, first_record: usize, path: &str) {
        let place = self.place(&format!("{path}.paging"));
        let first = self.into.records.get(first_record);
        let resource_type = first.and_then(|it| it.text(&vocab::RESOURCE_TYPE)).map(str::to_owned);
        let lists =
            page.iter().filter(|(key, _)| is_one_of("data", key) || key.parse::<Kind>().is_ok());
        let entities = lists.filter_map(|(_, list)| list.as_array()).flatten();
        let has_cursor = |key| text(paging, key).is_some_and(|cursor| !cursor.is_empty());
        self.into.pending.pages.push(Page {
            place,
            collection: (first.and_then(|it| it.kind), resource_type),
            entity_hashes: entities.map(|it| FixedState::default().hash_one(it)).collect(),
            total: member(paging, "total").and_then(Value::as_u64),
            has_previous: has_cursor("before"),
            has_next: has_cursor("after"),
        });
    }

    fn entities(&mut self, value: &Value, kind: Option<Kind>, path: &str) {
        for (item, path) in items(value, path) {
            let Some(object) = item.as_object() else {
                self.refuse(&path, "an entity must be a JSON object");
                continue;
            };
            match kind {
                Some(kind) => drop(self.entity(kind, object, &path)),
                None => {
                    if let Err(cause) = self.entity_of_any_kind(object, &path) {
                        self.refuse(&path, cause);
                    }
                }
            }
        }
    }

    fn entity_of_any_kind(&mut self, object: &Object, path: &str) -> Result<Node, String> {
        let detected = kind_of(object)?;
        let node = self.entity(detected.kind, object, path);
        self.into.pending.guessed_kinds.extend(detected.is_guess.then(|| node.clone()));
        Ok(node)
    }

    fn triples(&mut self, value: &Value, path: &str) {
        for (item, path) in items(value, path) {
            let Some(line) = item.as_str() else {
                self.refuse(&path, "a triple must be a string in N-Triples syntax");
                continue;
            };
            let place = self.place(&path);
            for quad in RdfParser::from_format(RdfFormat::NTriples).for_slice(line) {
                match quad {
                    Ok(quad) => add_data(self.into, quad, place),
                    Err(error) => self.refuse(&path, format!("not valid N-Triples: {error}")),
                }
            }
        }
    }

    fn subject(&mut self, object: &Object, path: &str) -> Node {
        match text(object, "iri").map(NamedNode::new) {
            Some(Ok(iri)) => return self.into.node(iri),
            Some(Err(error)) => self.refuse(path, format!("\"iri\" is not a valid IRI: {error}")),
            None => {}
        }
        self.into.anonymous()
    }

    fn entity(&mut self, kind: Kind, object: &Object, path: &str) -> Node {
        if let Err(cause) = require_kind(kind, object) {
            self.refuse(path, cause);
        }
        // OpenMetadata's client libraries write null for each field that was not asked for.
        let cleaned = text(object, "href").map(|_| without_nulls(object));
        let object = cleaned.as_ref().unwrap_or(object);
        let served = served_type(object).filter(|_| kind == Kind::Asset);
        let served = served.map(|asset_type| essentials(asset_type, object));
        let node = self.subject(served.as_ref().unwrap_or(object), path);
        if served.is_some() {
            self.into.pending.catalog_assets.push(node.clone());
        }
        self.describe(&node, kind, served.as_ref().unwrap_or(object), path);
        node
    }

    fn describe(&mut self, node: &Node, kind: Kind, object: &Object, path: &str) {
        let place = self.place(path);
        self.into.record(node, place).kind = Some(kind);
        let first_problem = self.into.problems.len();
        let (mut unknown, mut is_deleted) = (Vec::new(), None);
        let is_exported = member(object, "iri").is_some();
        // A server that was not asked for tags lists the columns without theirs.
        let has_all_columns = kind == Kind::Asset
            && member(object, "columns").is_some()
            && (member(object, "href").is_none() || member(object, "tags").is_some());
        self.into.pending.assets_with_all_columns.extend(has_all_columns.then(|| node.clone()));
        for (key, value) in object {
            let key = key.trim();
            if let Some(switch) = switch_for(kind, key) {
                match is_off(switch, value) {
                    // One switch that is off outweighs any that are on.
                    Ok(says) => is_deleted = is_deleted.max(says),
                    Err(cause) => self.refuse(&format!("{path}.{key}"), cause),
                }
                continue;
            }
            match field_for(kind, key, value, object) {
                Some((field, value)) => {
                    let value = if is_exported {
                        as_stored(field, value)
                    } else {
                        as_meant(kind, field, value)
                    };
                    self.field(node, field, &value, place, path);
                }
                None if kind == Kind::Asset && is_part(key) => {
                    self.parts(node, value, place);
                    self.columns(node, value, has_all_columns, place);
                }
                None if kind == Kind::Asset && is_more_tags(key) => {
                    self.parts(node, &json!({"tags": value}), place);
                }
                None if kind == Kind::Asset && is_one_of("service", key) => {
                    self.service(node, value, place);
                }
                None if key == "iri" || (kind != Kind::Rule && is_ignored(kind, key)) => {}
                None => unknown.push((key, value)),
            }
        }
        if let Some((is_deleted, field)) = is_deleted.zip(kind.field("deleted")) {
            self.field(node, field, &is_deleted.into(), place, path);
        }
        let label = self.into.record(node, place).label();
        for (key, value) in unknown {
            let field_names = || kind.fields().iter().map(|field| field.json);
            let hint = suggestion(key, field_names());
            let cause = format!("{} has no field {key:?}", kind.with_article());
            // A misspelt condition would widen an Allow, and ignored rules would lose a Deny.
            if kind == Kind::Rule || nearest(key, field_names()) == Some("rules") {
                self.into.refuse(place, format!("{cause}{hint}"));
            } else if let Some(reason) = why_refused(kind, key, value) {
                self.into.refuse(place, format!("{cause}: {reason}"));
            } else {
                self.into.warn(place, format!("ignored: {cause}{hint}")).entity =
                    Some(label.clone());
            }
        }
        for problem in &mut self.into.problems[first_problem..] {
            problem.entity.get_or_insert_with(|| label.clone());
        }
    }

    /// Adds the tags of columns and the like. Only the asset's own `tags` take stored ones away.
    fn parts(&mut self, asset: &Node, parts: &Value, place: Place) {
        let labels = match part_tags(parts) {
            Ok(_) if parts.is_null() => Err("its parts cannot be null".to_owned()),
            labels => labels,
        };
        let labels = match labels {
            Ok(labels) => labels,
            Err(cause) => {
                self.into.refuse(place, cause);
                return;
            }
        };
        for label in labels {
            match tag_text(label).map(|tag| self.into.share(Node::text(tag))) {
                Ok(tag) => self.into.add(asset, vocab::HAS_TAG.clone(), tag, place),
                Err(cause) => drop(self.into.refuse(place, format!("a tag on a part: {cause}"))),
            }
        }
    }

    /// Lists the tagged columns. [`Self::parts`] refuses what is malformed in them.
    fn columns(&mut self, asset: &Node, parts: &Value, replaces_tags: bool, place: Place) {
        for (name, labels) in tagged_columns(parts) {
            let tags = labels.into_iter().filter_map(|label| tag_text(label).ok());
            let tags = tags.map(|tag| self.into.share(Node::text(tag))).collect();
            let table = Some(asset.clone());
            self.into.pending.columns.push(ListedColumn {
                table,
                name,
                tags,
                replaces_tags,
                place,
            });
        }
    }

    fn service(&mut self, asset: &Node, reference: &Value, place: Place) {
        if reference.is_null() {
            self.into.refuse(place, "its service cannot be null");
        }
        for (reference, _) in items(reference, "") {
            match ServiceRef::read(reference) {
                Ok(service) => {
                    let name = self.into.share(Node::text(&service.name));
                    self.into.add(asset, vocab::SERVICE_NAME.clone(), name, place);
                    self.into.services.push((asset.clone(), service));
                }
                Err(cause) => drop(self.into.refuse(place, cause)),
            }
        }
    }

    fn field(
        &mut self,
        node: &Node,
        field: &'static Field,
        value: &Value,
        place: Place,
        path: &str,
    ) {
        self.into.record(node, place).stated.push(field);
        let path = format!("{path}.{}", field.json);
        if let (Shape::Json, Value::Array(_)) = (field.shape, value) {
            return self.refuse(&path, "it must be a JSON object");
        }
        // A dump's single values were never lists.
        if let Err(cause) = check_type(field, value)
            && self.only_place.is_none()
        {
            return self.refuse(&path, cause);
        }
        for (item, path) in items(value, &path) {
            let object = match field.shape {
                Shape::Link(kinds) => self.link(kinds, item, &path),
                Shape::Json => Ok(Node::typed(item.to_string(), vocab::RDF_JSON)),
                _ => scalar(field, item).map(|text| self.into.share(Node::text(text))),
            };
            match object {
                Ok(object) => self.into.record(node, place).facts.push(Fact {
                    predicate: field.property.clone(),
                    object,
                    inverse: field.inverse,
                    place,
                }),
                Err(cause) => self.refuse(&path, cause),
            }
        }
    }

    fn link(&mut self, kinds: &'static [Kind], value: &Value, path: &str) -> Result<Node, String> {
        let only_kind = if let [kind] = kinds { Some(*kind) } else { None };
        let (object, handle) = match value {
            Value::Object(object) if only_kind == Some(Kind::Rule) => {
                return Ok(self.entity(Kind::Rule, object, path));
            }
            _ if only_kind == Some(Kind::Rule) => return Err("a rule must be an object".to_owned()),
            Value::String(handle) if !handle.trim().is_empty() => {
                (&Object::new(), Some(unquoted(handle.trim()).to_owned()))
            }
            Value::Object(object) => (object, None),
            _ => return Err("a reference is an id, a name, or an object that has one".to_owned()),
        };
        let kind = stated_kind(object).or(only_kind);
        if let Some(stated) = text(object, "type")
            && stated_kind(object).is_none_or(|kind| !kinds.contains(&kind))
        {
            return Err(format!("this must refer to a {}, not a {stated:?}", Kind::either(kinds)));
        }
        if !object.keys().all(|key| is_one_of(REFERENCE_KEYS, key)) {
            return match kind {
                Some(kind) => Ok(self.entity(kind, object, path)),
                None => self.entity_of_any_kind(object, path),
            };
        }
        let kind = kind.or_else(|| kind_of(object).ok().map(|detected| detected.kind));
        match kind {
            Some(kind) if kinds.contains(&kind) => require_kind(kind, object)?,
            Some(kind) => return Err(format!("its href is that of {}", kind.with_article())),
            None => kinds.iter().try_for_each(|kind| require_kind(*kind, object))?,
        }
        if member(object, "deleted").is_some_and(|it| !it.is_boolean() && !it.is_null()) {
            return Err("a reference's \"deleted\" must be true or false".to_owned());
        }
        let qualified = text(object, "fullyQualifiedName").map(|name| name.trim_matches('"'));
        let (name, id) = (text(object, "name").map(unquoted).or(qualified), text(object, "id"));
        let iri = text(object, "iri").filter(|_| name.is_none() && id.is_none());
        let handle =
            handle.or_else(|| iri.or(kind.map_or(id.or(name), |_| None)).map(str::to_owned));
        if handle.is_none() && name.is_none() && id.is_none() {
            return Err("a reference needs an \"id\" or a \"name\"".to_owned());
        }
        let (node, place) = (self.into.anonymous(), self.place(path));
        let record = self.into.record(&node, place);
        (record.kind, record.reference) = (kind, Some(Reference { kinds, handle }));
        if let Some(kind) = kind {
            let shown = text(object, "displayName");
            let given =
                [(kind.name_property(), name), (&vocab::ID, id), (&vocab::DISPLAY_NAME, shown)];
            for (property, value) in given {
                if let Some(value) = value {
                    let value = self.into.share(Node::text(value));
                    self.into.add(&node, property.clone(), value, place);
                }
            }
            // Its placeholder must not count as a live team or role.
            if member(object, "deleted") == Some(&Value::Bool(true)) {
                self.into.add(&node, vocab::DELETED.clone(), Node::boolean(true), place);
            }
        }
        Ok(node)
    }
}

/// Whether a top-level object is an entity, rather than a page or an export.
fn is_entity(object: &Object) -> bool {
    let is_list = |key: &String| key.parse::<Kind>().is_ok() || is_one_of("data triples", key);
    ["name", "fullyQualifiedName", "id", "iri"].iter().any(|key| member(object, key).is_some())
        || has_username(object)
        || !object.keys().any(is_list)
}

/// The items of a list with their paths. A single value is a list of one, and null an empty one.
fn items<'a>(value: &'a Value, path: &str) -> Vec<(&'a Value, String)> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => {
            items.iter().enumerate().map(|(at, item)| (item, format!("{path}[{at}]"))).collect()
        }
        single => vec![(single, path.to_owned())],
    }
}
