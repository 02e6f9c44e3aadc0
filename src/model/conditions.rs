//! Conditions as the engine compares them with the data.

use std::borrow::Cow;

use super::{Key, Kind, Model};
use crate::condition::{Condition, Function, SyntaxError};
use crate::rdf::{Node, vocab};
use crate::util::names::normalize;

impl Model {
    /// Parses a stored condition, with each argument in the form in which it is compared.
    pub fn condition(&self, source: &str) -> Result<Condition, SyntaxError> {
        let mut condition = Condition::parse(source)?;
        condition.root.edit_arguments(&|function, name| {
            *name = match function {
                Function::InAnyTeam => self.resolve_argument(Kind::Team, name),
                Function::HasAnyRole => self.resolve_argument(Kind::Role, name),
                _ => normalized(name),
            };
        });
        Ok(condition)
    }

    /// The team or role that `name` denotes in a condition: the one with exactly that name, or else
    /// exactly that former name.
    pub fn find_condition_target(&self, kind: Kind, name: &str) -> Option<&Node> {
        let is_equal = |other: &str| normalize(other) == normalize(name);
        let current = self.by_key(&Key::new(kind, name)).filter(|it| is_equal(self.name_of(it)));
        current.or_else(|| {
            self.by_former_name(kind, name).filter(|node| {
                self.graph.objects(node, &vocab::FORMER_NAME).any(|it| is_equal(it.value()))
            })
        })
    }

    fn resolve_argument(&self, kind: Kind, name: &Node) -> Node {
        let renamed = (self.by_former_name(kind, name.value()))
            .and_then(|_| self.find_condition_target(kind, name.value()));
        match renamed {
            Some(node) => self.compared_name(kind, &Node::text(self.name_of(node))),
            None => self.compared_name(kind, name),
        }
    }
}

/// A text in its [normal form](normalize). Any other node is returned as it is.
pub fn normalized(value: &Node) -> Node {
    match value.is_text().then(|| normalize(value.value())) {
        Some(Cow::Owned(normal)) => Node::text(normal),
        _ => value.clone(),
    }
}
