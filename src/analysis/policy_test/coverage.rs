//! Which rules no answer rested on.

use foldhash::HashSet;

use crate::analysis::lint::{FindingSubject, is_shipped};
use crate::decision::Explanation;
use crate::model::Kind;
use crate::rdf::{Node, vocab};
use crate::store::Snapshot;

/// The IRIs of the rules that decided an answer.
#[derive(Default)]
pub struct Coverage(HashSet<String>);

impl Coverage {
    pub fn record(&mut self, explanation: &Explanation) {
        let decisive = explanation.rules.iter().filter(|rule| rule.decisive);
        self.0.extend(decisive.filter_map(|rule| rule.path.last()).map(|hop| hop.iri.clone()));
    }

    /// The rules of live roles and policies. Those that a store starts with count once in use.
    pub fn unexercised(&self, snapshot: &Snapshot) -> Vec<FindingSubject> {
        let model = &snapshot.model;
        let counts = |rule: &&Node| {
            let mut holders = model.graph.subjects(&vocab::HAS_RULE, rule);
            let is_own = !is_shipped(model, rule);
            holders.any(|holder| model.is_live(holder) && (is_own || is_in_use(snapshot, holder)))
        };
        let missed = model.all(Kind::Rule).filter(|rule| !self.0.contains(rule.value()));
        let mut rules: Vec<_> =
            missed.filter(counts).map(|it| FindingSubject::of(model, it)).collect();
        rules.sort();
        rules
    }
}

/// Whether a team has this role or policy as a policy, or somebody whom rules bind holds it.
fn is_in_use(snapshot: &Snapshot, holder: &Node) -> bool {
    let (model, graph) = (&snapshot.model, &snapshot.model.graph);
    let is_held = |role| {
        let mut users = snapshot.inferred().subjects(&vocab::EFFECTIVE_ROLE, role);
        users.any(|user| !graph.describe(user).is(&vocab::IS_ADMIN))
    };
    graph.subjects(&vocab::INCLUDES_POLICY, holder).chain([holder]).any(is_held)
        || graph.subjects(&vocab::HAS_POLICY, holder).any(|team| model.is_live(team))
}
