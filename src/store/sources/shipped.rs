//! What the store ships with is `local`'s, but only as a default. Otherwise a catalog that takes an
//! Allow out of a built-in role could never make it go.

use super::statement::compete;
use crate::model::placeholder::describes;
use crate::model::{Key, Kind, LOCAL, Model, shipped};
use crate::rdf::{Description, Graph, Node, vocab};

/// Takes what is as shipped out of `local`'s statement, if another source defines the built-in.
pub fn yield_to_definition(
    model: &Model,
    local: &Graph,
    node: &Node,
    kind: Kind,
    statements: &mut [(&str, Description)],
) {
    let others = statements.iter().filter(|(source, it)| *source != LOCAL && describes(it));
    let given: Vec<(Node, Node)> = others.flat_map(|(_, it)| it.pairs()).cloned().collect();
    let ours = statements.iter_mut().find(|(source, _)| *source == LOCAL);
    let Some((_, ours)) = ours.filter(|_| !given.is_empty()) else { return };
    let is_default = |pair: &(Node, Node)| {
        let is_link = pair.0 == vocab::HAS_RULE || pair.0 == vocab::INCLUDES_POLICY;
        is_shipped_pair(model, local, node, kind, pair)
            && (is_link || given.iter().any(|it| compete(kind, it, pair)))
    };
    *ours =
        Description::new(ours.pairs().iter().filter(|pair| !is_default(pair)).cloned().collect());
}

/// Whether a pair that `local` states of the built-in `node` is one that the store ships with.
pub fn is_shipped_pair(
    model: &Model,
    local: &Graph,
    node: &Node,
    kind: Kind,
    (predicate, object): &(Node, Node),
) -> bool {
    let Some(original) = shipped().by_key(&Key::new(kind, model.name_of(node))) else {
        return false;
    };
    let original = shipped().graph.describe(original);
    if *predicate == vocab::HAS_RULE {
        is_shipped_rule(local.describe(object))
    } else if *predicate == vocab::INCLUDES_POLICY {
        original.objects(predicate).any(|it| shipped().name_of(it) == model.name_of(object))
    } else {
        original.contains(predicate, object)
    }
}

pub fn is_shipped_rule(rule: &Description) -> bool {
    let meaning = [
        &vocab::RULE_NAME,
        &vocab::RULE_EFFECT,
        &vocab::RULE_RESOURCES,
        &vocab::RULE_OPERATIONS,
        &vocab::RULE_CONDITION,
    ];
    let mut originals = shipped().all(Kind::Rule).map(|it| shipped().graph.describe(it));
    originals.any(|original| {
        meaning.iter().all(|property| original.with(property) == rule.with(property))
    })
}
