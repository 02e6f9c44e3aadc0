//! Guarantees and separations that a write leaves unreadable, or holding for the wrong reason.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::cache::redefines;
use crate::condition::Function;
use crate::model::{
    Claim, Definition, Fault, Guarantee, Key, Kind, Model, NoEffect, Shape, Step, known_type,
    marks_guardrail, stored_form,
};
use crate::rdf::{Node, Triple, vocab};
use crate::util::names::{fold, normalize};

pub fn review(step: &Step) -> NoEffect {
    let Step { before, after, changes, .. } = *step;
    let mut found = NoEffect::default();
    found.faults.extend(changes.added.iter().filter_map(|it| link_or_flag(after, it)));
    let marked = changes.added.iter().filter(|it| marks_guardrail(&it.predicate, &it.object));
    let guardrails: BTreeSet<&Node> =
        marked.map(|it| &it.subject).chain(after.guardrails()).collect();
    if guardrails.is_empty() {
        return found;
    }
    let is_named =
        |it: &Triple| it.predicate == vocab::TEAM_NAME || it.predicate == vocab::ROLE_NAME;
    let may_alter_all = redefines(step)
        || changes.removed.iter().any(is_named)
        || !Arc::ptr_eq(&before.operations, &after.operations);
    let touched: BTreeSet<&Node> =
        step.touched.iter().filter(|it| guardrails.contains(it)).collect();
    for &node in if may_alter_all { &guardrails } else { &touched } {
        let earlier = before.is_guardrail(node).then(|| before.guardrail(node));
        let is_edited = touched.contains(node);
        match after.guardrail(node) {
            // An older store may hold what is now refused, and that must not block other writes.
            Err(_) if !is_edited && matches!(earlier, Some(Err(_))) => {}
            Err(fault) => found.faults.push(Fault { is_conflict: !is_edited, ..fault }),
            Ok(definition) => {
                let mut namesakes =
                    guardrails.iter().filter(|it| **it != node).map(|it| after.guardrail_name(it));
                if is_edited && namesakes.any(|name| fold(name) == fold(&definition.name)) {
                    found.faults.push(Fault {
                        is_conflict: true,
                        ..Fault::new(node, "another guardrail has this name")
                    });
                }
                if let Definition { claim: Claim::Guarantee(guarantee), .. } = &definition {
                    idle_parts(step, node, guarantee, is_edited, &mut found);
                }
            }
        }
    }
    found
}

fn link_or_flag(model: &Model, triple: &Triple) -> Option<Fault> {
    let Triple { subject, predicate, object } = triple;
    let cause = if *predicate == vocab::EXEMPTS {
        let kind = model.by_iri(object).and_then(|it| model.kind_of(&it));
        (!matches!(kind, Some(Kind::User | Kind::Team))).then(|| {
            format!("om:exempts: {} is not the IRI of a user or team", model.label(object))
        })
    } else if *predicate == vocab::ENFORCED {
        let has_several = model.graph.objects(subject, predicate).len() > 1;
        let cause = stored_form(Shape::Boolean, object).err();
        cause
            .or(has_several.then(|| "it takes one value".to_owned()))
            .map(|cause| format!("om:enforced: {cause}"))
    } else {
        None
    };
    cause.map(|cause| Fault::about(triple, cause))
}

/// Finds what can never match, so that the guarantee says less than it seems to.
fn idle_parts(
    step: &Step,
    node: &Node,
    guarantee: &Guarantee,
    is_edited: bool,
    found: &mut NoEffect,
) {
    let mut warn =
        |cause: String| found.warnings.extend(is_edited.then(|| Fault::new(node, cause)));
    for name in &guarantee.types {
        let is_used = |property: &Node| {
            step.after.graph.links(property).any(|it| fold(it.1.value()) == fold(name))
        };
        if is_edited
            && known_type(name).is_none()
            && !is_used(&vocab::RULE_RESOURCES)
            && !is_used(&vocab::RESOURCE_TYPE)
        {
            warn(format!("om:onResource: no rule or asset has the type {name:?}"));
        }
    }
    for (function, names) in guarantee.when.iter().flat_map(|when| when.root.calls()) {
        let kind = match function {
            Function::InAnyTeam => Kind::Team,
            Function::HasAnyRole => Kind::Role,
            Function::MatchTeam => {
                warn(
                    "om:when: matchTeam() is always false here, since no rule comes through a team"
                        .to_owned(),
                );
                continue;
            }
            _ => continue,
        };
        for name in names {
            let exists = |model: &Model| {
                let holder = model.by_key(&Key::new(kind, name.value()));
                holder.is_some_and(|it| normalize(model.name_of(it)) == normalize(name.value()))
            };
            match (exists(step.before), exists(step.after)) {
                (_, true) => {}
                (true, false) => {
                    let cause = format!("om:when names the {kind} {name}, which would be gone");
                    found.faults.push(Fault { is_conflict: true, ..Fault::new(node, cause) });
                }
                (false, false) => warn(format!(
                    "om:when: no {kind} is called exactly {name}, so that part is never true"
                )),
            }
        }
    }
}
