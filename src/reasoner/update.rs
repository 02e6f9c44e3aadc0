//! Keeps the closure up with changes to the stated triples and to the rules.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::join::join;
use super::rule::Bindings;
use super::{Derivation, Facts, Prover, Rule, RuleIndex, Status};
use crate::rdf::{ChangeSet, Triple};

/// Why there is no closure. The facts are then incomplete, but all that they hold can be proved.
pub enum Failure<'a> {
    Contradiction(Derivation<'a>),
    /// With the rule that derived the most, and the first triple that it derived.
    TooLarge(&'a Rule, Triple),
}

pub struct Reasoner<'a> {
    pub facts: Facts<'a>,
    rules: &'a RuleIndex,
    /// By how many triples the closure may grow.
    room: usize,
    /// New facts whose consequences are yet to be drawn.
    agenda: Vec<Triple>,
    /// For each rule by its address, how many triples it derived.
    yields: HashMap<*const Rule, Yield<'a>>,
}

struct Yield<'a> {
    rule: &'a Rule,
    first: Triple,
    count: usize,
}

impl<'a> Reasoner<'a> {
    pub fn new(facts: Facts<'a>, rules: &'a RuleIndex, room: usize) -> Self {
        Self { facts, rules, room, agenda: Vec::new(), yields: HashMap::default() }
    }

    /// Applies changes to the stated triples. The facts so far are closed under `earlier`.
    pub fn update(&mut self, earlier: &RuleIndex, stated: &ChangeSet) -> Result<(), Failure<'a>> {
        let rules = self.rules;
        let matters = |it: &&Triple| rules.concerns(&it.predicate, &it.object);
        let mut suspects = Vec::new();
        for rule in earlier.without(rules) {
            _ = join(&self.facts, rule, None, &mut rule.unbound(), &mut |bindings| {
                suspects.extend(rule.head.as_ref().and_then(|head| head.triple(bindings)));
                ControlFlow::Continue(())
            });
        }
        for triple in stated.removed.iter().filter(matters) {
            self.facts.update(triple, |_| Some(Status::Entailed));
            suspects.push(triple.clone());
        }
        // A fact that becomes stated has no new consequences, and can support what is in doubt.
        let mut new = Vec::new();
        for triple in stated.added.iter().filter(matters) {
            match self.facts.status(triple) {
                Some(_) => _ = self.facts.update(triple, |_| Some(Status::Stated)),
                None => new.push(triple),
            }
        }
        self.withdraw(suspects);
        // New rules meet the new facts on the agenda, so here they need only the old ones.
        for rule in rules.without(earlier) {
            self.fire(rule, None, rule.unbound())?;
        }
        for triple in new {
            if self.facts.update(triple, |_| Some(Status::Stated)).is_none() {
                self.agenda.push(triple.clone());
            }
        }
        while let Some(fact) = self.agenda.pop() {
            for (rule, at) in rules.reading(&fact) {
                if let Some(bindings) = rule.bind(&rule.body[at], &fact) {
                    self.fire(rule, Some(at), bindings)?;
                }
            }
        }
        Ok(())
    }

    /// Removes each suspect that has no proof left, and then suspects its consequences.
    fn withdraw(&mut self, mut suspects: Vec<Triple>) {
        let mut prover = Prover::new(self.rules);
        while let Some(fact) = suspects.pop() {
            if self.facts.status(&fact) != Some(Status::Entailed)
                || prover.prove(&self.facts, &fact)
            {
                continue;
            }
            for (rule, at) in self.rules.reading(&fact) {
                let (Some(head), Some(mut bindings)) =
                    (&rule.head, rule.bind(&rule.body[at], &fact))
                else {
                    continue;
                };
                _ = join(&self.facts, rule, Some(at), &mut bindings, &mut |bindings| {
                    suspects.extend(head.triple(bindings));
                    ControlFlow::Continue(())
                });
            }
            self.facts.update(&fact, |_| None);
        }
    }

    /// Adds what a rule concludes under `bindings`.
    fn fire(
        &mut self,
        rule: &'a Rule,
        matched: Option<usize>,
        mut bindings: Bindings,
    ) -> Result<(), Failure<'a>> {
        let (mut conclusions, mut contradiction) = (Vec::new(), None);
        let mut dedup_at = self.room;
        _ = join(&self.facts, rule, matched, &mut bindings, &mut |bindings| {
            let Some(head) = &rule.head else {
                contradiction = Some(rule.premises(bindings).collect());
                return ControlFlow::Break(());
            };
            conclusions.extend(head.triple(bindings).filter(|it| self.facts.status(it).is_none()));
            // One join can be a cross product, so it stops as soon as it is known to be too large.
            if conclusions.len() > dedup_at {
                conclusions.sort_unstable();
                conclusions.dedup();
                dedup_at = dedup_at.max(2 * conclusions.len());
                if self.is_past_limit(conclusions.len()) {
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        });
        if let Some(premises) = contradiction {
            return Err(Failure::Contradiction(Derivation { rule, premises }));
        }
        for triple in conclusions {
            if self.facts.update(&triple, |now| now.or(Some(Status::Entailed))).is_none() {
                let first = || Yield { rule, first: triple.clone(), count: 0 };
                self.yields.entry(rule).or_insert_with(first).count += 1;
                self.agenda.push(triple);
            }
        }
        let yields = self.is_past_limit(0).then(|| self.yields.values()).into_iter().flatten();
        match yields.max_by_key(|it| (it.count, &it.first)) {
            Some(most) => Err(Failure::TooLarge(most.rule, most.first.clone())),
            None => Ok(()),
        }
    }

    fn is_past_limit(&self, more: usize) -> bool {
        usize::try_from(self.facts.growth().saturating_add_unsigned(more))
            .is_ok_and(|growth| growth > self.room)
    }
}
