//! Domains that `hasDomain` keeps apart by a typo.

use std::collections::BTreeSet;

use super::rules::LintRule;
use super::typos::Spelling;
use super::values::{StoredValue, distinct};
use super::{Code, FindingSubject, LintFinding};
use crate::condition::Function;
use crate::model::{Kind, Model};
use crate::rdf::{Node, vocab};
use crate::util::names::normalize;

pub fn near_misses(model: &Model, rules: &[LintRule]) -> Vec<LintFinding> {
    let reads = rules.iter().flat_map(|rule| {
        let calls = rule.calls().into_iter().filter(|call| call.function == Function::HasDomain);
        calls.map(move |call| (rule, call.restricts))
    });
    let Some((rule, restricts)) = reads.min_by_key(|(_, restricts)| !restricts) else {
        return Vec::new();
    };
    let domains = |of_people: bool| {
        let is_person = |node: &Node| matches!(model.kind_of(node), Some(Kind::User | Kind::Team));
        let links = model.graph.links(&vocab::BELONGS_TO_DOMAIN);
        let chosen = links.filter(|(holder, _)| is_person(holder) == of_people);
        distinct(model, chosen, |text| normalize(text).into_owned())
    };
    let (of_people, of_resources) = (domains(true), domains(false));
    let held: BTreeSet<&str> = of_people.iter().map(text).collect();
    let used: BTreeSet<&str> = of_resources.iter().map(text).flat_map(with_parents).collect();
    let is_reached = |domain: &StoredValue| with_parents(text(domain)).any(|it| held.contains(it));
    let finding = |value: &StoredValue, meant: &str, other: &StoredValue| {
        let message = format!(
            "its domain {:?}{} misses the {meant:?} of {}, and {} compares them",
            text(value),
            value.others(),
            model.label(other.holder),
            FindingSubject::of(model, rule.node),
        );
        let remedy = "if they mean the same, spell them alike";
        LintFinding::new(Code::NearMiss, FindingSubject::of(model, value.holder), &message, remedy)
    };

    let mut findings = Vec::new();
    let mut reported = BTreeSet::new();
    for resource in &of_resources {
        let levels: Vec<Spelling> = with_parents(text(resource)).map(Spelling::new).collect();
        let mut meant = None;
        for person in of_people.iter().filter(|it| levels.iter().all(|own| own.text != text(it))) {
            let is_used = used.contains(text(person));
            // Two domains that each have people and resources are both meant.
            let level = levels.iter().find(|level| {
                level.looks_like(&person.spelling)
                    || (level.is_typo_of(&person.spelling)
                        && !(is_used && held.contains(&*level.text)))
            });
            match level {
                Some(level) if !is_used => {
                    let is_new = reported.insert(text(person));
                    findings.extend(is_new.then(|| finding(person, &level.text, resource)));
                }
                Some(_) => meant = meant.or(Some(person)),
                None if has_wrong_separator(text(resource), text(person)) => meant = Some(person),
                // `SalesOps` may be `Sales.Ops`. That guess is worth making only for a restriction.
                None if restricts
                    && text(resource).starts_with(text(person))
                    && !is_reached(resource) =>
                {
                    meant = Some(person);
                }
                None => {}
            }
        }
        // A typo in the dot itself shows only beside a resource that has the domain right.
        let twin = || {
            let is_twin =
                |it: &&StoredValue| it.spelling.looks_like(&resource.spelling) && is_reached(it);
            of_resources.iter().find(is_twin).filter(|_| !is_reached(resource))
        };
        findings.extend(meant.or_else(twin).map(|other| finding(resource, text(other), other)));
    }
    findings
}

fn text<'a>(value: &'a StoredValue) -> &'a str {
    &value.spelling.text
}

/// `a`, `a.b` and `a.b.c`, for `a.b.c`.
fn with_parents(domain: &str) -> impl Iterator<Item = &str> {
    domain.match_indices('.').map(|(dot, _)| &domain[..dot]).chain([domain])
}

/// `Finance/Billing`, for the parent `Finance`.
fn has_wrong_separator(domain: &str, parent: &str) -> bool {
    domain
        .strip_prefix(parent)
        .is_some_and(|rest| rest.trim_start().starts_with(['/', ':', ',', ';', '>', '|']))
}
