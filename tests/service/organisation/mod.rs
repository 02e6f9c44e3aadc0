//! Seeded random organisations, and a plain evaluator of what they allow.
//!
//! [`Organisation::random`] makes one, [`Organisation::mutate`] changes it,
//! [`Organisation::store_in`] makes a store hold it, and [`Organisation::evaluate`] answers a
//! question with no code of the crate's. Links are positions in the organisation's lists.

mod condition;
mod evaluate;
mod generate;
mod mutate;
mod write;

use std::collections::BTreeMap;

use condition::Condition;
pub use fastrand::Rng;
pub use generate::{OPERATIONS, TYPES};

#[derive(Clone, Debug, Default)]
pub struct Organisation {
    pub users: Vec<User>,
    pub teams: Vec<Team>,
    pub roles: Vec<Role>,
    pub policies: Vec<Policy>,
    pub assets: Vec<Entity>,
    /// A rule may have several holders. One that has none is not written.
    rules: Vec<Rule>,
    /// The declared operations, and what each covers directly.
    covers: BTreeMap<&'static str, Vec<&'static str>>,
}

/// What users, teams, roles, policies and assets have in common: each is a resource.
#[derive(Clone, Debug)]
pub struct Entity {
    pub iri: String,
    pub type_name: &'static str,
    pub name: String,
    pub deleted: bool,
    attributes: Attributes,
}

#[derive(Clone, Debug)]
pub struct User {
    pub entity: Entity,
    pub teams: Vec<usize>,
    pub roles: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Team {
    pub entity: Entity,
    parents: Vec<usize>,
    roles: Vec<usize>,
    policies: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Role {
    pub entity: Entity,
    disabled: bool,
    rules: Vec<usize>,
    policies: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Policy {
    pub entity: Entity,
    disabled: bool,
    rules: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Rule {
    allows: bool,
    types: Vec<&'static str>,
    operations: Vec<&'static str>,
    condition: Option<Condition>,
}

/// Values by the key that a question gives them under. A single value is a list of at most one.
type Attributes = BTreeMap<&'static str, Vec<Value>>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Value {
    Text(&'static str),
    User(usize),
    Team(usize),
    True,
}

/// The resource of a question.
#[derive(Clone, Debug)]
pub struct Target {
    pub type_name: String,
    pub name: Option<String>,
    given: Attributes,
}

impl Target {
    pub fn of_type(type_name: &str) -> Self {
        Self { type_name: type_name.to_owned(), name: None, given: Attributes::new() }
    }
}

impl Entity {
    pub fn target(&self) -> Target {
        Target { name: Some(self.name.clone()), ..Target::of_type(self.type_name) }
    }

    fn values(&self, key: &str) -> &[Value] {
        self.attributes.get(key).map_or(&[], Vec::as_slice)
    }
}

impl Organisation {
    /// Every stored resource, deleted ones too. A store also has its system roles and policies.
    pub fn entities(&self) -> impl Iterator<Item = &Entity> {
        (self.assets.iter())
            .chain(self.users.iter().map(|user| &user.entity))
            .chain(self.teams.iter().map(|team| &team.entity))
            .chain(self.roles.iter().map(|role| &role.entity))
            .chain(self.policies.iter().map(|policy| &policy.entity))
    }

    pub fn user_names(&self) -> impl Iterator<Item = &str> {
        self.users.iter().map(|user| user.entity.name.as_str())
    }

    pub fn remove_conditions(&mut self) {
        self.rules.iter_mut().for_each(|rule| rule.condition = None);
    }
}
