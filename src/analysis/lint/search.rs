//! Proves a claim about conditions, by a search for a question that refutes it.

use super::reach::Via;
use super::rules::{LintRule, RuleType};
use crate::condition::{Logic, Truth};
use crate::decision::Family;
use crate::decision::symbolic::{Atom, Lit, Outcome, Scenario, Solver, Symbolic};
use crate::rdf::{Node, vocab};

/// Lint makes many small proofs. One that takes more steps than this proves nothing.
const MAX_STEPS: usize = 1_000;

/// A rule, and the team that it comes through.
type Arrival<'r, 'a> = (&'r LintRule<'a>, Via<'a>);

/// What is claimed of one rule and some others, for every question.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// Where it is true, one of the others is true or unknown. As Denies, they then refuse.
    Overridden,
    /// One of the others is at least as true as it is.
    Matched,
}

impl Claim {
    pub fn holds<'a>(
        self,
        on: RuleType,
        rule: Arrival<'_, 'a>,
        others: &[Arrival<'_, 'a>],
    ) -> bool {
        // Most claims are settled without reading a condition.
        if others.iter().any(|(other, _)| other.condition.is_none()) {
            return true;
        }
        let scenario = scenario(on);
        let (circuit, own) = (&scenario.circuit, value(&scenario, rule));
        let best = others
            .iter()
            .fold(Symbolic::from(Truth::False), |best, other| best.or(value(&scenario, *other)));
        let refutation = match self {
            Self::Overridden => circuit.all([own.surely, !best.possibly]),
            Self::Matched => circuit.any([
                circuit.all([own.surely, !best.surely]),
                circuit.all([own.possibly, !best.possibly]),
            ]),
        };
        is_impossible(&scenario, refutation)
    }
}

pub fn is_never_true(rule: &LintRule<'_>) -> bool {
    rule.cases().all(|on| Claim::Overridden.holds(on, (rule, Via::Any), &[]))
}

pub fn is_never_false(rule: &LintRule<'_>) -> bool {
    rule.cases().all(|on| {
        let scenario = scenario(on);
        is_impossible(&scenario, !value(&scenario, (rule, Via::Any)).possibly)
    })
}

fn scenario(on: RuleType) -> Scenario {
    let scenario = Scenario::default();
    for family in Family::OF_FUNCTIONS {
        scenario.define(Atom::Family(family), Lit::TRUE.being(on.family() == family));
    }
    scenario
}

fn value<'s>(scenario: &'s Scenario, (rule, via): Arrival<'_, '_>) -> Symbolic<'s> {
    // An IRI stands for the team's name, so the proof assumes nothing of what that name is.
    let team: Option<&Node> = match via {
        Via::NoTeam => None,
        Via::Team(team) => Some(team),
        Via::Any => Some(&vocab::TEAM),
    };
    let mut call = |function, names: &[Node]| scenario.call(function, names, team);
    rule.condition.as_ref().map_or(Truth::True.into(), |condition| condition.evaluate(&mut call))
}

fn is_impossible(scenario: &Scenario, lit: Lit) -> bool {
    lit == Lit::FALSE
        || (lit != Lit::TRUE
            && Solver::new(&scenario.circuit, MAX_STEPS).solve(&[lit]) == Outcome::Impossible)
}
