//! Runs the permission functions: one check, or one of the engine's lists for many rows.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};

use foldhash::{HashMap, HashSet};

use super::{Expr, Value};
use crate::error::Result;
use crate::rdf::{Node, vocab};
use crate::sparql::engine::budget::Stop;
use crate::sparql::engine::slots::Row;
use crate::sparql::engine::{Context, cost};
use crate::sparql::functions::{self, PermissionFunction};
use crate::store::Snapshot;

/// Checks in a row on one resource, after which listing its users is cheaper.
const CHECKS_BEFORE_USER_LIST: usize = 32;
/// The same for one user. There are more resources, and of several types.
const CHECKS_BEFORE_RESOURCE_LIST: usize = 1024;

pub struct PermissionCall<'a> {
    pub user: Expr<'a>,
    pub operation: Expr<'a>,
    pub resource: Expr<'a>,
    pub is_boolean: bool,
    function: PermissionFunction,
    same_resource: RefCell<Run<'a>>,
    same_user: RefCell<Run<'a>>,
}

/// Consecutive calls that share the operation and one other argument.
#[derive(Default)]
struct Run<'a> {
    arguments: Option<[&'a Node; 2]>,
    length: usize,
    allowed: Option<HashSet<&'a Node>>,
}

pub struct Permissions<'a> {
    context: &'a Context<'a>,
    /// The other IRIs that name each entity.
    aliases: OnceCell<HashMap<&'a Node, Vec<&'a Node>>>,
    last_operation: Cell<Option<(&'a Node, &'a str)>>,
}

