//! The formula of a breach, and a user as the values of its features.

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::GuaranteeProver;
use super::owners::OwnerClasses;
use super::rules::{RelevantRules, Scope};
use crate::condition::Condition;
use crate::decision::index::{PrincipalAttribute, User};
use crate::decision::resource_type::Family;
use crate::decision::symbolic::{Atom, Lit, Scenario, Symbolic};
use crate::decision::{Effect, Engine};
use crate::rdf::{Node, vocab};

/// The choices that make up a breach, and the inputs that a user fixes.
#[derive(Default)]
pub struct Formula {
    /// One for each of the scope's types, and one for each of its operations.
    pub types: Vec<Lit>,
    pub operations: Vec<Lit>,
    pub owners: Vec<OwnerChoice>,
    /// The solver assumes them in this order, so those that make the most general cores come first.
    pub features: Vec<Lit>,
    /// The rest are positions in `features`.
    teams: HashMap<Node, usize>,
    roles: HashMap<Node, usize>,
    is_admin: usize,
    has_domain: usize,
    /// For each relevant rule, whether the user has it.
    first_rule: usize,
    /// For each class of owners, whether one is the user's own, and then whether all are.
    first_class: usize,
}

/// Whether the resource has an owner of one class.
pub struct OwnerChoice {
    /// The user, or one of their direct teams.
    pub own: Lit,
    pub stranger: Lit,
}

impl Formula {
    /// Makes the scenario's circuit require a breach.
    pub fn build(
        engine: Engine<'_>,
        scenario: &Scenario,
        scope: &Scope,
        when: Option<&Condition>,
        rules: &RelevantRules,
        owners: &OwnerClasses,
    ) -> Self {
        let circuit = &scenario.circuit;
        let mut formula = Self::default();
        formula.choose_question(engine, scenario, scope);
        if let Some(when) = when {
            let value: Symbolic =
                when.root.evaluate(&mut |function, names| scenario.call(function, names, None));
            circuit.require([value.surely]);
        }
        let held: Vec<Lit> = rules.all.iter().map(|_| circuit.input()).collect();
        let mut sources: Vec<Vec<Lit>> = held.iter().map(|it| vec![*it]).collect();
        let mut under: HashMap<&Node, Vec<Lit>> = HashMap::default();
        for class in &owners.all {
            let (own, stranger) = (circuit.input(), circuit.input());
            let is_owner = circuit.any([own, stranger]);
            class.key.brings.iter().for_each(|rule| sources[*rule].push(is_owner));
            class.key.under.iter().for_each(|team| under.entry(team).or_default().push(is_owner));
            formula.owners.push(OwnerChoice { own, stranger });
        }
        let (mut allows, mut denies) = (Vec::new(), Vec::new());
        for (bound_rule, sources) in rules.all.iter().zip(sources) {
            let rule = &bound_rule.rule;
            let types =
                scope.types.iter().zip(&formula.types).filter(|it| rule.lists(it.0.resolved));
            let operations = scope
                .operations
                .iter()
                .zip(&formula.operations)
                .filter(|it| rule.operations.contains(*it.0));
            let applies = [
                circuit.any(sources),
                circuit.any(types.map(|it| *it.1)),
                circuit.any(operations.map(|it| *it.1)),
            ];
            let value: Symbolic =
                rule.evaluate(|function, names| scenario.call(function, names, bound_rule.via()));
            match rule.effect {
                Effect::Allow => {
                    allows.push(circuit.all(applies.into_iter().chain([value.surely])))
                }
                Effect::Deny => {
                    denies.push(circuit.all(applies.into_iter().chain([value.possibly])))
                }
            }
        }
        formula.tie_atoms(scenario, &under);

        let is_admin = circuit.input();
        circuit.require([is_admin, circuit.all([circuit.any(allows), !circuit.any(denies)])]);
        formula.is_admin = formula.feature(is_admin);
        formula.first_rule = formula.features.len();
        formula.features.extend(held);
        let has_domain = circuit.input();
        formula.has_domain = formula.feature(has_domain);
        for (_, lit) in scenario.atoms().iter().filter(|it| it.0 == Atom::UsersDomain) {
            circuit.imply(*lit, has_domain);
        }
        formula.first_class = formula.features.len();
        for OwnerChoice { own, stranger } in &formula.owners {
            let (has_own, has_only_own) = (circuit.input(), circuit.input());
            circuit.imply(*own, has_own);
            circuit.imply(*stranger, !has_only_own);
            formula.features.extend([has_own, has_only_own]);
        }
        formula
    }

