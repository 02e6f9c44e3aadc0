//! The smallest question that breaks a guarantee for one user, as the body of a check.

use std::sync::PoisonError;

use serde_json::{Map, Value, json};

use super::GuaranteeProver;
use super::witness::Witness;
use crate::decision::index::User;
use crate::decision::symbolic::{Atom, Lit, Outcome, Scenario, Solver};
use crate::decision::{Attributes, Engine, Family, Resource};
use crate::limits;
use crate::model::{Field, Kind, Shape};
use crate::rdf::{Description, Node, vocab};
use crate::util::names::fold;

pub struct Counterexample {
    pub question: Value,
    /// Whether that check gives `allow`. It cannot if a rule reads the name of a service that is not stored.
    pub is_confirmed: bool,
}

impl GuaranteeProver {
    /// None unless the guarantee is known to be broken for this user.
    pub fn counterexample(&self, engine: Engine<'_>, user: &Node) -> Option<Counterexample> {
        let user = engine.index.user(user)?;
        let scenario =
            self.compiled.search.lock().unwrap_or_else(PoisonError::into_inner).scenario.clone();
        let is_read = |atom| scenario.atoms().iter().any(|it| it.0 == atom);
        let own_name = Atom::Known(&vocab::FULLY_QUALIFIED_NAME);
        // No check can state a service's own name, so any other type makes a better example.
        let no_service = is_read(own_name).then(|| !scenario.atom(Atom::Family(Family::Service)));
        let witness = (no_service.and_then(|it| self.smallest(engine, user, &scenario, it)))
            .or_else(|| self.smallest(engine, user, &scenario, Lit::TRUE))?;
        let attributes = attributes(engine, &scenario, &witness.description(user));
        Some(self.confirmed(engine, user, &witness, attributes))
    }

    /// A witness with the fewest values, and of those one with the earliest type and operation.
    fn smallest(
        &self,
        engine: Engine<'_>,
        user: &User,
        scenario: &Scenario,
        also: Lit,
    ) -> Option<Witness> {
        let (formula, limit) = (&self.compiled.formula, limits::current().proof_steps.0);
        let mut assumptions = self.assumptions(&self.features(engine, user));
        assumptions.push(also);
        let values = self.value_lits(scenario);
        let mut solver = Solver::new(&scenario.circuit, limit);
        if solver.solve(&assumptions) != Outcome::Possible {
            return None;
        }
        let mut best = self.witness(engine, user, scenario, &solver);
        let size = values.iter().filter(|lit| solver.is_true(**lit)).count();
        let at_most: Vec<Lit> =
            scenario.circuit.more_than(&values, size + 1).into_iter().map(|it| !it).collect();
        let mut solver = Solver::new(&scenario.circuit, limit);
        for preferences in [&at_most, &formula.types, &formula.operations] {
            for preference in preferences {
                assumptions.push(*preference);
                if solver.solve(&assumptions) == Outcome::Possible {
                    best = self.witness(engine, user, scenario, &solver);
                    break;
                }
                assumptions.pop();
            }
        }
        Some(best)
    }

    /// Asks the question as a client would. A service may have to be a stored one, for its name.
    fn confirmed(
        &self,
        engine: Engine<'_>,
        user: &User,
        witness: &Witness,
        values: Map<String, Value>,
    ) -> Counterexample {
        let resource_type = &self.compiled.scope.types[witness.resource_type].name;
        let operation = &engine.model.operations[witness.operation].name;
        let mut attributes = Attributes::default();
        let is_readable = values.iter().all(|(name, value)| attributes.set(name, value).is_ok());
        let is_breach = |name: &Option<&str>| {
            let resource = engine.resolve(Resource::new(resource_type, *name).with(&attributes));
            is_readable
                && resource.is_ok_and(|it| self.is_breach(engine, user, witness.operation, &it))
        };
        let catalog = engine.index.catalog(&fold(resource_type));
        let stored = catalog.into_iter().flat_map(|it| it.all()).map(|(name, _)| Some(name));
        let found = [None].into_iter().chain(stored).find(is_breach);
        let description = witness.description(user);
        let name = found.unwrap_or_else(|| description.text(&vocab::FULLY_QUALIFIED_NAME));
        let mut resource = Map::from_iter([("type".to_owned(), json!(resource_type))]);
        resource.extend(name.map(|name| ("name".to_owned(), json!(name))));
        resource.extend(values);
        let question = json!({"user": &*user.name, "operation": operation, "resource": resource});
        Counterexample { question, is_confirmed: found.is_some() }
    }
}

/// The attributes that must be stated, since one that is left out is unknown.
fn attributes(
    engine: Engine<'_>,
    scenario: &Scenario,
    description: &Description,
) -> Map<String, Value> {
    let (model, atoms) = (engine.model, scenario.atoms());
    let usual = [&vocab::HAS_TAG, &vocab::HAS_OWNER, &vocab::BELONGS_TO_DOMAIN];
    let mut fields: Vec<_> = Attributes::fields()
        .filter(|field| {
            usual.iter().any(|it| field.property == &***it)
                || atoms.iter().any(|it| it.0 == Atom::Known(field.property))
        })
        .collect();
    fields.sort_by_key(|field| {
        usual.iter().position(|it| field.property == &***it).unwrap_or(usual.len())
    });
    let attribute = |field: &Field| {
        let value = |node: &Node| match model.kind_of(node) {
            Some(kind @ (Kind::User | Kind::Team)) => {
                json!({"type": kind.singular(), "name": model.name_of(node)})
            }
            _ => json!(node.value()),
        };
        let mut values: Vec<Value> = description.objects(field.property).map(value).collect();
        values.sort_by_cached_key(Value::to_string);
        let value = match field.shape {
            Shape::Boolean => json!(!values.is_empty()),
            _ if !field.many && values.len() == 1 => values.remove(0),
            _ => values.into(),
        };
        (field.json.to_owned(), value)
    };
    fields.into_iter().map(attribute).collect()
}