impl<'a> PermissionCall<'a> {
    pub fn new(
        function: PermissionFunction,
        arguments: [Expr<'a>; 3],
        snapshot: &Snapshot,
    ) -> Result<Self> {
        let [user, operation, resource] = arguments;
        if let Expr::Constant(operation) = operation {
            function.operation_name(snapshot, operation)?;
        }
        let (same_resource, same_user) = Default::default();
        let is_boolean = function == PermissionFunction::Allowed;
        Ok(Self { user, operation, resource, is_boolean, function, same_resource, same_user })
    }
}

impl<'a> Permissions<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self { context, aliases: OnceCell::new(), last_operation: Cell::new(None) }
    }

    /// SPARQL turns a function's error into an unbound value, and a filter then drops the row. A
    /// list of who is refused would come out short, so here a failed call fails the whole query.
    pub fn call(
        &self,
        call: &PermissionCall<'a>,
        arguments: [&'a Node; 3],
    ) -> Result<Value<'a>, Stop> {
        let [user, operation, resource] = arguments;
        let name = self.operation_name(call, operation)?;
        if call.is_boolean {
            let users = || self.allowed_users(call, name, resource);
            let resources = || self.allowed_resources(call, user, name);
            let mut run = call.same_resource.borrow_mut();
            let mut known =
                run.test([operation, resource], user, CHECKS_BEFORE_USER_LIST, users)?;
            if known.is_none() {
                let mut run = call.same_user.borrow_mut();
                known =
                    run.test([operation, user], resource, CHECKS_BEFORE_RESOURCE_LIST, resources)?;
            }
            if let Some(is_allowed) = known {
                return Ok(Value::Boolean(is_allowed));
            }
        }
        let access =
            self.checked(call, functions::decide(self.context.snapshot, user, name, resource))?;
        Ok(match call.function {
            PermissionFunction::Allowed => Value::Boolean(access.is_allowed()),
            PermissionFunction::Access => Value::Text(Cow::Owned(access.to_string())),
        })
    }

    /// Every IRI for which the call holds as its user.
    pub fn users(&self, call: &PermissionCall<'a>, row: &Row<'a>) -> Result<Vec<&'a Node>, Stop> {
        let (Some(operation), Some(resource)) =
            (given(&call.operation, row), given(&call.resource, row))
        else {
            return Ok(Vec::new());
        };
        self.allowed_users(call, self.operation_name(call, operation)?, resource)
    }

    /// Every IRI for which the call holds as its resource.
    pub fn resources(
        &self,
        call: &PermissionCall<'a>,
        row: &Row<'a>,
    ) -> Result<Vec<&'a Node>, Stop> {
        let (Some(operation), Some(user)) = (given(&call.operation, row), given(&call.user, row))
        else {
            return Ok(Vec::new());
        };
        self.allowed_resources(call, user, self.operation_name(call, operation)?)
    }

    fn allowed_users(
        &self,
        call: &PermissionCall<'a>,
        operation: &str,
        resource: &Node,
    ) -> Result<Vec<&'a Node>, Stop> {
        self.list(call, |snapshot| functions::allowed_users(snapshot, operation, resource))
    }

    fn allowed_resources(
        &self,
        call: &PermissionCall<'a>,
        user: &Node,
        operation: &str,
    ) -> Result<Vec<&'a Node>, Stop> {
        let deleted = self.context.snapshot.model.graph.predicate_index(&vocab::DELETED);
        let checks = deleted.map_or(0, |(_, index)| index.count(&Node::boolean(true)));
        self.context.budget.spend(checks as u64 * cost::PERMISSION_CHECK)?;
        self.list(call, |snapshot| functions::allowed_resources(snapshot, user, operation))
    }

    /// The entities that `find` gives, and their aliases.
    fn list(
        &self,
        call: &PermissionCall<'a>,
        find: impl FnOnce(&'a Snapshot) -> Result<Vec<&'a Node>>,
    ) -> Result<Vec<&'a Node>, Stop> {
        let Context { snapshot, budget, .. } = self.context;
        if self.aliases.get().is_none() {
            let aliases = snapshot.model.graph.predicate_index(&vocab::SAME_AS);
            let lookups = aliases.map_or(0, |(_, index)| 2 * index.triples() as u64);
            budget.spend(cost::PERMISSION_INDEX + lookups * cost::SUBJECT_LOOKUP)?;
        }
        let aliases = self.aliases.get_or_init(|| functions::aliases(snapshot));
        let mut nodes = self.checked(call, find(snapshot))?;
        if !aliases.is_empty() {
            let others: Vec<_> =
                nodes.iter().filter_map(|it| aliases.get(it)).flatten().copied().collect();
            nodes.extend(others);
        }
        budget.spend(cost::PERMISSION_LIST + cost::HASH_INSERT * nodes.len() as u64)?;
        Ok(nodes)
    }

    fn operation_name(
        &self,
        call: &PermissionCall<'a>,
        operation: &'a Node,
    ) -> Result<&'a str, Stop> {
        if let Some((_, name)) = self.last_operation.get().filter(|(last, _)| *last == operation) {
            return Ok(name);
        }
        let name = call.function.operation_name(self.context.snapshot, operation);
        let name = name.map_err(|error| self.context.budget.fail(error))?;
        self.last_operation.set(Some((operation, name)));
        Ok(name)
    }

    fn checked<T>(&self, call: &PermissionCall<'a>, result: Result<T>) -> Result<T, Stop> {
        result.map_err(|error| self.context.budget.fail(call.function.error(&error)))
    }
}

impl<'a> Run<'a> {
    /// Whether `varying` is allowed, if the run is long enough to have a list. A literal names a
    /// user or a type, which no list holds.
    fn test(
        &mut self,
        arguments: [&'a Node; 2],
        varying: &Node,
        checks_first: usize,
        list: impl FnOnce() -> Result<Vec<&'a Node>, Stop>,
    ) -> Result<Option<bool>, Stop> {
        if self.arguments != Some(arguments) {
            *self = Self { arguments: Some(arguments), ..Self::default() };
        }
        if varying.is_literal() {
            return Ok(None);
        }
        self.length += 1;
        if self.length > checks_first && self.allowed.is_none() {
            self.allowed = Some(list()?.into_iter().collect());
        }
        Ok(self.allowed.as_ref().map(|allowed| allowed.contains(varying)))
    }
}

fn given<'a>(argument: &Expr<'a>, row: &Row<'a>) -> Option<&'a Node> {
    match *argument {
        Expr::Constant(node) => Some(node),
        Expr::Variable(slot) => row[slot],
        _ => None,
    }
}
