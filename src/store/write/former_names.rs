//! Keeps `om:formerName` up to date: a rename adds one, and whoever takes the name removes it.

use foldhash::HashMap;

use super::{DraftPairs, value};
use crate::model::{Kind, Model};
use crate::rdf::{Node, vocab};
use crate::util::names::{fold, normalize};

/// Sets the former names in `pairs`, the new description of the stored entity `node`.
pub fn carry_former_names(model: &Model, node: &Node, kind: Kind, pairs: &mut DraftPairs) {
    let stored = model.graph.describe(node);
    let Some(name) = value(pairs, kind.name_property()).cloned() else { return };
    pairs.retain(|(predicate, _)| *predicate != vocab::FORMER_NAME);
    if kind == Kind::Asset || name.value() == node.value() {
        return;
    }
    let names = stored.objects(&vocab::FORMER_NAME).chain(stored.objects(kind.name_property()));
    let former_names = names.filter(|it| {
        it.value() != node.value() && normalize(it.value()) != normalize(name.value())
    });
    pairs.extend(former_names.map(|it| (vocab::FORMER_NAME.clone(), it.clone())));
}

/// The names that a change gives to entities which did not have them.
#[derive(Default)]
pub struct TakenNames(HashMap<(Kind, String), Node>);

impl TakenNames {
    pub fn record(&mut self, model: &Model, node: &Node, kind: Kind, pairs: &DraftPairs) {
        let Some(name) = value(pairs, kind.name_property()).filter(|_| kind != Kind::Asset) else {
            return;
        };
        if !model.graph.contains(node, kind.name_property(), name) {
            self.0.insert((kind, fold(name.value()).into_owned()), node.clone());
        }
    }

    /// The stored entities that have one of these names as a former name.
    pub fn find_former_holders<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = &'a Node> {
        self.0.iter().filter_map(|((kind, name), taker)| {
            model.by_former_name(*kind, name).filter(|holder| *holder != taker)
        })
    }

    /// Removes the former names of `node` that another entity takes.
    pub fn remove_taken(&self, node: &Node, kind: Kind, pairs: &mut DraftPairs) {
        pairs.retain(|(predicate, name)| {
            *predicate != vocab::FORMER_NAME
                || self.0.get(&(kind, fold(name.value()).into_owned())).is_none_or(|it| it == node)
        });
    }
}
