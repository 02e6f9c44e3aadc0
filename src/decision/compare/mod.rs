//! The exact difference in access between two revisions.
//!
//! No pair of user and resource is checked alone. Resources are evaluated as bit sets, equivalent
//! operations and equivalent users are grouped, and a user whose rules stay the same is evaluated
//! only on the resources that changed.

mod pairs;
mod resources;
mod task;
mod users;

use std::collections::BTreeMap;
use std::sync::Arc;

use self::resources::TypeComparison;
use self::task::Task;
use self::users::user_pairs;
use super::{Access, Engine};
use crate::error::{Error, Result, StoppedError, TaskKind};
use crate::model::Kind;
use crate::rdf::{Node, vocab};
use crate::util::cancellation::Cancellation;
use crate::util::names::fold;
use crate::util::parallel::in_parallel;

/// Enough to pay for setting a task up, and few enough to keep every core busy.
const GROUPS_PER_TASK: usize = 2500;

/// A value for each revision: `[before, after]`. A `side` is an index into it.
type Both<T> = [T; 2];

/// Which part of a difference is wanted. The default is all of it, as counts.
#[derive(Clone, Debug, Default)]
pub struct ImpactScope {
    pub user: Option<String>,
    pub operation: Option<String>,
    pub resource_type: Option<String>,
    /// Also name the resources behind each count.
    pub names_resources: bool,
    pub cancellation: Cancellation,
}

/// Every change in access. Rows point into the three lists, and are sorted as those are.
pub struct AccessChanges {
    pub users: Vec<(Arc<str>, Node)>,
    pub operations: Vec<String>,
    pub types: Vec<String>,
    pub rows: Vec<AccessChange>,
}

/// How one user's access for one operation and type changes.
#[derive(Clone)]
pub struct AccessChange {
    pub user: u32,
    pub operation: u32,
    pub resource_type: u32,
    /// Stored resources that become allowed, and that cease to be.
    pub gained: u32,
    pub lost: u32,
    /// The access on the bare type.
    pub before: Access,
    pub after: Access,
    /// Present if the scope asks for names.
    pub names: Option<Arc<ChangedResources>>,
}

/// The sorted names behind a row's counts.
#[derive(Default)]
pub struct ChangedResources {
    pub gained: Vec<Arc<str>>,
    pub lost: Vec<Arc<str>>,
}

pub fn compare(engines: Both<Engine<'_>>, scope: &ImpactScope) -> Result<AccessChanges> {
    let check_cancelled = || match scope.cancellation.is_cancelled() {
        true => Err(Error::Stopped(StoppedError::Cancelled { task: TaskKind::Impact })),
        false => Ok(()),
    };
    check_cancelled()?;
    let user_pairs = user_pairs(engines, scope.user.as_deref())?;
    let operations = operations(engines, scope.operation.as_deref())?;
    let types = types(engines, scope.resource_type.as_deref());
    let of_types = in_parallel(&types, |name| {
        check_cancelled().map(|()| TypeComparison::new(engines, &fold(name), &user_pairs))
    });
    let of_types = of_types.into_iter().collect::<Result<Vec<_>>>()?;
    let tasks = (0..).zip(&of_types).flat_map(|(position, of_type)| {
        let shares = of_type.user_groups.chunks(GROUPS_PER_TASK);
        shares.map(move |groups| Task { resource_type: position, of_type, groups })
    });
    let done = in_parallel(&tasks.collect::<Vec<_>>(), |task| {
        task.run(engines, &user_pairs, &operations, scope)
    });
    check_cancelled()?;
    let mut rows: Vec<AccessChange> = done.into_iter().flatten().collect();
    rows.sort_unstable_by_key(|row| (row.user, row.operation, row.resource_type));
    let users = user_pairs.iter().map(|it| (Arc::clone(&it.latest.name), it.latest.node.clone()));
    Ok(AccessChanges { users: users.collect(), operations, types, rows })
}

fn operations(engines: Both<Engine<'_>>, wanted: Option<&str>) -> Result<Vec<String>> {
    let [before, after] = engines.map(|engine| &engine.model.operations);
    if let Some(wanted) = wanted {
        let name =
            [after, before].into_iter().find_map(|it| Some(it[it.find(wanted)?].name.clone()));
        return name.map(|name| vec![name]).ok_or_else(|| Error::invalid(after.unknown(wanted)));
    }
    let gone = before.all().iter().filter(|it| after.find(&it.name).is_none());
    let mut names: Vec<String> = after.all().iter().chain(gone).map(|it| it.name.clone()).collect();
    names.sort_unstable();
    Ok(names)
}

/// The types that a rule or a resource has. `all`, if a rule lists it, stands for every other type.
fn types(engines: Both<Engine<'_>>, wanted: Option<&str>) -> Vec<String> {
    let listed = engines.iter().flat_map(|engine| engine.model.graph.links(&vocab::RULE_RESOURCES));
    let stored = engines.iter().flat_map(|engine| engine.model.graph.links(&vocab::RESOURCE_TYPE));
    let mut values: Vec<&Node> = listed.chain(stored).map(|(_, name)| name).collect();
    values.dedup();
    let entities = [Kind::Role, Kind::Policy, Kind::User, Kind::Team].map(Kind::singular);
    let mut names: Vec<&str> = values.into_iter().map(Node::value).chain(entities).collect();
    names.sort_unstable();
    let mut by_folded: BTreeMap<_, &str> = names.into_iter().map(|it| (fold(it), it)).collect();
    match wanted.map(str::trim) {
        Some(wanted) => vec![by_folded.remove(&fold(wanted)).unwrap_or(wanted).to_owned()],
        None => by_folded.into_values().map(str::to_owned).collect(),
    }
}
