//! Random organisations and questions. The pools are small, so that values often meet.

use std::ops::RangeInclusive;

use super::{
    Attributes, Condition, Entity, Organisation, Policy, Rng, Role, Rule, Target, Team, User, Value,
};

/// The operations that rules list and questions ask about.
pub const OPERATIONS: &[&str] = &[
    "All",
    "ViewAll",
    "EditAll",
    "Read",
    "ViewSampleData",
    "Update",
    "EditTags",
    "Create",
    "Impersonate",
    "ExecuteSparqlQuery",
    "Approve",
    "ViewLedger",
    "Publish",
];
/// `ViewLedger` looks like one that `ViewAll` covers, and is not.
pub(super) const DECLARED: &[&str] = &["Approve", "ViewLedger", "Publish"];

pub const TYPES: &[&str] =
    &["table", "task", "databaseService", "scim", "gadget", "user", "team", "role", "policy"];
const ASSET_TYPES: &[&str] =
    &["table", "table", "task", "task", "databaseService", "scim", "gadget"];

pub(super) const TAGS: &[&str] =
    &["PII", "pii.Sensitive", "PII.None", "pii.none", "PIIx", "Tier.1", "tier.1", "it's \"é\" \\"];
const DOMAINS: &[&str] = &["Sales", "Sales.EU", "Sales.EU.North", "SalesOps", "sales", "Legal"];
pub(super) const CERTIFICATIONS: &[&str] = &["Gold", "gold", "Silver"];
pub(super) const SERVICE_NAMES: &[&str] = &["lake", "Lake", "db.asset0", "db.asset1", "db.asset2"];
pub(super) const SERVICE_TYPES: &[&str] = &["Snowflake", "SNOWFLAKE", "Mysql"];

const COMMON_KEYS: &[&str] = &["owners", "tags", "domains"];
const USER_KEYS: &[&str] = &["isAdmin", "isBot"];
const ASSET_KEYS: &[&str] = &[
    "reviewers",
    "assignees",
    "createdBy",
    "certification",
    "serviceName",
    "serviceType",
    "serviceTags",
];

pub(super) fn pick<T: Copy>(rng: &mut Rng, pool: &[T]) -> T {
    pool[rng.usize(..pool.len())]
}

/// Distinct members of a pool.
pub(super) fn some<T: Copy>(rng: &mut Rng, pool: &[T], count: RangeInclusive<usize>) -> Vec<T> {
    let count = rng.usize(count);
    rng.choose_multiple(pool.iter().copied(), count)
}

fn links(rng: &mut Rng, below: usize, count: RangeInclusive<usize>) -> Vec<usize> {
    some(rng, &Vec::from_iter(0..below), count)
}

fn one_in(rng: &mut Rng, cases: u8) -> bool {
    rng.u8(..cases) == 0
}

impl Organisation {
    pub fn random(rng: &mut Rng) -> Self {
        let mut it = Self::default();
        it.covers = DECLARED.iter().map(|name| (*name, random_covers(rng, name))).collect();
        it.rules = (0..24).map(|_| random_rule(rng)).collect();
        it.policies = (0..7).map(|at| it.random_policy(rng, at)).collect();
        it.roles = (0..6).map(|at| it.random_role(rng, at)).collect();
        it.teams = (0..7).map(|at| it.random_team(rng, at)).collect();
        it.users = (0..8).map(|at| it.random_user(rng, at)).collect();
        it.assets = (0..10).map(|at| it.random_asset(rng, at)).collect();
        // Those made before there were users had none to be owned by.
        let owners: Vec<_> = it.entities().map(|_| it.random_values(rng, "owners")).collect();
        for (entity, owners) in it.entities_mut().zip(owners) {
            entity.attributes.insert("owners", owners);
        }
        it
    }

    /// A stored resource, a bare type or a name that is not stored, with attributes or without.
    pub fn random_target(&self, rng: &mut Rng) -> Target {
        let mut target = match rng.u8(..8) {
            0 | 1 => Target::of_type(pick(rng, TYPES)),
            2 => Target { name: Some("lake".to_owned()), ..Target::of_type(pick(rng, TYPES)) },
            3..6 => self.assets[rng.usize(..self.assets.len())].target(),
            _ => pick(rng, &Vec::from_iter(self.entities())).target(),
        };
        if one_in(rng, 3) {
            let keys =
                some(rng, &[COMMON_KEYS, COMMON_KEYS, USER_KEYS, ASSET_KEYS].concat(), 1..=8);
            target.given = self.random_attributes(rng, &keys);
        }
        if one_in(rng, 6) {
            target.type_name = target.type_name.to_uppercase();
        }
        if target.name.as_deref() != Some("lake") && one_in(rng, 6) {
            target.name = target.name.map(|name| name.to_uppercase());
        }
        target
    }

