//! One entity as JSON, and as a graph.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::Object;
use crate::error::{Error, Result};
use crate::formats::write::{field_value, reference};
use crate::model::{Cause, Field, Kind, Model, Shape, is_managed, reachable};
use crate::rdf::{Description, Graph, Node, Triple, vocab};
use crate::util::names::{fold, suggestion};

pub(super) const CHANGE_DESCRIPTION: &str = "changeDescription";
const DEACTIVATION: &str = "deactivation";
const ENTAILED: &str = "entailed";

/// An entity at one revision.
#[derive(Clone)]
pub struct Entity<'a> {
    pub model: &'a Model,
    pub kind: Kind,
    pub node: Node,
}

/// The fields to show besides those that are always there.
#[derive(Clone, Debug)]
pub struct Fields(Option<BTreeSet<&'static str>>);

impl Fields {
    pub const ALL: Self = Self(None);

    /// Reads a comma-separated list, in which `*` stands for all.
    pub fn parse(kind: Kind, list: &str) -> Result<Self> {
        let (mut names, mut is_all) = (BTreeSet::new(), false);
        for given in list.split(',').map(str::trim).filter(|name| !name.is_empty()) {
            match member_names(kind).find(|name| *name == given) {
                Some(name) => drop(names.insert(name)),
                None if given == "*" => is_all = true,
                None => return Err(Error::invalid(unknown_field(kind, given))),
            }
        }
        if names.contains("roles") || names.contains("defaultRoles") {
            names.insert("inheritedRoles");
        }
        Ok(Self((!is_all).then_some(names)))
    }

    pub fn has_change_description(&self) -> bool {
        self.has(CHANGE_DESCRIPTION)
    }

    fn has(&self, name: &str) -> bool {
        self.0.as_ref().is_none_or(|names| names.contains(name))
    }
}

/// The members of an entity's JSON that are worked out, and stored nowhere.
pub(super) fn derived(kind: Kind) -> impl Iterator<Item = &'static str> {
    let own: &[&str] = match kind {
        Kind::User => &["inheritedRoles", DEACTIVATION],
        Kind::Team => &["inheritedRoles", "userCount", "childrenCount"],
        Kind::Asset => &["name"],
        _ => &[],
    };
    let common: &[&str] =
        if kind.is_entity() { &["iri", "href", ENTAILED, CHANGE_DESCRIPTION] } else { &[] };
    own.iter().chain(common).copied()
}

fn member_names(kind: Kind) -> impl Iterator<Item = &'static str> {
    kind.fields().iter().map(|field| field.json).chain(derived(kind))
}

pub(super) fn unknown_field(kind: Kind, given: &str) -> String {
    format!(
        "{} has no field {given:?}{}",
        kind.with_article(),
        suggestion(given, member_names(kind))
    )
}

/// What a boolean field means when nothing is stored.
pub(super) fn default_flag(field: &Field) -> bool {
    *field.property == vocab::ENABLED
}

/// Whether a change to this field makes a new version. Those of a policy's holders do not.
pub(super) fn is_versioned(kind: Kind, field: &Field) -> bool {
    !(kind == Kind::Policy && field.inverse)
}

/// Links can be many, so they come on request, but for those that say what the entity is.
fn is_always_shown(kind: Kind, field: &Field) -> bool {
    kind == Kind::Asset
        || matches!(field.targets(), [] | [Kind::Rule])
        || (kind == Kind::Role && *field.property == vocab::INCLUDES_POLICY)
}

fn format_cause(cause: &Cause) -> Value {
    match cause {
        Cause::LockedOut => json!({"cause": "lockedOut"}),
        Cause::SuspendedBy(source) => json!({"cause": "suspended", "source": source}),
        Cause::WithdrawnBy(source) => json!({"cause": "withdrawn", "source": source}),
    }
}

