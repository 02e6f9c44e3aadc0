//! A resource made from the solver's example.

use super::GuaranteeProver;
use crate::decision::index::{PrincipalAttribute, User};
use crate::decision::symbolic::{Atom, Circuit, Lit, Scenario, Solver};
use crate::decision::{Engine, is_pii};
use crate::model::OperationId;
use crate::rdf::{Description, Node, vocab};

/// A question that breaks a guarantee for one user, and perhaps for others.
pub struct Witness {
    /// A position in the scope's types.
    pub resource_type: usize,
    pub operation: OperationId,
    values: Vec<(&'static Node, Given)>,
}

/// One value of an attribute.
#[derive(Clone)]
pub enum Given {
    Fixed(Node),
    /// The user who is asked about.
    User,
    UsersDomain,
    /// A domain that is not under any of the user's.
    OtherDomain,
}

impl Witness {
    pub fn owners(&self) -> impl Iterator<Item = &Node> {
        self.values.iter().filter_map(|(property, given)| match given {
            Given::Fixed(owner) if **property == vocab::HAS_OWNER => Some(owner),
            _ => None,
        })
    }

    pub fn description(&self, user: &User) -> Description {
        let value = |given: &Given| match given {
            Given::Fixed(value) => Some(value.clone()),
            Given::User => Some(user.node.clone()),
            Given::UsersDomain => user.domains().first().cloned(),
            Given::OtherDomain => {
                unused("OtherDomain", |it| user.has(PrincipalAttribute::Domain(it)))
            }
        };
        let pairs = self
            .values
            .iter()
            .filter_map(|(property, given)| Some(((*property).clone(), value(given)?)));
        Description::new(pairs.collect())
    }
}

/// `name`, with a number if it is taken.
fn unused(name: &str, is_taken: impl Fn(&str) -> bool) -> Option<Node> {
    let numbered = (2..).map(|number| format!("{name}{number}"));
    [name.to_owned()].into_iter().chain(numbered).find(|it| !is_taken(it)).map(Node::text)
}

/// Each value that a resource may need, other than an owner. It is needed if the first literal is
/// true and none of the others is, since those would serve as well.
pub fn possible_values(scenario: &Scenario) -> Vec<(&'static Node, Given, Lit, Vec<Lit>)> {
    let atoms = scenario.atoms();
    let tags: Vec<(&str, Lit)> = (atoms.iter())
        .filter_map(|(atom, lit)| match atom {
            Atom::Value(property, tag) if **property == vocab::HAS_TAG => Some((tag.value(), *lit)),
            _ => None,
        })
        .collect();
    let lits_of = |wanted: Atom| atoms.iter().filter(move |it| it.0 == wanted).map(|it| it.1);
    let new_tag = |name| unused(name, |it| tags.iter().any(|tag| tag.0 == it)).map(Given::Fixed);
    let value = |(atom, lit): &(Atom, Lit)| {
        let (property, given, others): (&'static Node, _, _) = match atom {
            Atom::Value(property, value) => (property, Given::Fixed(value.clone()), Vec::new()),
            Atom::Flag(flag) => (flag, Given::Fixed(Node::boolean(true)), Vec::new()),
            Atom::IncludesUser(property) if **property != vocab::HAS_OWNER => {
                (property, Given::User, Vec::new())
            }
            Atom::UsersDomain => (&vocab::BELONGS_TO_DOMAIN, Given::UsersDomain, Vec::new()),
            Atom::PiiTag => {
                let named = tags.iter().filter(|it| is_pii(it.0)).map(|it| it.1);
                (&vocab::HAS_TAG, new_tag("PII.Sensitive")?, named.collect())
            }
            Atom::AnyValue(property) if **property == vocab::HAS_TAG => (
                property,
                new_tag("Other.Tag")?,
                tags.iter().map(|it| it.1).chain(lits_of(Atom::PiiTag)).collect(),
            ),
            Atom::AnyValue(property) if **property == vocab::BELONGS_TO_DOMAIN => {
                (property, Given::OtherDomain, lits_of(Atom::UsersDomain).collect())
            }
            _ => return None,
        };
        Some((property, given, *lit, others))
    };
    atoms.iter().filter_map(value).collect()
}

impl GuaranteeProver {
    /// One literal for each value that a witness may have.
    pub(super) fn value_lits(&self, scenario: &Scenario) -> Vec<Lit> {
        let circuit: &Circuit = &scenario.circuit;
        let values = possible_values(scenario)
            .into_iter()
            .map(|(_, _, lit, others)| circuit.all([lit, !circuit.any(others)]));
        values
            .chain(self.compiled.formula.owners.iter().flat_map(|it| [it.own, it.stranger]))
            .collect()
    }

    pub(super) fn witness(
        &self,
        engine: Engine<'_>,
        user: &User,
        scenario: &Scenario,
        solver: &Solver,
    ) -> Witness {
        let (formula, owners) = (&self.compiled.formula, &self.compiled.owners);
        let chosen = |lits: &[Lit]| lits.iter().position(|lit| solver.is_true(*lit));
        let mut values: Vec<_> = (possible_values(scenario).into_iter())
            .filter(|(_, _, lit, others)| solver.is_true(*lit) && chosen(others).is_none())
            .map(|(property, given, ..)| (property, given))
            .collect();
        for (class, choice) in formula.owners.iter().enumerate() {
            let own = || match owners.class_of(engine, &user.node) == class {
                true => Some(Given::User),
                false => user
                    .persons()
                    .iter()
                    .find(|it| owners.class_of(engine, it) == class)
                    .cloned()
                    .map(Given::Fixed),
            };
            let own = solver.is_true(choice.own).then(own).flatten();
            let stranger = solver
                .is_true(choice.stranger)
                .then(|| owners.stranger(engine, class, user))
                .flatten();
            values.extend(
                own.into_iter()
                    .chain(stranger.map(Given::Fixed))
                    .map(|it| (&*vocab::HAS_OWNER, it)),
            );
        }
        let operation =
            self.compiled.scope.operations[chosen(&formula.operations).unwrap_or_default()];
        Witness { resource_type: chosen(&formula.types).unwrap_or_default(), operation, values }
    }
}
