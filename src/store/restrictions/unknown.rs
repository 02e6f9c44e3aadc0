//! References to something undescribed, where a placeholder could stand in for a Deny.

use foldhash::HashMap;

use super::build_conflict;
use super::denies::{brings_deny, restricts};
use crate::model::placeholder::{describes, is_nameless, is_placeholder};
use crate::model::{Fault, Kind, Model, Step};
use crate::rdf::{Node, vocab};
use crate::store::sources::get_statement;
use crate::store::write::{IdentityChanges, Scope};
use crate::util::spelling::{is_within_edits, local_part, squeeze};

/// The undescribed policies that a whole statement refers to, and in any write the new placeholders
/// that are a near miss of a described entity.
pub fn find_unknown_references(
    step: &Step,
    scope: &Scope,
    identity: &IdentityChanges,
) -> Vec<Fault> {
    let Step { before, after, .. } = *step;
    if matches!(scope, Scope::Revert | Scope::RevertSync | Scope::Dataset) {
        return Vec::new();
    }
    let is_reference = |node: &&Node| {
        is_placeholder(after.graph.describe(node)) && !identity.declared_placeholders.contains(node)
    };
    let (mut faults, mut names) = (Vec::new(), DescribedNames::default());
    for node in step.touched.iter().filter(is_reference).filter(|it| before.entry(it).is_none()) {
        if let Some(meant) = find_near_miss(after, node, &mut names) {
            let cause = format!(
                "it is described nowhere, and nearly names {}; correct the reference, or describe it",
                after.label(meant)
            );
            faults.push(build_conflict(node, cause));
        }
    }
    if let Some(source) = scope.restated_source() {
        let cause = "it is described nowhere, and may have a Deny; describe it in these files, or \
                     sync the source that does first";
        let policies = after.all(Kind::Policy).filter(is_reference);
        let referred = policies.filter(|policy| !get_statement(after, source, policy).is_empty());
        faults.extend(referred.map(|policy| build_conflict(policy, cause)));
    }
    faults
}

/// The described entities' names without case and punctuation, by kind and by their digits. Names
/// that differ in a digit are numbered, and no typos.
#[derive(Default)]
struct DescribedNames<'a>(HashMap<Kind, NamesByDigits<'a>>);

type NamesByDigits<'a> = HashMap<String, Vec<(String, &'a Node)>>;

impl<'a> DescribedNames<'a> {
    fn find_near(&mut self, model: &'a Model, kind: Kind, name: &str) -> Vec<&'a Node> {
        let by_digits = self.0.entry(kind).or_insert_with(|| {
            let mut by_digits = NamesByDigits::default();
            for node in list_described(model, kind) {
                let name = squeeze(model.name_of(node));
                by_digits.entry(collect_digits(&name)).or_default().push((name, node));
            }
            by_digits
        });
        let name = squeeze(name);
        let candidates = by_digits.get(&collect_digits(&name)).into_iter().flatten();
        candidates.filter(|(known, _)| is_typo(&name, known)).map(|(_, node)| *node).collect()
    }
}

fn list_described(model: &Model, kind: Kind) -> impl Iterator<Item = &Node> {
    model.all(kind).filter(|node| describes(model.graph.describe(node)))
}

/// Users and teams often have similar names, so theirs count only where a Deny is at stake.
fn find_near_miss<'a>(
    model: &'a Model,
    node: &Node,
    names: &mut DescribedNames<'a>,
) -> Option<&'a Node> {
    let ((kind, description), has_deny) = (model.entry(node)?, brings_deny(model, node));
    if kind == Kind::Asset || (kind == Kind::User && !has_deny) {
        return None;
    }
    let near = if is_nameless(node, kind, description) {
        let has_near_iri = |other: &&Node| {
            let mut iris = model.graph.objects(other, &vocab::SAME_AS).chain([*other]);
            iris.any(|iri| is_near_iri(node.value(), iri.value()))
        };
        list_described(model, kind).filter(has_near_iri).collect()
    } else {
        names.find_near(model, kind, model.name_of(node))
    };
    let candidates =
        near.into_iter().filter(|other| kind != Kind::Team || has_deny || restricts(model, other));
    candidates.min_by_key(|other| model.name_of(other))
}

fn collect_digits(name: &str) -> String {
    name.chars().filter(char::is_ascii_digit).collect()
}

fn is_typo(given: &str, known: &str) -> bool {
    let max_edits = match given.chars().count().max(known.chars().count()) {
        0 => return false,
        1..4 => 0,
        4..12 => 1,
        _ => 2,
    };
    is_within_edits(given, known, max_edits)
}

fn is_near_iri(given: &str, known: &str) -> bool {
    let [(given_namespace, given), (known_namespace, known)] =
        [given, known].map(|iri| iri.split_at(iri.len() - local_part(iri).len()));
    match given_namespace == known_namespace {
        true => {
            collect_digits(given) == collect_digits(known)
                && is_typo(&squeeze(given), &squeeze(known))
        }
        false => given == known && is_within_edits(given_namespace, known_namespace, 2),
    }
}