    pub(super) fn random_user(&self, rng: &mut Rng, at: usize) -> User {
        User {
            entity: self.random_entity(rng, "user", format!("user{at}"), USER_KEYS),
            teams: links(rng, self.teams.len(), 0..=2),
            roles: links(rng, self.roles.len(), 0..=2),
        }
    }

    /// Parents come earlier in the list, so there is no cycle, and the first can be Organization.
    pub(super) fn random_team(&self, rng: &mut Rng, at: usize) -> Team {
        let mut entity = self.random_entity(rng, "team", format!("team{at}"), &[]);
        if at == 0 && !one_in(rng, 3) {
            entity.name = "Organization".to_owned();
        }
        Team {
            entity,
            parents: links(rng, at, 0..=2),
            roles: links(rng, self.roles.len(), 0..=1),
            policies: links(rng, self.policies.len(), 0..=2),
        }
    }

    pub(super) fn random_role(&self, rng: &mut Rng, at: usize) -> Role {
        Role {
            entity: self.random_entity(rng, "role", format!("role{at}"), &[]),
            disabled: one_in(rng, 8),
            rules: links(rng, self.rules.len(), 0..=3),
            policies: links(rng, self.policies.len(), 0..=2),
        }
    }

    pub(super) fn random_policy(&self, rng: &mut Rng, at: usize) -> Policy {
        Policy {
            entity: self.random_entity(rng, "policy", format!("policy{at}"), &[]),
            disabled: one_in(rng, 8),
            rules: links(rng, self.rules.len(), 1..=3),
        }
    }

    pub(super) fn random_asset(&self, rng: &mut Rng, at: usize) -> Entity {
        let type_name = pick(rng, ASSET_TYPES);
        self.random_entity(rng, type_name, format!("db.asset{at}"), ASSET_KEYS)
    }

    fn random_entity(
        &self,
        rng: &mut Rng,
        type_name: &'static str,
        name: String,
        own_keys: &[&'static str],
    ) -> Entity {
        Entity {
            iri: format!("https://example.com/{name}"),
            type_name,
            name,
            deleted: one_in(rng, 9),
            attributes: self.random_attributes(rng, &[COMMON_KEYS, own_keys].concat()),
        }
    }

    fn random_attributes(&self, rng: &mut Rng, keys: &[&'static str]) -> Attributes {
        keys.iter().map(|key| (*key, self.random_values(rng, key))).collect()
    }

    pub(super) fn random_values(&self, rng: &mut Rng, key: &str) -> Vec<Value> {
        let texts = |pool: &[&'static str]| pool.iter().copied().map(Value::Text).collect();
        let users = (0..self.users.len()).map(Value::User);
        let (pool, most): (Vec<Value>, usize) = match key {
            "owners" | "reviewers" | "assignees" => {
                (users.chain((0..self.teams.len()).map(Value::Team)).collect(), 3)
            }
            "createdBy" => (users.collect(), 1),
            "tags" | "serviceTags" => (texts(TAGS), 3),
            "domains" => (texts(DOMAINS), 2),
            "certification" => (texts(CERTIFICATIONS), 1),
            "serviceName" => (texts(SERVICE_NAMES), 1),
            "serviceType" => (texts(SERVICE_TYPES), 1),
            "isAdmin" => (vec![Value::True], usize::from(one_in(rng, 5))),
            "isBot" => (vec![Value::True], usize::from(one_in(rng, 2))),
            other => panic!("{other} is no attribute"),
        };
        some(rng, &pool, 0..=most)
    }
}

pub(super) fn random_rule(rng: &mut Rng) -> Rule {
    let allows = !one_in(rng, 4);
    let mut operations = some(rng, OPERATIONS, 1..=3);
    if one_in(rng, 4) {
        operations = vec!["All"];
    }
    let mut rule = Rule {
        allows,
        types: if rng.bool() { vec!["all"] } else { some(rng, TYPES, 1..=4) },
        operations,
        condition: (!one_in(rng, if allows { 4 } else { 8 })).then(|| Condition::random(rng, 3)),
    };
    rule.add_case_variants();
    rule
}

impl Rule {
    pub(super) fn add_case_variants(&mut self) {
        self.condition.iter_mut().filter(|_| !self.allows).for_each(Condition::add_case_variants);
    }
}

/// An operation covers only earlier ones, so there is no cycle, and none that `All` leaves out.
pub(super) fn random_covers(rng: &mut Rng, declared: &str) -> Vec<&'static str> {
    let earlier = OPERATIONS.iter().copied().take_while(|name| *name != declared);
    let coverable = |name: &&str| !["Impersonate", "ExecuteSparqlQuery"].contains(name);
    some(rng, &Vec::from_iter(earlier.filter(coverable)), 0..=2)
}
