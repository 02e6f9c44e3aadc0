//! Writes to entities. Each is authorized and drafted on the newest revision, under the write lock.

use std::cell::Cell;
use std::sync::Arc;

use foldhash::HashSet;
use serde_json::Value;

use super::drafter::{Drafter, namesake, stated};
use super::{Address, Entity, Include, Object, patch, removal};
use crate::error::{Error, Result};
use crate::model::{Cause, Kind};
use crate::rdf::Node;
use crate::store::{Outcome, Precondition, Snapshot, SourceChange, Store, WriteOptions};

/// What to do to one entity.
#[derive(Clone, Debug)]
pub enum EntityWrite {
    Create(Kind, Value),
    /// Creates the entity, or else replaces the stated fields of the one with that name.
    Upsert(Kind, Value),
    /// Replaces the stated fields.
    Update(Address, Object),
    /// Applies a JSON Patch.
    Patch(Address, Value),
    Delete {
        address: Address,
        is_hard: bool,
        is_recursive: bool,
    },
    Restore(Address),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WriteEffect {
    Created,
    Updated,
    Unchanged,
    SoftDeleted,
    Deleted,
    Restored,
}

/// What a write did.
pub struct Written {
    pub outcome: Outcome,
    pub change: WriteEffect,
    /// The revision that the write left or, after a hard delete or a dry run, the one it found.
    pub snapshot: Arc<Snapshot>,
    kind: Kind,
    node: Node,
}

impl Written {
    pub fn entity(&self) -> Entity<'_> {
        Entity { model: &self.snapshot.model, kind: self.kind, node: self.node.clone() }
    }
}

impl Store {
    pub(crate) fn write_entity(
        &self,
        options: &WriteOptions,
        write: &EntityWrite,
        precondition: &Precondition,
    ) -> Result<Written> {
        let drafted = Cell::new(None);
        let outcome = self.write(options, |snapshot| {
            // Require read access, since even a failed or empty write reveals the entity's content.
            let admit = |entity: Option<&Entity>| {
                let rights = snapshot.rights(&options.actor);
                entity.map_or(Ok(()), |entity| rights.require_read(&entity.node))?;
                precondition.check_entity(entity)
            };
            let (draft, change, Entity { kind, node, .. }) = draft(snapshot, write, admit)?;
            drafted.set(Some((change, Arc::new(snapshot.clone()), kind, node)));
            Ok(draft)
        })?;
        let (change, found, kind, node) = drafted.take().expect("a write drafts at least once");
        let is_lockout = change == WriteEffect::SoftDeleted && outcome.committed;
        let change = if outcome.added + outcome.removed == 0 && !is_lockout {
            WriteEffect::Unchanged
        } else {
            change
        };
        let has_moved_on = outcome.committed && change != WriteEffect::Deleted;
        let snapshot = if has_moved_on { self.at(outcome.revision)? } else { found };
        Ok(Written { outcome, change, snapshot, kind, node })
    }

    /// Upserts many entities of one kind as one revision: all of them, or none.
    pub(crate) fn upsert_entities(
        &self,
        options: &WriteOptions,
        kind: Kind,
        bodies: &[Value],
    ) -> Result<Outcome> {
        self.write(options, |snapshot| {
            let (mut drafter, mut seen) = (Drafter::new(snapshot), HashSet::default());
            for (at, body) in bodies.iter().enumerate() {
                let place = format!("$[{at}]");
                let object = match stated(kind, body) {
                    Ok(object) => object,
                    Err(cause) => {
                        drafter.refuse(&place, cause);
                        continue;
                    }
                };
                let Some(entity) = namesake(&snapshot.model, kind, &object) else {
                    drafter.create(kind, &object, &place);
                    continue;
                };
                snapshot.rights(&options.actor).require_read(&entity.node)?;
                if seen.insert(entity.node.clone()) {
                    drafter.overwrite(&entity, &object, &place);
                } else {
                    let label = snapshot.model.label(&entity.node);
                    drafter.refuse(&place, format!("{label} is listed twice"));
                }
            }
            drafter.finish()
        })
    }
}

fn draft<'a>(
    snapshot: &'a Snapshot,
    write: &EntityWrite,
    admit: impl Fn(Option<&Entity>) -> Result<()>,
) -> Result<(SourceChange, WriteEffect, Entity<'a>)> {
    let model = &snapshot.model;
    let find = |address: &Address, include| {
        let entity = address.find(snapshot, include)?;
        admit(Some(&entity)).map(|()| entity)
    };
    let mut drafter = Drafter::new(snapshot);
    let (change, entity) = match write {
        EntityWrite::Create(kind, body) | EntityWrite::Upsert(kind, body) => {
            let (kind, object) = (*kind, stated(*kind, body).map_err(Error::invalid)?);
            let is_upsert = matches!(write, EntityWrite::Upsert(..));
            let stored = namesake(model, kind, &object).filter(|_| is_upsert);
            admit(stored.as_ref())?;
            if let Some(entity) = stored {
                drafter.overwrite(&entity, &object, "$");
                (WriteEffect::Updated, entity)
            } else {
                let node = drafter.create(kind, &object, "$");
                if !is_upsert || object.get("deleted") == Some(&Value::Bool(false)) {
                    drafter.end_local_deactivation(&node);
                }
                (WriteEffect::Created, Entity { model, kind, node })
            }
        }
        EntityWrite::Update(address, object) => {
            let entity = find(address, Include::NonDeleted)?;
            drafter.update(&entity, object, "$");
            (WriteEffect::Updated, entity)
        }
        EntityWrite::Patch(address, operations) => {
            let entity = find(address, Include::NonDeleted)?;
            drafter.update(&entity, &patch::changed_members(&entity, operations)?, "$");
            (WriteEffect::Updated, entity)
        }
        EntityWrite::Delete { address, is_hard, is_recursive } => {
            // A user whom a source has deactivated can be locked out too, which outlasts that.
            let can_be_locked_out = address.find(snapshot, Include::All).is_ok_and(|entity| {
                let causes = model.get_deactivation(&entity.node).causes;
                entity.kind == Kind::User && !causes.contains(&Cause::LockedOut)
            });
            let include =
                if *is_hard || can_be_locked_out { Include::All } else { Include::NonDeleted };
            let entity = find(address, include)?;
            let change = if *is_hard { WriteEffect::Deleted } else { WriteEffect::SoftDeleted };
            return Ok((removal::delete(&entity, *is_hard, *is_recursive)?, change, entity));
        }
        EntityWrite::Restore(address) => {
            let entity = find(address, Include::All)?;
            return Ok((removal::restore(&entity), WriteEffect::Restored, entity));
        }
    };
    Ok((drafter.finish()?, change, entity))
}
