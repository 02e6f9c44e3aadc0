//! OpenMetadata's RDF. The server makes it from its JSON, so each entity is turned back into JSON
//! and read as that, and the two forms cannot come to mean different things.

use foldhash::{HashMap, HashSet};
use oxigraph::model::vocab::rdf;
use serde_json::{Value, json};

use super::dump_node::{Dump, field_name, id, is_in_dump, local_name, misspelt_property};
use super::{AssetType, essentials, is_part};
use crate::formats::read::json::fields::switch_for;
use crate::formats::read::json::values::{Object, is_one_of};
use crate::formats::read::{Fact, Record, Statements, json, parse_json, with_nested};
use crate::model::{Kind, Shape};
use crate::rdf::{Node, vocab};

/// What the server repeats of an entity wherever it links to it.
const IN_A_MENTION: &str = "name fullyQualifiedName displayName description";
/// These decide nothing, and the server writes some of them twice in different notations.
const FIRST_VALUE_WINS: &str = "displayName description version updatedAt updatedBy";

/// Replaces what the statements say in the server's vocabulary with what it means in ours.
pub fn translate(statements: &mut Statements) {
    let in_dump: Vec<usize> =
        (0..statements.records.len()).filter(|at| is_in_dump(&statements.records[*at])).collect();
    if in_dump.is_empty() {
        return;
    }
    let (entities, faults) = entities(Dump(statements), &in_dump);
    for (at, cause) in faults {
        let Record { node, place, .. } = &statements.records[at];
        let (entity, place) = ((!node.is_blank()).then(|| vocab::short(node)), *place);
        statements.refuse(place, cause).entity = entity;
    }
    if entities.is_empty() {
        return;
    }
    // The rest of a dump is lineage, usage and connection settings, passwords included.
    let described: HashSet<usize> = entities.iter().map(|(at, _, _)| *at).collect();
    for at in in_dump {
        let facts = &mut statements.records[at].facts;
        if described.contains(&at) {
            facts.retain(|fact| field_name(&fact.predicate).or(local_name(&fact.object)).is_none());
        } else if facts.iter().all(|fact| vocab::local_name(&fact.predicate).is_none()) {
            facts.clear();
        }
    }
    for (at, kind, entity) in entities {
        let Record { node, place, .. } = &statements.records[at];
        let (node, place) = (node.clone(), *place);
        json::read_as(&node, kind, &entity, place, statements);
        // RDF adds to what is stored, but this one literal is the whole list of rules.
        statements.records[at].stated.retain(|field| *field.property == vocab::HAS_RULE);
    }
    statements.drop_empty_records();
}

type DumpEntities = Vec<(usize, Kind, Object)>;

/// The JSON of each entity that is described, and what is wrong, both by record.
fn entities(dump: Dump, in_dump: &[usize]) -> (DumpEntities, Vec<(usize, String)>) {
    let records = || in_dump.iter().map(|at| (*at, &dump.0.records[*at]));
    let mut linked: HashSet<&Node> = HashSet::default();
    let mut domains: HashMap<&Node, Vec<&Node>> = HashMap::default();
    for (_, record) in records() {
        let is_domain = dump.type_of(&record.node).is_some_and(|it| is_one_of("domain", it));
        for fact in record.facts.iter().filter(|fact| !fact.object.is_literal()) {
            linked.insert(&fact.object);
            if is_domain && local_name(&fact.predicate) == Some("has") {
                domains.entry(&fact.object).or_default().push(&record.node);
            }
        }
    }
    let (mut entities, mut faults) = (Vec::new(), Vec::new());
    for (at, record) in records() {
        let Some(kind) = dump.kind_of(&record.node) else {
            let has_rules = record.facts.iter().any(|f| field_name(&f.predicate) == Some("rules"));
            if has_rules && dump.type_of(&record.node).is_none() {
                faults.push((at, "it has rules, but nothing says that it is a policy".to_owned()));
            }
            let has_tags = record.facts.iter().any(|f| field_name(&f.predicate) == Some("tags"));
            if has_tags && is_part_node(dump, &record.node) && !linked.contains(&record.node) {
                faults.push((at, "it has tags, but it is no asset and no part of one".to_owned()));
            }
            continue;
        };
        let domains = domains.get(&record.node).map_or(&[][..], Vec::as_slice);
        match entity(dump, record, kind, domains, linked.contains(&record.node)) {
            Ok(entity) => entities.extend(entity.map(|entity| (at, kind, entity))),
            Err(cause) => faults.push((at, cause)),
        }
    }
    (entities, faults)
}

