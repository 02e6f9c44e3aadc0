//! Proofs of what a revision states and entails.

use super::{Justification, Proof, in_force_form, switch};
use crate::model::Model;
use crate::rdf::{Node, Triple, vocab};
use crate::reasoner::{Facts, Prover};

impl Model {
    /// None unless the triple is stated or entailed.
    pub fn prove(&self, triple: &Triple) -> Option<Proof> {
        self.states_or_entails(triple).then(|| self.prove_with(triple, |_| None))
    }

    pub fn states_or_entails(&self, triple: &Triple) -> bool {
        self.graph.has(triple) || (self.reasoning.closure.has(triple) && *triple != switch())
    }

    /// `other` justifies the triples that are neither stated nor entailed.
    pub fn prove_with(
        &self,
        goal: &Triple,
        other: impl Fn(&Triple) -> Option<Justification>,
    ) -> Proof {
        let reasoning = &self.reasoning;
        let facts = Facts::new(&self.stated, &reasoning.closure);
        let mut prover = Prover::new(&reasoning.axioms().rules);
        Proof::build(goal, &reasoning.schema, &self.graphs, |triple| {
            if reasoning.closure.has(triple) {
                // Another release may have committed what this one's rules do not derive.
                let committed = Justification { rule: "om-committed", premises: Vec::new() };
                Some(prover.derivation(&facts, triple).map_or(committed, Justification::from))
            } else if reasoning.in_force.has(triple) {
                Some(self.justify_stored_form(triple))
            } else if self.stated.has(triple) {
                None
            } else {
                other(triple)
            }
        })
    }

    /// Finds the entailed triple that one in force was made of. Failing that, the store filled it in.
    fn justify_stored_form(&self, Triple { subject, predicate, object }: &Triple) -> Justification {
        let kind = self.kind_of(subject);
        let alias = |entity: &Node, alias: &Node| Triple::new(entity, &vocab::SAME_AS, alias);
        for node in [subject].into_iter().chain(self.stated.objects(subject, &vocab::SAME_AS)) {
            for pair in self.reasoning.closure.describe(node).pairs() {
                let form = in_force_form(self, kind, pair).filter(|it| it.0 == *predicate);
                let Some((_, value)) = form else { continue };
                let aliases = [(subject, node), (object, &value)].into_iter();
                let aliases: Vec<_> =
                    aliases.filter(|it| it.0 != it.1).map(|it| alias(it.0, it.1)).collect();
                if aliases.iter().all(|it| self.stated.has(it)) {
                    let premises = [Triple::new(node, &pair.0, &pair.1)].into_iter().chain(aliases);
                    return Justification { rule: "om-stored-form", premises: premises.collect() };
                }
            }
        }
        Justification { rule: "om-filled-in", premises: Vec::new() }
    }
}
