//! Proves of each user that no possible resource gives them what a guarantee rules out.
//!
//! One formula says that a check is `allow` while the guarantee's condition holds. A user is a set of
//! assumptions to it. Few users need the solver: an unsatisfiable core clears all who share those
//! assumptions, and a resource that exposes one user is tried on the next by an ordinary check.

mod counterexample;
mod exposure;
mod formula;
mod owners;
mod rules;
#[cfg(test)]
mod tests;
mod witness;

use std::sync::{Arc, Mutex, PoisonError};

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use self::formula::Formula;
use self::owners::OwnerClasses;
use self::rules::{RelevantRules, Scope};
use self::witness::Witness;
use super::Engine;
use super::index::{Reach, User};
use super::resource::ResolvedResource;
use super::symbolic::{Lit, Outcome, Scenario, Solver};
use crate::condition::{Condition, Truth};
use crate::limits;
use crate::model::{Guarantee, OperationId};
use crate::rdf::Node;

const MAX_WITNESSES: usize = 24;
const MAX_CORES: usize = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Holds,
    Broken,
    /// The proof passed its limit, which counts as a breach.
    Unproved,
}

/// One guarantee at one revision. Revisions with the same rules and teams share what it has learnt.
#[derive(Clone)]
pub struct GuaranteeProver {
    compiled: Arc<Compiled>,
    /// How many users each class of owners has.
    users_by_class: Arc<Vec<usize>>,
    /// The classes that have no member at this revision.
    empty_classes: Vec<usize>,
}

struct Compiled {
    scope: Scope,
    when: Option<Condition>,
    rules: RelevantRules,
    owners: OwnerClasses,
    formula: Formula,
    search: Mutex<Search>,
}

struct Search {
    scenario: Scenario,
    solver: Solver,
    /// Each is some features with their values, under which the guarantee holds.
    cores: Vec<Vec<(usize, bool)>>,
    /// The most recently useful first.
    witnesses: Vec<Witness>,
}

impl GuaranteeProver {
    pub fn new(engine: Engine<'_>, guarantee: &Guarantee) -> Self {
        let scope = Scope::of(engine, guarantee);
        let rules = RelevantRules::of(engine, &scope);
        let (owners, users_by_class) = OwnerClasses::of(engine, &rules);
        let (when, scenario) = (guarantee.when.clone(), Scenario::complete());
        let formula = Formula::build(engine, &scenario, &scope, when.as_ref(), &rules, &owners);
        let solver = Solver::new(&scenario.circuit, limits::current().proof_steps.0);
        let search =
            Mutex::new(Search { scenario, solver, cores: Vec::new(), witnesses: Vec::new() });
        let compiled = Arc::new(Compiled { scope, when, rules, owners, formula, search });
        Self::counted(compiled, users_by_class)
    }

    fn counted(compiled: Arc<Compiled>, users_by_class: Vec<usize>) -> Self {
        let is_empty =
            |at: &usize| users_by_class[*at] == 0 && compiled.owners.all[*at].teams.is_empty();
        let empty_classes = (0..users_by_class.len()).filter(is_empty).collect();
        Self { compiled, users_by_class: Arc::new(users_by_class), empty_classes }
    }

    /// This prover for the next revision, unless it must be compiled again.
    pub fn carried(&self, before: Engine<'_>, after: Engine<'_>, reach: &Reach) -> Option<Self> {
        if reach.recompiles_rules {
            return None;
        }
        let (mut counts, owners) = (None, &self.compiled.owners);
        for user in &reach.users {
            let [old, new] = [before, after].map(|engine| owners.key_of_user(engine, user));
            if old == new {
                continue;
            }
            let counts = counts.get_or_insert_with(|| self.users_by_class.to_vec());
            if let Some(old) = old {
                counts[owners.find(&old)?] -= 1;
            }
            if let Some(new) = new {
                counts[owners.find(&new)?] += 1;
            }
        }
        Some(
            counts.map_or_else(|| self.clone(), |it| Self::counted(Arc::clone(&self.compiled), it)),
        )
    }

    /// Whether a change that made this revision can expose users other than those that it reaches.
    /// It can if one of them is now an owner of a kind that somebody had no other of.
    pub fn concerns_everyone(&self, before: Engine<'_>, after: Engine<'_>, reach: &Reach) -> bool {
        let owners = &self.compiled.owners;
        let mut joined: HashMap<usize, usize> = HashMap::default();
        for user in &reach.users {
            let [old, new] = [before, after].map(|engine| owners.key_of_user(engine, user));
            if let Some(class) =
                new.filter(|it| Some(it) != old.as_ref()).and_then(|it| owners.find(&it))
            {
                *joined.entry(class).or_default() += 1;
            }
        }
        reach.alters_owners
            || joined.iter().any(|(class, count)| self.users_by_class[*class] < count + 2)
    }

    pub fn verdict(&self, engine: Engine<'_>, user: &Node) -> Verdict {
        let Some(user) = engine.index.user(user) else { return Verdict::Holds };
        let features = self.features(engine, user);
        let mut search = self.compiled.search.lock().unwrap_or_else(PoisonError::into_inner);
        let Search { scenario, solver, cores, witnesses } = &mut *search;
        let fits =
            |core: &Vec<(usize, bool)>| core.iter().all(|(at, value)| features[*at] == *value);
        if let Some(at) = cores.iter().position(fits) {
            cores.swap(at, at / 2);
            return Verdict::Holds;
        }
        if let Some(at) = witnesses.iter().position(|it| self.exposes(engine, user, it)) {
            witnesses[..=at].rotate_right(1);
            return Verdict::Broken;
        }
        let assumptions = self.assumptions(&features);
        match solver.solve(&assumptions) {
            Outcome::Unfinished => Verdict::Unproved,
            Outcome::Possible => {
                witnesses.truncate(MAX_WITNESSES - 1);
                witnesses.insert(0, self.witness(engine, user, scenario, solver));
                Verdict::Broken
            }
            Outcome::Impossible => {
                let needed =
                    (0..assumptions.len()).filter(|at| solver.is_in_core(assumptions[*at]));
                cores.truncate(MAX_CORES - 1);
                cores.push(needed.map(|at| (at, features[at])).collect());
                Verdict::Holds
            }
        }
    }

    fn assumptions(&self, features: &FixedBitSet) -> Vec<Lit> {
        let lits = self.compiled.formula.features.iter().enumerate();
        lits.map(|(at, lit)| lit.being(features[at])).collect()
    }

    /// Whether the engine itself finds that a resource breaks the guarantee for this user.
    fn exposes(&self, engine: Engine<'_>, user: &User, witness: &Witness) -> bool {
        let resource_type = self.compiled.scope.types[witness.resource_type].resolved;
        let description = witness.description(user);
        // Revisions share witnesses, and this one may lack an owner.
        witness.owners().all(|owner| engine.model.entry(owner).is_some())
            && self.is_breach(
                engine,
                user,
                witness.operation,
                &ResolvedResource::possible(resource_type, description),
            )
    }

    fn is_breach(
        &self,
        engine: Engine<'_>,
        user: &User,
        operation: OperationId,
        resource: &ResolvedResource<'_>,
    ) -> bool {
        let context = engine.eval_context(Some(user), operation, resource, None);
        let applies = |when: &Condition| {
            let mut call =
                |function, names: &[Node]| context.eval_call(function, names, |it| user.has(it));
            when.root.evaluate(&mut call) == Truth::True
        };
        self.compiled.when.as_ref().is_none_or(applies)
            && engine.decide(Some(user), operation, resource).is_allowed()
    }
}