/// An entity's JSON, or `None` for a mere reference: stored, that would seem to have no rules,
/// owners or tags.
fn entity<'a>(
    dump: Dump<'a>,
    record: &'a Record,
    kind: Kind,
    domains: &[&Node],
    is_linked: bool,
) -> Result<Option<Object>, String> {
    let mut members = Members::default();
    for fact in &record.facts {
        require_spelling(fact)?;
        match field_of(dump, kind, fact) {
            Some(field) if is_part(field) && !fact.object.is_literal() => {
                members.add(field, parts(dump, &record.node, &fact.object)?);
            }
            Some(field) => members.add(field, values(dump, kind, field, &fact.object)?),
            None => {}
        }
    }
    let is_bare = members.0.iter().all(|(field, _)| is_one_of(IN_A_MENTION, field));
    if is_bare && (is_linked || kind == Kind::Asset || members.0.is_empty()) {
        return Ok(None);
    }
    for domain in domains {
        members.add("domains", [dump.qualified_name(domain)?]);
    }
    members.add("id", id(&record.node).map(Value::from));
    let mut entity = members.finish();
    if let Some(lists) = entity.get_mut("rules") {
        *lists = match lists.as_array().map(Vec::as_slice) {
            Some([list]) => list.clone(),
            _ => return Err("it has two different lists of rules".to_owned()),
        };
    } else if kind == Kind::Policy {
        return Err("the dump leaves out this policy's rules; import its JSON instead".to_owned());
    }
    let asset_type = dump.type_of(&record.node).and_then(AssetType::named);
    Ok(Some(match asset_type {
        Some(asset_type) => essentials(asset_type, &entity),
        None => entity,
    }))
}

fn require_spelling(fact: &Fact) -> Result<(), String> {
    misspelt_property(&fact.predicate).map_or(Ok(()), |meant| {
        Err(format!("OpenMetadata has no property {}; did you mean {meant}?", fact.predicate))
    })
}

/// Another entity is never a part.
fn is_part_node<'a>(dump: Dump<'a>, node: &'a Node) -> bool {
    dump.type_of(node).is_none_or(|it| is_one_of("column tableColumn", it))
}

/// The field that a fact states, if it is one that is read. `inheritedRoles` and `owns` are not.
fn field_of<'a>(dump: Dump<'a>, kind: Kind, fact: &'a Fact) -> Option<&'a str> {
    let field = field_name(&fact.predicate)?;
    if field == "has" {
        return match (kind, dump.kind_of(&fact.object)?) {
            (Kind::Role | Kind::Team, Kind::Policy) => Some("policies"),
            (Kind::User, Kind::Role) => Some("roles"),
            (Kind::Team, Kind::Role) => Some("defaultRoles"),
            (Kind::Team, Kind::User) => Some("users"),
            _ => None,
        };
    }
    let is_read = match kind {
        _ if is_one_of("id extension placeholder createdBy", field) => false,
        Kind::Asset => {
            is_one_of("name service", field) || is_part(field) || kind.field(field).is_some()
        }
        Kind::Role | Kind::Policy if is_one_of("provider disabled", field) => true,
        _ if switch_for(kind, field).is_some() => true,
        _ => field == "rules" || kind.field(field).is_some(),
    };
    is_read.then_some(field)
}

