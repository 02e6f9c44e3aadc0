//! Searches backwards from a triple for a derivation that ends in stated triples.
//!
//! A goal is proved only once all premises of one derivation are, so facts that support each other
//! in a circle prove nothing, and every proof is well-founded.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::join::join;
use super::{Facts, Rule, RuleIndex, Status};
use crate::rdf::Triple;

/// One application of a rule.
pub struct Derivation<'a> {
    pub rule: &'a Rule,
    pub premises: Vec<Triple>,
}

/// Remembers what it has proved and refuted, so the stated triples must not change while it lives.
pub struct Prover<'a> {
    rules: &'a RuleIndex,
    ids: HashMap<Triple, usize>,
    goals: Vec<Goal>,
    candidates: Vec<Candidate<'a>>,
    search: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    Stated,
    /// By this candidate.
    Derived(usize),
    Refuted,
}

struct Goal {
    triple: Triple,
    state: State,
    /// Whether the direct rules have been tried, and the others.
    is_expanded: [bool; 2],
    /// The premises of its candidates that were open when they were found.
    subgoals: Vec<usize>,
    /// The candidates that have it as an open premise.
    dependents: Vec<usize>,
    /// The last search that reached it.
    search: usize,
}

/// A derivation whose premises are facts, though not yet all proved.
struct Candidate<'a> {
    rule: &'a Rule,
    conclusion: usize,
    premises: SmallVec<usize, 2>,
    open_premises: usize,
}

impl<'a> Prover<'a> {
    pub fn new(rules: &'a RuleIndex) -> Self {
        Self {
            rules,
            ids: HashMap::default(),
            goals: Vec::new(),
            candidates: Vec::new(),
            search: 0,
        }
    }

    /// Whether a fact is stated, or follows from stated ones.
    pub fn prove(&mut self, facts: &Facts, triple: &Triple) -> bool {
        let root = self.goal(facts, triple.clone());
        self.search += 1;
        self.goals[root].search = self.search;
        // Direct rules go first for every goal: another may have to list all of a team's members.
        let mut queues = [VecDeque::from([root]), VecDeque::new()];
        let mut reached = vec![root];
        while self.goals[root].state == State::Open {
            let next = (0..2).find_map(|tier| Some((tier, queues[tier].pop_front()?)));
            let Some((tier, id)) = next else {
                for id in reached {
                    if self.goals[id].state == State::Open {
                        self.goals[id].state = State::Refuted;
                    }
                }
                break;
            };
            self.expand(facts, id, tier);
            if self.goals[id].state != State::Open {
                continue;
            }
            if tier == 0 {
                queues[1].push_back(id);
            }
            for at in 0..self.goals[id].subgoals.len() {
                let subgoal = self.goals[id].subgoals[at];
                if std::mem::replace(&mut self.goals[subgoal].search, self.search) != self.search {
                    reached.push(subgoal);
                    queues[0].push_back(subgoal);
                }
            }
        }
        self.goals[root].state != State::Refuted
    }

    /// The last step of a proof. None for a triple that is stated or does not follow.
    pub fn derivation(&mut self, facts: &Facts, triple: &Triple) -> Option<Derivation<'a>> {
        self.prove(facts, triple);
        let State::Derived(at) = self.goals[*self.ids.get(triple)?].state else { return None };
        let Candidate { rule, premises, .. } = &self.candidates[at];
        let premises = premises.iter().map(|id| self.goals[*id].triple.clone()).collect();
        Some(Derivation { rule, premises })
    }

    fn goal(&mut self, facts: &Facts, triple: Triple) -> usize {
        *self.ids.entry(triple).or_insert_with_key(|triple| {
            let state = match facts.status(triple) {
                Some(Status::Stated) => State::Stated,
                Some(Status::Entailed) => State::Open,
                None => State::Refuted,
            };
            let (is_expanded, subgoals, dependents, search) = Default::default();
            let triple = triple.clone();
            self.goals.push(Goal { triple, state, is_expanded, subgoals, dependents, search });
            self.goals.len() - 1
        })
    }

    /// Finds a goal's candidates by the direct rules (tier 0) or the others, until one proves it.
    fn expand(&mut self, facts: &Facts, id: usize, tier: usize) {
        if std::mem::replace(&mut self.goals[id].is_expanded[tier], true) {
            return;
        }
        let (triple, rules) = (self.goals[id].triple.clone(), self.rules);
        for rule in rules.deriving(&triple).filter(|rule| rule.is_direct() == (tier == 0)) {
            if self.goals[id].state != State::Open {
                return;
            }
            let bindings = rule.head.as_ref().and_then(|head| rule.bind(head, &triple));
            let Some(mut bindings) = bindings else { continue };
            _ = join(facts, rule, None, &mut bindings, &mut |bindings| {
                let premises = rule.premises(bindings).map(|it| self.goal(facts, it)).collect();
                self.add(Candidate { rule, conclusion: id, premises, open_premises: 0 });
                match self.goals[id].state {
                    State::Open => ControlFlow::Continue(()),
                    _ => ControlFlow::Break(()),
                }
            });
        }
    }

    fn add(&mut self, mut candidate: Candidate<'a>) {
        if candidate.premises.iter().any(|id| self.goals[*id].state == State::Refuted) {
            return;
        }
        let at = self.candidates.len();
        for &premise in &candidate.premises {
            if self.goals[premise].state == State::Open {
                candidate.open_premises += 1;
                self.goals[premise].dependents.push(at);
                self.goals[candidate.conclusion].subgoals.push(premise);
            }
        }
        let mut complete = VecDeque::from_iter((candidate.open_premises == 0).then_some(at));
        self.candidates.push(candidate);
        while let Some(at) = complete.pop_front() {
            let goal = &mut self.goals[self.candidates[at].conclusion];
            if goal.state != State::Open {
                continue;
            }
            goal.state = State::Derived(at);
            for dependent in std::mem::take(&mut goal.dependents) {
                self.candidates[dependent].open_premises -= 1;
                if self.candidates[dependent].open_premises == 0 {
                    complete.push_back(dependent);
                }
            }
        }
    }
}
