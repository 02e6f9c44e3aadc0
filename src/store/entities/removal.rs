//! Drafts that delete an entity, softly or for good, and that restore one.

use foldhash::HashSet;

use super::Entity;
use crate::error::{Problem, Result};
use crate::model::{Model, reachable};
use crate::rdf::{Node, vocab};
use crate::store::SourceChange;
use crate::store::write::set;

/// The write path refuses to delete what is permanent or in use.
pub fn delete(entity: &Entity, is_hard: bool, is_recursive: bool) -> Result<SourceChange> {
    let Entity { model, ref node, .. } = *entity;
    let refuse = |cause: &str| Err(Problem::new(cause).about(model.label(node)).into());
    if model.organization() == Some(node) {
        return refuse("it is above every team and user, and cannot be deleted");
    }
    let mut children = model.graph.subjects(&vocab::HAS_PARENT, node);
    if !is_recursive && children.any(|child| model.is_live(child)) {
        return refuse("it has teams under it; move them, or delete with recursive=true");
    }
    let going = if is_recursive { with_sole_descendants(model, node) } else { vec![node] };
    let mut draft = SourceChange::default();
    for node in going {
        if is_hard {
            erase(model, node, &mut draft);
        } else {
            set(draft.edit(model, node), &vocab::DELETED, Some(Node::boolean(true)));
            draft.lock_out(node);
        }
    }
    Ok(draft)
}

pub fn restore(entity: &Entity) -> SourceChange {
    let mut draft = SourceChange::default();
    if entity.is_deleted() {
        set(draft.edit(entity.model, &entity.node), &vocab::DELETED, None);
        draft.restore_user(entity.model, &entity.node);
    }
    draft
}

/// A team, and those under it that would be left with no live parent.
fn with_sole_descendants<'a>(model: &'a Model, team: &'a Node) -> Vec<&'a Node> {
    let (mut going, mut unvisited) = (HashSet::from_iter([team]), vec![team]);
    while let Some(parent) = unvisited.pop() {
        for child in model.graph.subjects(&vocab::HAS_PARENT, parent) {
            let mut parents = model.graph.objects(child, &vocab::HAS_PARENT);
            if parents.all(|p| going.contains(p) || !model.is_live(p)) && going.insert(child) {
                unvisited.push(child);
            }
        }
    }
    going.into_iter().collect()
}

/// Takes a node's triples, the blank nodes that only it has, and our own links to it.
fn erase(model: &Model, node: &Node, draft: &mut SourceChange) {
    let graph = &model.graph;
    let parts = reachable([node], |part| {
        let objects = graph.describe(part).pairs().iter().map(|(_, object)| object);
        objects.filter(|object| object.is_blank() && graph.inbound(object).nth(1).is_none())
    });
    parts.into_iter().for_each(|part| draft.clear(part));
    for (subject, predicate, _) in graph.inbound(node) {
        if vocab::local_name(predicate).is_some() {
            draft.remove(model, subject, predicate, node);
        }
    }
}