fn values<'a>(
    dump: Dump<'a>,
    kind: Kind,
    field: &str,
    object: &'a Node,
) -> Result<Vec<Value>, String> {
    let is_label = is_one_of("tags domains certification", field);
    let is_link = field == "service"
        || kind.field(field).is_some_and(|field| matches!(field.shape, Shape::Link(_)));
    let text = object.value();
    if object.is_literal() {
        let is_json =
            (is_label || is_link || is_part(field)) && text.trim_start().starts_with(['[', '{']);
        if !is_json && is_part(field) {
            return Ok(Vec::new());
        }
        if !is_json && field != "rules" {
            return Ok(vec![text.into()]);
        }
        let parsed = parse_json(text).map_err(|problem| format!("its {field}: {problem}"))?;
        let items = parsed.into_iter().flat_map(|(_, value)| match value {
            Value::Array(items) if field != "rules" => items,
            whole => vec![whole],
        });
        return Ok(items.map(|item| comparable(field, item)).collect());
    }
    Ok(match field {
        "rules" => return Err("its rules must be one JSON literal".to_owned()),
        "email" => vec![text.strip_prefix("mailto:").unwrap_or(text).into()],
        "updatedBy" => Vec::new(),
        _ if is_label => vec![dump.qualified_name(object)?],
        _ if is_link => vec![comparable(field, dump.reference(object))],
        _ => vec![local_name(object).unwrap_or(text).into()],
    })
}

/// A single value may come both as a link and as JSON, and must not count as two.
fn comparable(field: &str, value: Value) -> Value {
    match field {
        "service" if value.is_object() => json!({
            "type": value["type"],
            "name": value["name"],
            "fullyQualifiedName": value["fullyQualifiedName"],
        }),
        "certification" => value.pointer("/tagLabel/tagFQN").cloned().unwrap_or(value),
        _ => value,
    }
}

/// A column or the like, and its own parts, side by side with their qualified names and tags.
fn parts<'a>(dump: Dump<'a>, asset: &Node, part: &'a Node) -> Result<Vec<Value>, String> {
    let facts = |node: &'a Node| {
        let record = dump.0.get(node).filter(|_| is_part_node(dump, node));
        record.into_iter().flat_map(|record| &record.facts)
    };
    let leads_inward = |fact: &&Fact| {
        let in_list = [rdf::FIRST, rdf::REST].iter().any(|p| p.as_str() == fact.predicate.value());
        in_list || field_name(&fact.predicate).is_some_and(|it| is_part(it) || it == "children")
    };
    let names = |node| (dump.text(node, "name"), dump.text(node, "fullyQualifiedName"));
    let inner = |node| facts(node).filter(leads_inward).map(|fact| &fact.object).collect();
    let asset = dump.text(asset, "fullyQualifiedName").unwrap_or_default();
    let mut parts = Vec::new();
    for (node, name) in with_nested(part, |node| node, names, inner) {
        let mut tags = Vec::new();
        for fact in facts(node) {
            require_spelling(fact)?;
            if field_name(&fact.predicate) == Some("tags") {
                tags.extend(values(dump, Kind::Asset, "tags", &fact.object)?);
            }
        }
        if node == part || !tags.is_empty() {
            parts.push(json!({"fullyQualifiedName": name.in_table(asset), "tags": tags}));
        }
    }
    Ok(parts)
}

/// The values of each field, as they are found.
#[derive(Default)]
struct Members<'a>(Vec<(&'a str, Vec<Value>)>);

impl<'a> Members<'a> {
    fn add(&mut self, field: &'a str, values: impl IntoIterator<Item = Value>) {
        match self.0.iter_mut().find(|(known, _)| *known == field) {
            Some((_, known)) => known.extend(values),
            None => self.0.push((field, values.into_iter().collect())),
        }
    }

    /// A field that takes one value and has two stays a list, which the import then refuses.
    fn finish(self) -> Object {
        let member = |(field, mut values): (&str, Vec<Value>)| {
            values.dedup();
            let is_one =
                field != "rules" && (values.len() == 1 || is_one_of(FIRST_VALUE_WINS, field));
            let value = if is_one { values.swap_remove(0) } else { Value::Array(values) };
            (field.to_owned(), value)
        };
        self.0.into_iter().filter(|(_, values)| !values.is_empty()).map(member).collect()
    }
}
