//! What `om:allowed` and `om:access` mean: for one user and resource, and as lists.

use std::fmt;

use foldhash::HashMap;
use spargebra::algebra::Function;

use crate::decision::{Access, Found, Resource};
use crate::error::{Error, Result};
use crate::model::Kind;
use crate::rdf::{Node, vocab};
use crate::store::Snapshot;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PermissionFunction {
    Allowed,
    Access,
}

impl PermissionFunction {
    pub fn named(function: &Function) -> Option<Self> {
        let Function::Custom(iri) = function else { return None };
        match iri.as_str().strip_prefix(vocab::OM)? {
            "allowed" => Some(Self::Allowed),
            "access" => Some(Self::Access),
            _ => None,
        }
    }

    pub fn operation_name<'a>(self, snapshot: &'a Snapshot, given: &Node) -> Result<&'a str> {
        let operations = &snapshot.model.operations;
        if given.is_text() {
            let found = operations.require(given.value()).map_err(|error| self.error(&error))?;
            return Ok(&operations[found].name);
        }
        let found = operations.all().iter().find(|operation| operation.node == *given);
        found.map(|operation| operation.name.as_str()).ok_or_else(|| {
            self.error(&match vocab::local_name(given) {
                Some(name) if operations.find(name).is_none() => operations.unknown(name),
                _ => format!(
                    "unknown operation {}; give an operation's name or its exact IRI",
                    if given.is_blank() { "[]".to_owned() } else { given.to_string() }
                ),
            })
        })
    }

    pub fn error(self, cause: &impl fmt::Display) -> Error {
        Error::invalid(format!("{self}: {cause}"))
    }
}

impl fmt::Display for PermissionFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Allowed { "om:allowed" } else { "om:access" })
    }
}

pub fn decide(
    snapshot: &Snapshot,
    user: &Node,
    operation: &str,
    resource: &Node,
) -> Result<Access> {
    let Some(resource) = resource_of(snapshot, resource) else { return Ok(Access::NotAllow) };
    if user.is_text() {
        return snapshot.check(user.value(), operation, resource);
    }
    match snapshot.model.by_iri(user) {
        Some(user) => snapshot.engine().check_node(&user, operation, resource),
        None => Ok(Access::NotAllow),
    }
}

/// Every user for whom [`decide`] allows this.
pub fn allowed_users<'a>(
    snapshot: &'a Snapshot,
    operation: &str,
    resource: &Node,
) -> Result<Vec<&'a Node>> {
    let Some(resource) = resource_of(snapshot, resource) else { return Ok(Vec::new()) };
    Ok(snapshot.who_can(operation, resource)?.into_iter().map(Found::node).collect())
}

/// Every stored entity on which [`decide`] allows this.
pub fn allowed_resources<'a>(
    snapshot: &'a Snapshot,
    user: &Node,
    operation: &str,
) -> Result<Vec<&'a Node>> {
    let (model, engine) = (&snapshot.model, snapshot.engine());
    let user =
        if user.is_text() { engine.user_node(user.value()).cloned() } else { model.by_iri(user) };
    let Some(user) = user.filter(|it| model.kind_of(it) == Some(Kind::User)) else {
        return Ok(Vec::new());
    };
    let mut allowed = Vec::new();
    for resource_type in engine.resource_types() {
        allowed.extend(
            engine.what_can_node(&user, operation, resource_type)?.into_iter().map(Found::node),
        );
    }
    // The lists leave out what is deleted, and placeholder assets. A check does not.
    let flagged = |flag: &Node| model.graph.subjects(flag, &Node::boolean(true));
    let is_live_asset = |it: &&Node| model.kind_of(it) == Some(Kind::Asset) && model.is_live(it);
    for unlisted in
        flagged(&vocab::DELETED).chain(flagged(&vocab::PLACEHOLDER).filter(is_live_asset))
    {
        if model.entry(unlisted).is_some()
            && decide(snapshot, &user, operation, unlisted)?.is_allowed()
        {
            allowed.push(unlisted);
        }
    }
    Ok(allowed)
}

/// The other IRIs by which the functions know each entity.
pub fn aliases(snapshot: &Snapshot) -> HashMap<&Node, Vec<&Node>> {
    let mut aliases: HashMap<_, Vec<_>> = HashMap::default();
    for (entity, alias) in snapshot.model.graph.links(&vocab::SAME_AS) {
        if alias != entity
            && !alias.is_text()
            && snapshot.model.by_iri(alias).as_ref() == Some(entity)
        {
            aliases.entry(entity).or_default().push(alias);
        }
    }
    aliases
}

/// A string is a type, and an IRI a stored entity.
fn resource_of<'a>(snapshot: &'a Snapshot, given: &'a Node) -> Option<Resource<'a>> {
    if given.is_text() {
        Some(Resource::of_type(given.value()))
    } else {
        snapshot.resource_at(given)
    }
}
