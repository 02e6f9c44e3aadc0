//! The operations, built in and declared, and what each covers.

use foldhash::HashMap;

use super::{Classes, Kind, ontology, reachable};
use crate::error::{Error, Result};
use crate::rdf::{Graph, Node, vocab};
use crate::util::names::{fold, suggestion};

/// An operation's position in one [`Operations`] table.
pub type OperationId = usize;

/// One operation, with everything that a rule grants or refuses by listing it.
pub struct Operation {
    pub node: Node,
    pub name: String,
    pub covers_in_allow: Vec<OperationId>,
    pub covers_in_deny: Vec<OperationId>,
}

/// Every operation, in the order of their names.
#[derive(Default)]
pub struct Operations {
    list: Vec<Operation>,
    /// By exact and by folded name, so that the usual spelling needs no folding.
    by_name: HashMap<String, OperationId>,
}

impl Operations {
    pub fn of(data: &Graph, classes: &Classes) -> Self {
        let mut named: Vec<(&str, &Node)> = [ontology(), data]
            .into_iter()
            .flat_map(|graph| {
                let is_operation =
                    |node: &Node| classes.kinds(graph.describe(node)).any(|k| k == Kind::Operation);
                graph.links(&vocab::OPERATION_NAME).filter(move |(node, _)| is_operation(node))
            })
            .map(|(node, name)| (name.value(), node))
            .collect();
        named.sort_unstable();
        let ids: HashMap<&Node, OperationId> =
            named.iter().enumerate().map(|(id, (_, node))| (*node, id)).collect();
        let declared = || ids.keys().copied().filter(|node| !is_built_in(node));
        let covered = |start: &Node, properties: &[&Node]| {
            let next = |node: &&Node| {
                let mut next: Vec<&Node> = Vec::new();
                for property in properties {
                    next.extend(ontology().objects(node, property));
                }
                next.extend(data.objects(node, &vocab::COVERS));
                if **node == vocab::ALL {
                    next.extend(declared());
                }
                next
            };
            reachable([start], next).iter().filter_map(|node| ids.get(*node).copied()).collect()
        };
        let mut operations = Self::default();
        for (id, (name, node)) in named.iter().enumerate() {
            operations.by_name.insert(fold(name).into_owned(), id);
            operations.by_name.insert((*name).to_owned(), id);
            operations.list.push(Operation {
                node: (*node).clone(),
                name: (*name).to_owned(),
                covers_in_allow: covered(node, &[&vocab::COVERS]),
                covers_in_deny: covered(node, &[&vocab::COVERS, &vocab::COVERS_IN_DENY]),
            });
        }
        if let Some(id) = operations.find("EditOwner") {
            operations.by_name.insert("editowners".to_owned(), id);
        }
        operations
    }

    pub fn all(&self) -> &[Operation] {
        &self.list
    }

    /// Looks a name up in any letter case.
    pub fn find(&self, name: &str) -> Option<OperationId> {
        self.by_name.get(name).or_else(|| self.by_name.get(&*fold(name))).copied()
    }

    /// Like [`Self::find`], with an error that suggests the nearest name.
    pub fn require(&self, name: &str) -> Result<OperationId> {
        self.find(name).ok_or_else(|| Error::invalid(self.unknown(name)))
    }

    pub fn unknown(&self, name: &str) -> String {
        let hint = match name {
            "*" => "; write All".to_owned(),
            _ => suggestion(name, self.list.iter().map(|operation| operation.name.as_str())),
        };
        format!("unknown operation {name:?}{hint}")
    }
}

impl std::ops::Index<OperationId> for Operations {
    type Output = Operation;

    fn index(&self, id: OperationId) -> &Operation {
        &self.list[id]
    }
}

pub fn is_built_in(node: &Node) -> bool {
    ontology().contains(node, &vocab::TYPE, &vocab::OPERATION)
}
