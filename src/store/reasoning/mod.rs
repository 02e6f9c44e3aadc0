//! Reasoning in the write path: from what a write states to what is then in force.

mod closure;
mod overlay;
mod placeholders;
#[cfg(test)]
mod tests;
mod why;

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use self::closure::Closure;
use self::overlay::Overlay;
use super::sources::StatedChange;
use crate::error::Problem;
use crate::model::placeholder::is_placeholder;
use crate::model::{CLOSURE_GRAPH, Fault, IN_FORCE_GRAPH, Model, Proof, is_managed};
use crate::rdf::{ChangeSet, Description, Node, Triple, vocab};
use crate::reasoner::{Status, is_schema};

/// A pattern can delete any number of entailed triples, and each proof is a search.
const MAX_KEPT_EXPLAINED: usize = 20;

pub type Descriptions = HashMap<Node, Description>;

/// What reasoning adds to a write.
pub struct Entailment {
    /// What is stated of each subject that the write touches.
    stated: Descriptions,
    /// The subjects of which more is in force than is stated.
    extended: HashSet<Node>,
    closure: ChangeSet,
}

/// The result of reasoning over a write.
pub struct Reasoned {
    /// What is in force of the write's subjects, and of every other subject that it concerns.
    pub in_force: Descriptions,
    pub entailment: Entailment,
    pub warnings: Vec<Problem>,
}

/// None if no axiom applies, before or after the write. The errors are conflicts.
pub fn entail(
    model: &Model,
    stated: &StatedChange,
    hides_proofs: bool,
) -> Result<Option<Reasoned>, Vec<Problem>> {
    let has_axioms = |it: &Description| it.pairs().iter().any(|(p, o)| is_schema(p, o));
    if model.reasoning.schema.is_empty() && !stated.subjects.values().any(has_axioms) {
        return Ok(None);
    }
    let next = closure::next_reasoning(model, &stated.subjects);
    if next.axioms().rules.is_empty() && !model.reasoning.is_on() {
        return Ok(None);
    }
    let mut closure =
        Closure::new(model, &next, &stated.sources, stated.subjects.clone(), hides_proofs);
    if let Err(failure) = closure.update() {
        return Err(vec![closure.explain(failure)]);
    }
    let changes = closure.changes();
    let mut overlay = Overlay::new(&closure, &changes);
    let (in_force, extended) = overlay.describe_all();
    let warnings = overlay.warnings();
    let is_kept = |it: &&Triple| {
        let Some(now) = in_force.get(&it.subject) else { return false };
        // A placeholder has a class and a name whoever removes them.
        let is_placeholder =
            is_placeholder(now) || is_placeholder(model.stated.describe(&it.subject));
        now.contains(&it.predicate, &it.object)
            && !closure.stated(&it.subject).contains(&it.predicate, &it.object)
            && !(is_placeholder && is_identity(model, it))
    };
    // A leaver must be able to go, whatever their placeholder entails.
    let follows = |it: &&Triple| {
        closure.reasoner.facts.status(it) == Some(Status::Entailed)
            && !is_placeholder(closure.stated(&it.subject))
    };
    let kept: BTreeSet<&Triple> = stated
        .removed
        .iter()
        .filter(is_kept)
        .chain(stated.assertions.retracted.iter().filter(follows))
        .collect();
    let conflicts: Vec<_> =
        kept.into_iter().take(MAX_KEPT_EXPLAINED).map(|it| closure.explain_kept(it)).collect();
    if !conflicts.is_empty() {
        return Err(conflicts);
    }
    let entailment = Entailment { stated: closure.descriptions, extended, closure: changes };
    Ok(Some(Reasoned { in_force, entailment, warnings }))
}

fn is_identity(model: &Model, Triple { subject, predicate, .. }: &Triple) -> bool {
    *predicate == vocab::TYPE
        || model.kind_of(subject).is_some_and(|it| it.name_property() == predicate)
}

impl Entailment {
    /// Adds the reasoner's graphs to the stamped changes of the data.
    pub fn record(self, model: &Model, changes: &mut ChangeSet) {
        let before = &model.reasoning.in_force;
        let concerned = self.stated.keys().chain(changes.triples().map(|it| &it.subject));
        let concerned =
            concerned.filter(|it| !before.describe(it).is_empty()).chain(&self.extended);
        let mut data: HashMap<&Node, HashSet<(&Node, &Node)>> = HashMap::default();
        for node in concerned {
            let stored =
                || model.graph.describe(node).pairs().iter().map(|(p, o)| (p, o)).collect();
            data.entry(node).or_insert_with(stored);
        }
        for (triples, is_added) in [(&changes.removed, false), (&changes.added, true)] {
            for Triple { subject, predicate, object } in triples {
                let Some(pairs) = data.get_mut(subject) else { continue };
                _ = if is_added {
                    pairs.insert((predicate, object))
                } else {
                    pairs.remove(&(predicate, object))
                };
            }
        }
        let mut in_force = ChangeSet::default();
        for (node, pairs) in data {
            let stated = self.stated.get(node).unwrap_or_else(|| model.stated.describe(node));
            // An entity that is stated exports with its id and version.
            let is_stated_entity = stated.object(&vocab::TYPE).is_some()
                && !pairs.iter().any(|&(p, o)| *p == vocab::TYPE && !stated.contains(p, o));
            let is_stated =
                |p: &Node, o: &Node| stated.contains(p, o) || (is_stated_entity && is_managed(p));
            let pairs = pairs.into_iter().filter(|(p, o)| !is_stated(p, o));
            let pairs = pairs.map(|(p, o)| (p.clone(), o.clone())).collect();
            in_force.record(node, before.describe(node), &Description::new(pairs));
        }
        let graphs = [(CLOSURE_GRAPH.clone(), self.closure), (IN_FORCE_GRAPH.clone(), in_force)];
        changes.graphs.extend(graphs.into_iter().filter(|(_, it)| !it.is_empty()));
    }
}

/// The proofs of the entailed triples that have a part in a fault, to follow its cause.
pub fn proofs_of_fault(model: &Model, fault: &Fault) -> String {
    const MAX_PROOFS: usize = 4;
    let entailed = model.reasoning.in_force.describe(&fault.subject);
    let own = entailed.with(fault.predicate.as_ref().unwrap_or(&vocab::TYPE)).iter();
    let own = own.filter(|(_, object)| {
        fault.related.is_empty() && fault.object.as_ref().is_none_or(|it| it == object)
    });
    let triples =
        own.map(|(p, o)| Triple::new(&fault.subject, p, o)).chain(fault.related.iter().cloned());
    let proofs = triples.filter(|it| model.reasoning.in_force.has(it)).take(MAX_PROOFS);
    let text: String =
        proofs.filter_map(|it| model.prove(&it)).map(|it| Proof::excerpt(&it)).collect();
    if text.is_empty() { text } else { format!("; this is entailed:{text}") }
}