impl<'a> Entity<'a> {
    pub fn description(&self) -> &'a Description {
        self.model.graph.describe(&self.node)
    }

    pub fn id(&self) -> &'a str {
        self.description().text(&vocab::ID).unwrap_or_default()
    }

    pub fn version(&self) -> &'a str {
        self.description().text(&vocab::VERSION).unwrap_or_default()
    }

    pub fn is_deleted(&self) -> bool {
        self.description().is(&vocab::DELETED)
    }

    /// The nodes that a field holds, in no meaningful order.
    pub fn values(&self, field: &Field) -> Vec<&'a Node> {
        let graph = &self.model.graph;
        if field.inverse {
            graph.subjects(field.property, &self.node).collect()
        } else {
            graph.objects(&self.node, field.property).collect()
        }
    }

    pub(super) fn field(&self, field: &Field) -> Option<Value> {
        let is_flag =
            matches!(field.shape, Shape::Boolean) && *field.property != vocab::PLACEHOLDER;
        field_value(self.model, &self.node, field)
            .or_else(|| is_flag.then(|| default_flag(field).into()))
    }

    /// Without `href` and `changeDescription`, which take a URL and the ledger to tell.
    pub fn json(&self, fields: &Fields) -> Object {
        let is_shown = |field: &Field| is_always_shown(self.kind, field) || fields.has(field.json);
        let mut object = self.members(is_shown);
        for name in derived(self.kind) {
            let count = |property| self.live_subjects(property).into();
            let value = match name {
                "iri" => self.node.value().into(),
                "name" => self.model.name_of(&self.node).into(),
                ENTAILED => match self.entailed(is_shown) {
                    entailed if entailed.is_empty() => continue,
                    entailed => entailed.into(),
                },
                DEACTIVATION => match self.model.get_deactivation(&self.node).causes {
                    causes if causes.is_empty() => continue,
                    causes => causes.iter().map(format_cause).collect(),
                },
                _ if !fields.has(name) => continue,
                "inheritedRoles" => self.inherited_roles(),
                "userCount" => count(&vocab::MEMBER_OF),
                "childrenCount" => count(&vocab::HAS_PARENT),
                _ => continue,
            };
            object.insert(name.to_owned(), value);
        }
        object
    }

    /// The triple by which a field holds a value.
    pub fn triple(&self, field: &Field, value: &Node) -> Triple {
        let (subject, object) =
            if field.inverse { (value, &self.node) } else { (&self.node, value) };
        Triple::new(subject, field.property, object)
    }

    /// The values of a field that follow from axioms, and are not stated.
    pub fn entailed_values(&self, field: &Field) -> Vec<&'a Node> {
        let mut values = if is_managed(field.property) { Vec::new() } else { self.values(field) };
        values.retain(|value| match field.inverse {
            true => self.model.is_entailed(value, field.property, &self.node),
            false => self.model.is_entailed(&self.node, field.property, value),
        });
        values
    }

    /// The entailed values of each wanted field that has any. A link is given by its target's id.
    fn entailed(&self, is_wanted: impl Fn(&Field) -> bool) -> Object {
        let member = |field: &Field| {
            let text = |value: &'a Node| {
                match field.shape {
                    Shape::Link(_) => self.model.graph.describe(value).text(&vocab::ID),
                    Shape::Choice(choices) => {
                        choices.iter().find(|(_, term)| value == *term).map(|(name, _)| *name)
                    }
                    _ => None,
                }
                .unwrap_or(value.value())
            };
            let mut texts: Vec<&str> = self.entailed_values(field).into_iter().map(text).collect();
            texts.sort_unstable();
            (!texts.is_empty()).then(|| (field.json.to_owned(), texts.into()))
        };
        self.kind.fields().iter().filter(|field| is_wanted(field)).filter_map(member).collect()
    }

    /// The fields that a version fixes.
    pub(super) fn versioned_json(&self) -> Object {
        self.members(|field| is_versioned(self.kind, field))
    }

    fn members(&self, is_wanted: impl Fn(&Field) -> bool) -> Object {
        let fields = self.kind.fields().iter().filter(|field| is_wanted(field));
        fields.filter_map(|field| Some((field.json.to_owned(), self.field(field)?))).collect()
    }

    fn live_subjects(&self, property: &Node) -> usize {
        let subjects = self.model.graph.subjects(property, &self.node);
        subjects.filter(|subject| self.model.is_live(subject)).count()
    }

    /// The default roles of the teams above. A bot inherits none.
    fn inherited_roles(&self) -> Value {
        let model = self.model;
        let teams = model.inherited_teams(&self.node);
        let mut roles: Vec<&Node> = teams.iter().flat_map(|t| model.roles_given_to(t)).collect();
        roles.sort_by_cached_key(|role| fold(model.name_of(role)));
        roles.dedup();
        roles.into_iter().map(|role| reference(model, role)).collect()
    }

    /// A digest that changes when any field does, even a name inside a reference.
    pub fn tag(&self) -> String {
        let digest = Sha256::digest(Value::Object(self.json(&Fields::ALL)).to_string());
        digest[..12].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// The entity's triples, those of its rules and blank nodes, and the links that its fields
    /// show from the other end.
    pub fn graph(&self) -> Graph {
        let graph = &self.model.graph;
        let parts = reachable([&self.node], |part| {
            let pairs = graph.describe(part).pairs().iter();
            pairs.filter(|(p, o)| o.is_blank() || *p == vocab::HAS_RULE).map(|(_, object)| object)
        });
        let own = parts.into_iter().flat_map(|part| {
            graph.describe(part).pairs().iter().map(move |(p, o)| Triple::new(part, p, o))
        });
        let inverse = self.kind.fields().iter().filter(|field| field.inverse).flat_map(|field| {
            self.values(field).into_iter().map(|from| Triple::new(from, field.property, &self.node))
        });
        own.chain(inverse).collect()
    }
}
