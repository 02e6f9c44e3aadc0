//! `local` keeps no copy of what a named source states, so that source's withdrawal takes effect.

use foldhash::HashSet;

use super::shipped::{is_shipped_pair, is_shipped_rule};
use super::statement::kind_in;
use crate::model::placeholder::{build_reference, describes, is_bare_reference, is_identity};
use crate::model::{Kind, LOCAL, Model, NamedGraphs, source_graph};
use crate::rdf::{ChangeSet, Description, Graph, Node, Triple, vocab};

/// The change to `local`'s graph that removes its copies of facts about `nodes`.
pub fn remove_copies(model: &Model, sources: &NamedGraphs, nodes: &HashSet<Node>) -> ChangeSet {
    let local = sources.get_or_empty(&source_graph(LOCAL));
    let named: Vec<&Graph> =
        sources.sources().filter(|(name, _)| *name != LOCAL).map(|(_, graph)| graph).collect();
    let mut changes = ChangeSet::default();
    for node in nodes {
        let own = local.describe(node);
        let others = named.iter().map(|graph| graph.describe(node)).filter(|it| !it.is_empty());
        if own.is_empty() || others.clone().next().is_none() {
            continue;
        }
        let is_copy = |(p, o): &(Node, Node)| others.clone().any(|it| it.contains(p, o));
        let retain = |is_kept: &dyn Fn(&(Node, Node)) -> bool| -> Vec<_> {
            own.pairs().iter().filter(|pair| is_kept(pair)).cloned().collect()
        };
        let pairs = match kind_in(model, own.pairs()) {
            // A rule belongs to one source, whole, and the shipped ones are `local`'s defaults.
            Some(Kind::Rule) if is_shipped_rule(own) || !has_same_rule(own, others.clone()) => {
                continue;
            }
            Some(kind) if model.is_permanent(node) => retain(&|pair| {
                is_identity(kind, pair)
                    || is_shipped_pair(model, local, node, kind, pair)
                    || !is_copy(pair)
            }),
            Some(kind) if kind.is_entity() => {
                let mut pairs = retain(&|pair| !is_identity(kind, pair) && !is_copy(pair));
                // A class of another vocabulary describes the entity only through the reasoner.
                let is_description =
                    |it: &Description| describes(it) && kind_in(model, it.pairs()).is_some();
                match others.clone().any(is_description) || !describes(own) {
                    true => pairs.extend(build_reference(kind, own.pairs())),
                    false => pairs
                        .extend(retain(&|pair| is_identity(kind, pair) || pair.0 == vocab::TYPE)),
                }
                pairs
            }
            _ => retain(&|pair| !is_copy(pair)),
        };
        changes.record(node, own, &Description::new(pairs));
    }
    changes
}

fn has_same_rule<'a>(own: &Description, mut others: impl Iterator<Item = &'a Description>) -> bool {
    others.any(|other| {
        let mut differing = own.without(other).chain(other.without(own));
        differing.all(|(predicate, _)| vocab::local_name(predicate).is_none())
    })
}

/// The change to `local` that removes the bare references at the ends of `unlinked`, unless another
/// of its triples links to them. `added` holds the triples that `local` gains in this write.
pub fn remove_idle_references(
    model: &Model,
    local: &Graph,
    added: &[Triple],
    unlinked: &[Triple],
) -> ChangeSet {
    let ends = unlinked.iter().flat_map(|triple| [&triple.subject, &triple.object]);
    let mut idle: HashSet<&Node> = ends
        .filter(|node| {
            let statement = local.describe(node);
            kind_in(model, statement.pairs()).is_some_and(|kind| is_bare_reference(kind, statement))
        })
        .collect();
    if !idle.is_empty() {
        added.iter().for_each(|triple| _ = idle.remove(&triple.object));
    }
    let mut changes = ChangeSet::default();
    for node in idle {
        if !model.graph.inbound(node).any(|(s, p, o)| local.contains(s, p, o)) {
            changes.record(node, local.describe(node), Description::empty());
        }
    }
    changes
}