    fn feature(&mut self, lit: Lit) -> usize {
        self.features.push(lit);
        self.features.len() - 1
    }

    fn choose_question(&mut self, engine: Engine<'_>, scenario: &Scenario, scope: &Scope) {
        let circuit = &scenario.circuit;
        self.types = circuit.choice(scope.types.len());
        self.operations = circuit.choice(scope.operations.len());
        for family in Family::OF_FUNCTIONS {
            let types =
                scope.types.iter().zip(&self.types).filter(|it| it.0.resolved.family == family);
            scenario.define(Atom::Family(family), circuit.any(types.map(|it| *it.1)));
        }
        let creating =
            scope.operations.iter().zip(&self.operations).filter(|it| engine.creates(*it.0));
        scenario.define(Atom::Creates, circuit.any(creating.map(|it| *it.1)));
    }

    /// Ties what conditions ask of the owners to the chosen ones, and of the user to features.
    fn tie_atoms(&mut self, scenario: &Scenario, under: &HashMap<&Node, Vec<Lit>>) {
        let circuit = &scenario.circuit;
        for (atom, lit) in scenario.atoms() {
            let choices: Vec<Lit> = match atom {
                Atom::InTeam(name) => {
                    let at = self.feature(lit);
                    self.teams.insert(name, at);
                    continue;
                }
                Atom::HasRole(name) => {
                    let at = self.feature(lit);
                    self.roles.insert(name, at);
                    continue;
                }
                Atom::OwnerUnder(team) => under.get(&team).cloned().unwrap_or_default(),
                Atom::IncludesUser(property) if *property == vocab::HAS_OWNER => {
                    self.owners.iter().map(|it| it.own).collect()
                }
                Atom::AnyValue(property) if *property == vocab::HAS_OWNER => {
                    self.owners.iter().flat_map(|it| [it.own, it.stranger]).collect()
                }
                _ => continue,
            };
            circuit.equate(lit, circuit.any(choices));
        }
    }
}

impl GuaranteeProver {
    /// Which of the formula's features a user has.
    pub(super) fn features(&self, engine: Engine<'_>, user: &User) -> FixedBitSet {
        let (formula, rules, owners) =
            (&self.compiled.formula, &self.compiled.rules, &self.compiled.owners);
        let mut features = FixedBitSet::with_capacity(formula.features.len());
        features.set(formula.is_admin, user.is_admin);
        features.set(formula.has_domain, !user.domains().is_empty());
        features.extend(user.attributes().filter_map(|attribute| match attribute {
            PrincipalAttribute::Team(name) => formula.teams.get(name).copied(),
            PrincipalAttribute::Role(name) => formula.roles.get(name).copied(),
            _ => None,
        }));
        let held = user.shared_rule_sets.iter().flat_map(|rule_set| rules.within(rule_set));
        features.extend(held.map(|rule| formula.first_rule + rule));

        let size = |class: usize| owners.all[class].teams.len() + self.users_by_class[class];
        let mut own: Vec<usize> =
            user.persons().iter().map(|it| owners.class_of(engine, it)).collect();
        own.sort_unstable();
        for group in own.chunk_by(|a, b| a == b) {
            features.insert(formula.first_class + 2 * group[0]);
            features.set(formula.first_class + 2 * group[0] + 1, group.len() == size(group[0]));
        }
        features.extend(self.empty_classes.iter().map(|class| formula.first_class + 2 * class + 1));
        features
    }
}
