//! Runs the reasoner over one write, and explains why it refuses one.

use std::sync::Arc;

use super::Descriptions;
use crate::error::Problem;
use crate::limits;
use crate::model::{
    Classes, Justification, Kind, Model, NamedGraphs, Proof, Reasoning, in_force_form, switch,
};
use crate::rdf::{ChangeSet, Description, Graph, Node, Triple, vocab};
use crate::reasoner::{
    Facts, Failure, Prover, Reasoner, RuleIndex, Status, is_schema, triple_text,
};
use crate::store::write::complete;

/// The changes to those stated triples that `is_wanted` accepts.
fn stated_changes(
    model: &Model,
    descriptions: &Descriptions,
    is_wanted: impl Fn(&Node, &Node) -> bool,
) -> ChangeSet {
    let mut changes = ChangeSet::default();
    for (node, after) in descriptions {
        let before = model.stated.describe(node);
        for (side, one, other) in
            [(&mut changes.added, after, before), (&mut changes.removed, before, after)]
        {
            let pairs = one.without(other).filter(|(p, o)| is_wanted(p, o));
            side.extend(pairs.map(|(p, o)| Triple::new(node, p, o)));
        }
    }
    changes
}

/// The store's reasoning with the axioms that `descriptions` leave it, and the closure as it was.
pub fn next_reasoning(model: &Model, descriptions: &Descriptions) -> Reasoning {
    model.reasoning.changed(&stated_changes(model, descriptions, is_schema))
}

pub struct Closure<'a> {
    /// The store before the write.
    pub model: &'a Model,
    pub next: &'a Reasoning,
    pub classes: Arc<Classes>,
    /// The sources' graphs after the write.
    pub sources: &'a NamedGraphs,
    /// What is stated of each subject that the write touches.
    pub descriptions: Descriptions,
    pub reasoner: Reasoner<'a>,
    pub is_afresh: bool,
    hides_proofs: bool,
}

impl<'a> Closure<'a> {
    pub fn new(
        model: &'a Model,
        next: &'a Reasoning,
        sources: &'a NamedGraphs,
        mut descriptions: Descriptions,
        hides_proofs: bool,
    ) -> Self {
        let is_afresh = !model.reasoning.is_on();
        let classes = match next.has_axioms_of(&model.reasoning) {
            true => model.classes.clone(),
            false => Classes::of(&next.schema),
        };
        // The reasoner must see the stated triples as they will be stored.
        for description in descriptions.values_mut() {
            let kind = classes.kinds(description).next();
            if let Some(kind) = kind.filter(|kind| kind.is_entity() && *kind != Kind::Asset) {
                let mut pairs = description.pairs().to_vec();
                complete(kind, &mut pairs);
                *description = Description::new(pairs);
            }
        }
        let (entailed, size) = match is_afresh {
            true => (Graph::empty(), 0),
            false => (&model.reasoning.closure, model.reasoning.closure_size - 1),
        };
        // Lowering the limit leaves a store that is past it working, as long as it gains no more.
        let room = limits::current().inferred.0.saturating_sub(size);
        let reasoner =
            Reasoner::new(Facts::new(&model.stated, entailed), &next.axioms().rules, room);
        Self { model, next, classes, sources, descriptions, reasoner, is_afresh, hides_proofs }
    }

    pub fn stated(&self, node: &Node) -> &Description {
        self.descriptions.get(node).unwrap_or_else(|| self.model.stated.describe(node))
    }

    pub fn has_new_rules(&self) -> bool {
        self.is_afresh || !self.next.has_axioms_of(&self.model.reasoning)
    }

    pub fn update(&mut self) -> Result<(), Failure<'a>> {
        let (rules, none) = (&self.next.axioms().rules, RuleIndex::default());
        let earlier = if self.is_afresh { &none } else { &self.model.reasoning.axioms().rules };
        let placeholders = self.set_placeholders_aside();
        let changes = stated_changes(self.model, &self.descriptions, |p, o| rules.concerns(p, o));
        self.reasoner.update(earlier, &changes)?;
        self.settle_placeholders(placeholders)
    }

    /// Changes what is stated once more, after [`Self::update`] has taken the write's own changes.
    pub fn restate(&mut self, descriptions: Descriptions) -> Result<(), Failure<'a>> {
        let mut changes = ChangeSet::default();
        for (node, description) in descriptions {
            changes.record(&node, self.stated(&node), &description);
            self.descriptions.insert(node, description);
        }
        self.reasoner.update(&self.next.axioms().rules, &changes)
    }

    /// The changes to the stored closure.
    pub fn changes(&self) -> ChangeSet {
        let mut changes = self.reasoner.facts.entailed_changes(|_| true);
        let (stored, has_rules) =
            (&self.model.reasoning.closure, !self.next.axioms().rules.is_empty());
        match (self.is_afresh, has_rules) {
            (true, _) => {
                changes.added.extend(has_rules.then(switch));
                ChangeSet::of_edit(stored, ChangeSet::adding(stored).added, changes.added)
            }
            (false, true) => changes,
            (false, false) => {
                changes.removed.push(switch());
                changes
            }
        }
    }

    pub fn explain(&self, failure: Failure<'_>) -> Problem {
        let axiom = |triples: &[Triple]| match triples.first() {
            Some(axiom) if !self.hides_proofs => triple_text(&self.next.schema, axiom),
            _ => "an axiom".to_owned(),
        };
        match failure {
            Failure::Contradiction(found) => {
                let cause = format!(
                    "this contradicts {}{}",
                    axiom(&found.rule.axiom),
                    self.proofs(&found.premises)
                );
                let subject = found.premises.first().filter(|_| !self.hides_proofs);
                Problem {
                    entity: subject.map(|it| self.model.label(&it.subject)),
                    ..Problem::new(cause)
                }
            }
            Failure::TooLarge(rule, example) => Problem::new(format!(
                "the axioms would entail more than {} triples (--max-inferred), most of them by {}{}",
                limits::current().inferred.0,
                axiom(&rule.axiom),
                self.proofs(&[example])
            )),
        }
    }

    /// Says why a triple that the writer removes is still in force.
    pub fn explain_kept(&self, triple: &Triple) -> Problem {
        let Triple { subject, predicate, object } = triple;
        let (model, kind) = (self.model, self.model.kind_of(subject));
        let is_its_origin = |pair: &&(Node, Node)| {
            in_force_form(model, kind, pair).is_some_and(|(p, o)| p == *predicate && o == *object)
        };
        let origins =
            model.reasoning.closure.describe(subject).pairs().iter().filter(is_its_origin);
        let mut origins =
            [triple.clone()].into_iter().chain(origins.map(|(p, o)| Triple::new(subject, p, o)));
        let origin = origins.find(|it| self.reasoner.facts.status(it) == Some(Status::Entailed));
        let cause = format!(
            "{} {} is entailed, so remove what it follows from{}",
            vocab::short(predicate),
            model.label(object),
            self.proofs(origin.as_slice())
        );
        Problem::new(cause).about(model.label(subject))
    }

    fn proofs(&self, goals: &[Triple]) -> String {
        if self.hides_proofs || goals.is_empty() {
            return String::new();
        }
        let mut prover = Prover::new(&self.next.axioms().rules);
        let mut justify =
            |it: &Triple| prover.derivation(&self.reasoner.facts, it).map(Justification::from);
        let proofs =
            goals.iter().map(|it| Proof::build(it, &self.next.schema, self.sources, &mut justify));
        format!(":{}", proofs.map(|it| it.excerpt()).collect::<String>())
    }
}
