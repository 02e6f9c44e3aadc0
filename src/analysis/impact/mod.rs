//! What a change does: to the entities, to guardrails and axioms, and to who may do what.

mod entities;
mod summary;

use std::sync::Arc;

use serde::{Serialize, Serializer};

use self::entities::{EntityChange, entity_changes};
use self::summary::{SummaryLine, summarize};
use crate::decision::{Access, AccessChange, AccessChanges, ImpactScope, compare};
use crate::error::Result;
use crate::store::{DefinitionChanges, DefinitionDelta, Snapshot};

/// The difference between two snapshots.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ImpactAnalysis {
    pub entities: Vec<EntityChange>,
    /// The guardrails and axioms that differ, whatever the scope.
    #[serde(flatten)]
    pub definitions: DefinitionChanges,
    /// All of the access that changes, in few sentences. Gains come first.
    pub summary: Vec<SummaryLine>,
    /// How many rows `access` has when it is whole.
    pub access_total: usize,
    /// False if `access` was [cut](Self::keep_rows).
    pub complete: bool,
    #[serde(serialize_with = "write_rows")]
    access: AccessChanges,
}

/// An impact in JSON, after the members of `head`.
#[derive(Serialize)]
pub struct ImpactReport<'a, H> {
    #[serde(flatten)]
    pub head: &'a H,
    #[serde(flatten)]
    pub impact: &'a ImpactAnalysis,
}

/// Which way access moves. One row can move both ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Gain,
    Loss,
    /// Between `deny` and `notAllow`, neither of which allows anything.
    Neutral,
}

/// How one user's access for one operation and type changes.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ImpactRow<'a> {
    /// The user's name.
    pub user: &'a str,
    /// The operation's name.
    pub operation: &'a str,
    /// The type of the resources. `all` stands for every type that has no row of its own.
    #[serde(rename = "type")]
    pub resource_type: &'a str,
    /// How many stored resources become allowed.
    pub gained: u32,
    /// How many stored resources cease to be allowed.
    pub lost: u32,
    /// The access on the bare type before the change.
    pub before: Access,
    /// The access on the bare type after the change.
    pub after: Access,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) gained_resources: Option<&'a [Arc<str>]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) lost_resources: Option<&'a [Arc<str>]>,
}

impl ImpactAnalysis {
    pub fn between(before: &Snapshot, after: &Snapshot, scope: &ImpactScope) -> Result<Self> {
        let access = compare([before.engine(), after.engine()], scope)?;
        Ok(Self {
            entities: entity_changes(&before.model, &after.model),
            definitions: DefinitionDelta::between(&before.model, &after.model).list_changes(),
            summary: summarize(&access, &before.model, &after.model),
            access_total: access.rows.len(),
            complete: true,
            access,
        })
    }

    /// By user, then operation, then type.
    pub fn rows(&self) -> impl Iterator<Item = ImpactRow<'_>> {
        rows(&self.access)
    }

    /// Cuts the rows short. The summary still tells of all.
    pub fn keep_rows(&mut self, most: usize) {
        self.access.rows.truncate(most);
        self.complete = self.access.rows.len() == self.access_total;
    }

    pub fn moves(&self, direction: Direction) -> bool {
        self.summary.iter().any(|line| line.direction == direction)
    }
}

impl Direction {
    /// Which way the access on the bare type moves, if at all.
    fn of_type(change: &AccessChange) -> Option<Self> {
        // Each step up takes an Allow that is truer, or a Deny that is less so.
        let rank = |access| match access {
            Access::Deny | Access::NotAllow => 0,
            Access::ConditionalAllow => 1,
            Access::ConditionalDeny => 2,
            Access::Allow => 3,
        };
        (change.before != change.after).then(|| {
            match rank(change.after).cmp(&rank(change.before)) {
                std::cmp::Ordering::Greater => Self::Gain,
                std::cmp::Ordering::Less => Self::Loss,
                std::cmp::Ordering::Equal => Self::Neutral,
            }
        })
    }
}

fn rows(changes: &AccessChanges) -> impl Iterator<Item = ImpactRow<'_>> {
    changes.rows.iter().map(|change| ImpactRow {
        user: &changes.users[change.user as usize].0,
        operation: &changes.operations[change.operation as usize],
        resource_type: &changes.types[change.resource_type as usize],
        gained: change.gained,
        lost: change.lost,
        before: change.before,
        after: change.after,
        gained_resources: change.names.as_ref().map(|names| &names.gained[..]),
        lost_resources: change.names.as_ref().map(|names| &names.lost[..]),
    })
}

fn write_rows<S: Serializer>(changes: &AccessChanges, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(rows(changes))
}
