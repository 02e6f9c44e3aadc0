//! One entity with all that it reaches, as a graph that a new store accepts.

use foldhash::HashSet;

use super::inheritance::ORGANIZATION;
use super::{Key, Kind, Model, reachable};
use crate::rdf::{Graph, Node, Triple, vocab};

impl Model {
    /// The descriptions of `start` and of everything that its links lead to.
    ///
    /// Every user and team in the result has all of its roles and policies, live or not, so no Deny
    /// is lost. A role's other holders are left out, with the links to them.
    pub fn reached_from(&self, start: &Node) -> Graph {
        // `All` and `om:covers` reach declared operations that no rule names.
        let covering = self.graph.links(&vocab::COVERS).map(|(operation, _)| operation);
        let roots = [start].into_iter().chain(self.all(Kind::Operation)).chain(covering);
        let nodes: HashSet<&Node> =
            reachable(roots, |node| self.needed_by(node)).into_iter().collect();
        let mut triples = Vec::new();
        for subject in &nodes {
            let pairs = self.graph.describe(subject).pairs().iter();
            let kept = pairs.filter(|(p, o)| !is_assignment(p) || nodes.contains(o));
            triples.extend(kept.map(|(p, o)| Triple::new(subject, p, o)));
        }
        triples.into_iter().collect()
    }

    fn needed_by(&self, node: &Node) -> Vec<&Node> {
        let graph = &self.graph;
        let mut needed = Vec::new();
        for (predicate, object) in graph.describe(node).pairs() {
            // A property that is called like one of ours is accepted only with its declaration.
            needed.push(predicate);
            if !object.is_literal() && !is_assignment(predicate) {
                needed.push(object);
            }
            // A rule cannot be stored without a holder.
            if *predicate != vocab::HAS_RULE && self.kind_of(object) == Some(Kind::Rule) {
                needed.extend(graph.subjects(&vocab::HAS_RULE, object));
            }
        }
        if matches!(self.kind_of(node), Some(Kind::User | Kind::Team)) {
            needed.extend(graph.subjects(&vocab::ASSIGNED_TO_USER, node));
            needed.extend(graph.subjects(&vocab::ASSIGNED_TO_TEAM, node));
            needed.extend(self.by_key(&Key::new(Kind::Team, ORGANIZATION)));
        }
        needed
    }
}

/// Whether this link is stored on a role and points at a holder, against the flow of inheritance.
fn is_assignment(predicate: &Node) -> bool {
    *predicate == vocab::ASSIGNED_TO_USER || *predicate == vocab::ASSIGNED_TO_TEAM
}
