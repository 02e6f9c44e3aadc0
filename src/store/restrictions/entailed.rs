//! Entailed restrictions that go because an axiom or a taxonomy is omitted.

use crate::model::{Fault, IN_FORCE_GRAPH, Kind, Step, is_managed};
use crate::rdf::{Description, Node, Triple, vocab};
use crate::reasoner::is_schema;

/// One fault that stands for all the tags, memberships and deactivations that are lost so.
pub fn find_lost_entailments(step: &Step) -> Option<Fault> {
    let Step { before, after, changes, .. } = *step;
    let unentailed = &changes.graphs.get(&IN_FORCE_GRAPH)?.removed;
    let removes_vocabulary = changes.removed.iter().any(|triple| {
        is_schema(&triple.predicate, &triple.object)
            || (triple.predicate.value().starts_with(vocab::SKOS)
                && before.entry(&triple.subject).is_none())
    });
    // A label that goes while its subject is stated as before followed from a shared concept.
    let is_unchanged = |node: &Node| {
        let [before, after] = [before, after].map(|model| model.stated.describe(node));
        let differs = |a: &Description, b: &Description| a.without(b).any(|it| !is_managed(&it.0));
        !differs(before, after) && !differs(after, before)
    };
    let is_lost = |triple: &&Triple| {
        let Triple { subject, predicate, object } = triple;
        let is_among = |properties: &[&Node]| properties.contains(&predicate);
        let is_label = is_among(&[
            &vocab::HAS_TAG,
            &vocab::HAS_SERVICE_TAG,
            &vocab::CERTIFICATION,
            &vocab::BELONGS_TO_DOMAIN,
        ]);
        let is_link = is_among(&[
            &vocab::MEMBER_OF,
            &vocab::HAS_PARENT,
            &vocab::ASSIGNED_TO_USER,
            &vocab::ASSIGNED_TO_TEAM,
            &vocab::INCLUDES_POLICY,
            &vocab::HAS_POLICY,
            &vocab::HAS_RULE,
            &vocab::DELETED,
        ]);
        let has_left = after.kind_of(object) == Some(Kind::User) && !after.is_live(object);
        ((is_label || is_link) && removes_vocabulary || is_label && is_unchanged(subject))
            && after.is_live(subject)
            && !has_left
            && !after.graph.has(triple)
    };
    let lost: Vec<&Triple> = unentailed.iter().filter(is_lost).collect();
    let example = lost.iter().min_by_key(|it| (before.name_of(&it.subject), it.object.value()))?;
    let cause = format!(
        "{} {} would no longer be entailed, since an axiom or a taxonomy is omitted (facts lost: {})",
        vocab::short(&example.predicate),
        before.label(&example.object),
        lost.len()
    );
    Some(Fault::about(example, cause))
}
