//! The errors and warnings that the stages of a write collect.

use std::collections::BTreeSet;

use crate::error::{Error, Problem};
use crate::model::placeholder::is_placeholder;
use crate::model::{Fault, Model};
use crate::rdf::Node;

/// Finds where in a writer's input a fault comes from.
pub type Locator = Box<dyn Fn(&Fault, Problem) -> Problem>;

#[derive(Default)]
pub struct Diagnostics {
    /// The input is malformed.
    pub problems: Vec<Problem>,
    /// The input is well-formed, and contradicts what is stored.
    pub conflicts: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// Those of `warnings` that say that a node is a placeholder.
    pub placeholder_warnings: Vec<(Node, Problem)>,
    /// Problems that hold only if the node is still a placeholder after reasoning.
    pub placeholder_problems: Vec<(Node, Problem)>,
    pub locator: Option<Locator>,
}

impl Diagnostics {
    pub fn warn_of_placeholder(&mut self, node: &Node, warning: Problem) {
        self.placeholder_warnings.push((node.clone(), warning.clone()));
        self.warnings.push(warning);
    }

    /// Drops the warnings and problems about placeholders whose description is entailed in `after`.
    pub fn resolve_placeholders(&mut self, after: &Model) {
        let is_described = |node: &Node| !is_placeholder(after.graph.describe(node));
        let obsolete = self.placeholder_warnings.iter().filter(|(node, _)| is_described(node));
        let obsolete: BTreeSet<&Problem> = obsolete.map(|(_, warning)| warning).collect();
        self.warnings.retain(|warning| !obsolete.contains(warning));
        let remaining = self.placeholder_problems.drain(..).filter(|(node, _)| !is_described(node));
        self.problems.extend(remaining.map(|(_, problem)| problem));
    }

    /// The error for `conflicts`. Malformed input is incomplete and gives false conflicts, so its
    /// problems are reported in their place.
    pub fn reject(&mut self, mut conflicts: Vec<Problem>) -> Error {
        if !self.problems.is_empty() {
            return Error::Invalid(std::mem::take(&mut self.problems));
        }
        conflicts.sort();
        conflicts.dedup();
        Error::Conflict(conflicts)
    }
}
