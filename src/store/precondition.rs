//! The conditions under which a write may proceed: `If-Match` and `If-None-Match` of RFC 9110.

use std::fmt;
use std::sync::Arc;

use super::Snapshot;
use super::entities::Entity;
use crate::error::{Error, Result, StaleError};
use crate::model::tenths;

/// One member of an `If-Match` or `If-None-Match` list. A tag's value excludes its quotes.
#[derive(Clone, Debug)]
pub enum EntityTag {
    Any,
    Strong(String),
    Weak(String),
}

/// The two lists of a conditional request. An empty list stands for an absent header.
#[derive(Clone, Debug, Default)]
pub struct Precondition {
    pub if_match: Vec<EntityTag>,
    pub if_none_match: Vec<EntityTag>,
}

impl Precondition {
    pub fn is_empty(&self) -> bool {
        self.if_match.is_empty() && self.if_none_match.is_empty()
    }

    /// Evaluates both lists against the resource that messages call `label`. `current_states` has
    /// the state digests that identify it now, and is empty if it does not exist.
    pub fn check_states(&self, label: &str, current_states: &[String]) -> Result<()> {
        let is_current = |state: &str| current_states.iter().any(|current| current == state);
        self.evaluate(label, !current_states.is_empty(), false, is_current)
    }

    /// Evaluates both lists against a resource that exists and has no tag, so only `*` matches.
    pub fn check_untagged(&self, label: &str) -> Result<()> {
        self.evaluate(label, true, false, |_| false)
    }

    /// Evaluates both lists against `entity`, which is `None` if it does not exist. A version is a
    /// valid tag too, and weak tags match, because OpenMetadata's clients send `W/"0.2"`.
    pub(super) fn check_entity(&self, entity: Option<&Entity>) -> Result<()> {
        let Some(entity) = entity.filter(|_| !self.is_empty()) else {
            return self.check_states("the entity", &[]);
        };
        let (current, version) = (entity.tag(), entity.version());
        let label = format!("{} (version {version})", entity.model.label(&entity.node));
        self.evaluate(&label, true, true, |state| {
            state == current || tenths(state).is_some_and(|given| Some(given) == tenths(version))
        })
    }

    /// Follows the order of RFC 9110, section 13.2.2. `If-None-Match` always compares weakly.
    fn evaluate(
        &self,
        label: &str,
        exists: bool,
        allows_weak_if_match: bool,
        is_current: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let has_match = |tags: &[EntityTag], allows_weak: bool| {
            tags.iter().any(|tag| match tag {
                EntityTag::Any => exists,
                EntityTag::Weak(_) if !allows_weak => false,
                // A tag is "STATE" or "STATE-VARIANT", so one from any representation serves.
                EntityTag::Strong(value) | EntityTag::Weak(value) => {
                    is_current(value.split_once('-').map_or(value, |(state, _)| state))
                }
            })
        };
        let fails_if_match =
            !self.if_match.is_empty() && !has_match(&self.if_match, allows_weak_if_match);
        let resource = label.to_owned();
        let error = if fails_if_match && !exists {
            StaleError::ResourceMissing { resource }
        } else if fails_if_match {
            StaleError::IfMatch { resource }
        } else if has_match(&self.if_none_match, true) {
            StaleError::IfNoneMatch { resource }
        } else {
            return Ok(());
        };
        Err(Error::Stale(error))
    }
}

type CheckFn = dyn Fn(&Snapshot) -> Result<()> + Send + Sync;

/// A check of the snapshot that a write is drafted on. It runs under the write lock, and again on
/// each retry, so it is atomic with the commit.
#[derive(Clone)]
pub struct SnapshotCheck(Arc<CheckFn>);

impl SnapshotCheck {
    pub fn new(check: impl Fn(&Snapshot) -> Result<()> + Send + Sync + 'static) -> Self {
        Self(Arc::new(check))
    }

    pub(super) fn check_snapshot(&self, snapshot: &Snapshot) -> Result<()> {
        (self.0)(snapshot)
    }
}

impl fmt::Debug for SnapshotCheck {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("SnapshotCheck").finish_non_exhaustive()
    }
}
