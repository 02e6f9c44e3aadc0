//! The stage between what sources state and what is in force: reasoning, and users' lifecycle.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::lifecycle::plan_transitions;
use super::reasoning::{Entailment, Reasoned, entail};
use super::sources::{Amendment, StatedChange};
use super::write::{Diagnostics, DraftPairs, IdentityChanges, Scope, SourceChange};
use crate::model::{Cause, Model, is_managed};
use crate::rdf::{ChangeSet, Node};

/// What will be in force of each subject that a write concerns.
pub struct DerivedChange {
    pub scope: Scope,
    pub subjects: HashMap<Node, DraftPairs>,
    pub graphs: BTreeMap<Node, ChangeSet>,
    pub identity: IdentityChanges,
    pub entailment: Option<Entailment>,
}

impl DerivedChange {
    /// A change as the writer gave it, with nothing merged or derived.
    pub fn from_request(change: &SourceChange) -> Self {
        Self {
            scope: change.scope.clone(),
            subjects: change.subjects.clone(),
            graphs: change.graphs.clone(),
            identity: IdentityChanges::default(),
            entailment: None,
        }
    }
}

/// Also returns the causes of deactivation that stored users gain. If it adds to
/// `diagnostics.conflicts`, only those are meaningful.
pub fn derive(
    model: &Model,
    mut stated: StatedChange,
    hides_proofs: bool,
    diagnostics: &mut Diagnostics,
) -> (DerivedChange, Vec<(Node, Cause)>) {
    let mut reasoned = entail(model, &stated, hides_proofs);
    if let Ok(Some(Reasoned { in_force, .. })) = &reasoned {
        // A restated entailment is recorded after all if the same write removes its premises.
        let is_lost = |node: &Node, (predicate, object): &(Node, Node)| {
            in_force.get(node).is_some_and(|it| !it.contains(predicate, object))
        };
        let lost = (stated.restated_entailments.iter()).filter(|(node, pair)| is_lost(node, pair));
        let amendments: Vec<Amendment> = lost
            .cloned()
            .map(|(node, pair)| Amendment::to_local(node, move |it| it.push(pair.clone())))
            .collect();
        if stated.amend(model, amendments) {
            reasoned = entail(model, &stated, hides_proofs);
        }
    }

    let in_force = reasoned.as_ref().map(|it| it.as_ref().map(|it| &it.in_force));
    let transitions = plan_transitions(model, &stated, in_force.map_err(drop), diagnostics);
    stated.change_deactivations(model, transitions.records);
    // Axioms may read what the transitions change, such as `om:deleted`.
    if stated.amend(model, transitions.amendments) && reasoned.is_ok() {
        reasoned = entail(model, &stated, hides_proofs);
    }

    let StatedChange { scope, subjects, mut managed_values, graphs, identity, .. } = stated;
    let (descriptions, entailment) = match reasoned {
        Ok(Some(Reasoned { in_force, entailment, warnings })) => {
            diagnostics.warnings.extend(warnings);
            (in_force, Some(entailment))
        }
        Ok(None) => (subjects, None),
        // A conflict between sources makes the reasoner's input meaningless.
        Err(conflicts) => {
            if diagnostics.conflicts.is_empty() {
                diagnostics.conflicts = conflicts;
            }
            (subjects, None)
        }
    };
    let subjects = descriptions.into_iter().map(|(node, description)| {
        let mut pairs =
            managed_values.remove(&node).filter(|_| !description.is_empty()).unwrap_or_default();
        pairs.retain(|(predicate, _)| {
            is_managed(predicate) && description.object(predicate).is_none()
        });
        pairs.extend_from_slice(description.pairs());
        (node, pairs)
    });
    let derived =
        DerivedChange { scope, subjects: subjects.collect(), graphs, identity, entailment };
    (derived, transitions.added_causes)
}
