//! Deletions of a team that would lift what it passes down.

use std::cell::LazyCell;

use super::denies::{brings_deny, restricts};
use crate::model::{Fault, Kind, NoEffect, Step, lost_organization};
use crate::rdf::{Node, vocab};
use crate::store::write::Scope;

/// The teams that are deleted alone: a live team under one gets no replacement parent, and
/// so loses its last parent or a restriction.
pub fn find_orphaning_deletions(step: &Step, scope: &Scope) -> Vec<Fault> {
    let Step { before, after, .. } = *step;
    let is_deleted = |team: &&Node| {
        before.kind_of(team) == Some(Kind::Team)
            && before.is_live(team)
            && !after.is_live(team)
            && before.organization() != Some(team)
    };
    let to_fault = |team: &Node| {
        // Files and reverts that remove the team also say what each child's parents are.
        let may_orphan = *scope != Scope::Edit && after.entry(team).is_none();
        let is_restricting = LazyCell::new(|| restricts(before, team));
        let is_affected = |child: &&Node| {
            let is_moved = after
                .parents_of(child)
                .any(|it| !before.graph.contains(child, &vocab::HAS_PARENT, it));
            let is_orphaned = !may_orphan && after.parents_of(child).next().is_none();
            after.is_live(child) && !is_moved && (is_orphaned || *is_restricting)
        };
        let children = before.graph.subjects(&vocab::HAS_PARENT, team).filter(is_affected);
        let child = children.map(|child| after.label(child)).min()?;
        let cause = format!("it has live teams under it, such as {child}; move or delete them too");
        Some(Fault::new(team, cause))
    };
    step.touched.iter().filter(is_deleted).filter_map(to_fault).collect()
}

/// A whole statement need not have an Organization, but omitting one that has a Deny is a removal.
pub fn review_organization(
    step: &Step,
    scope: &Scope,
    removals: &mut Vec<Fault>,
    findings: &mut NoEffect,
) {
    let Some(lost) = lost_organization(step) else { return };
    let team = &lost.subject;
    if !scope.is_whole() || step.after.entry(team).is_some() {
        findings.faults.push(lost);
    } else if brings_deny(step.before, team) {
        removals.push(Fault::new(team, "the files lack it, so its Deny for everyone would end"));
    } else {
        findings
            .warnings
            .push(Fault::new(team, "the files lack it, so what it gave to everyone ends"));
    }
}
