//! The sample organisation's people and assets as a warehouse, under a policy for its data.

use fastrand::Rng;

use crate::organisation::{Asset, Condition, ORGANIZATION, Organisation, Owner, Role, Rule};
use crate::turtle::iri;

pub const PREFIX: &str = "warehouse.postgres";
const TABLES: usize = 5_000;
const SCHEMAS: usize = 50;
const DATA_ACCESS: &str = include_str!("../../../ontology/mappings/data-access.ttl");

// The positions of the roles, and of their rules.
pub const ANALYST: usize = 0;
const OWNER: usize = 1;
const ENGINEER: usize = 2;
const PII_GUARD: usize = 3;
const CONTRACTOR: usize = 4;
/// It has no rule, and only exempts from that of [`PII_GUARD`].
const PII_READER: usize = 5;

pub struct Warehouse {
    pub people: Organisation,
    pub tables: Vec<Table>,
}

pub struct Table {
    /// With its schema.
    pub name: String,
    pub pii_columns: &'static [&'static str],
    other_columns: usize,
    has_serial_key: bool,
    asset: Asset,
}

impl Warehouse {
    pub fn generate(seed: u64, scale: f64) -> Self {
        let (mut people, mut rng) = (Organisation::generate(seed, scale), Rng::with_seed(seed));
        let assets = std::mem::take(&mut people.assets).into_iter().take(TABLES);
        let table = |(at, asset)| Table {
            name: format!("schema{}.table{at}", at % SCHEMAS),
            pii_columns: match rng.u8(..20) {
                0 => &["email"],
                1 => &["email", "phone"],
                _ => &[],
            },
            other_columns: rng.usize(4..=14),
            has_serial_key: rng.u8(..3) == 0,
            asset,
        };
        let tables = assets.enumerate().map(table).collect();
        set_policy(&mut people, &mut rng);
        Self { people, tables }
    }

    pub fn turtle(&self) -> String {
        let mut turtle = self.people.turtle() + DATA_ACCESS;
        for table in &self.tables {
            let mut tags = table.asset.tags.clone();
            tags.extend(table.pii_columns.first().map(|_| "PII.Sensitive"));
            turtle += &table.describe("table", &table.name, &tags);
            for column in table.pii_columns {
                let name = format!("{}.{column}", table.name);
                turtle += &table.describe("column", &name, &["PII.Sensitive"]);
            }
        }
        turtle
    }

    pub fn create_logins(&self) -> String {
        (0..self.people.users.len())
            .map(|user| format!("CREATE ROLE user{user} LOGIN;\n"))
            .collect()
    }

    pub fn create_tables(&self) -> String {
        let schemas = (0..SCHEMAS).map(|schema| format!("CREATE SCHEMA schema{schema};\n"));
        schemas.chain(self.tables.iter().map(Table::create)).collect()
    }
}

impl Table {
    fn describe(&self, resource_type: &str, name: &str, tags: &[&str]) -> String {
        let owners = self.asset.owners.iter().map(|owner| match *owner {
            Owner::User(user) => format!("; om:hasOwner {}", iri("user", user)),
            Owner::Team(team) => format!("; om:hasOwner {}", iri("team", team)),
        });
        let tags = tags.iter().map(|tag| format!("; om:hasTag {tag:?}"));
        let domain = self.asset.domain.map(|domain| format!("; om:belongsToDomain {domain:?}"));
        format!(
            "<https://example.com/{resource_type}/{name}> a om:DataAsset; \
             om:resourceType {resource_type:?}; om:fullyQualifiedName \"{PREFIX}.{name}\"{} .\n",
            owners.chain(tags).chain(domain).collect::<String>()
        )
    }

    fn create(&self) -> String {
        let key = if self.has_serial_key { "serial PRIMARY KEY" } else { "bigint" };
        let pii = self.pii_columns.iter().map(|column| format!(", {column} text"));
        let others = (0..self.other_columns).map(|column| format!(", value{column} integer"));
        format!("CREATE TABLE {} (id {key}{});\n", self.name, pii.chain(others).collect::<String>())
    }
}

/// Replaces the generated rules, which are about metadata. Administrators stay as generated.
fn set_policy(people: &mut Organisation, rng: &mut Rng) {
    const ALL: &[&str] = &["SelectData", "InsertData", "UpdateData", "DeleteData"];
    let call = |function, arguments: &[&str]| {
        Condition::Call(function, arguments.iter().map(|it| (*it).to_owned()).collect())
    };
    let and_not = |a, b| Condition::And(Box::new([a, Condition::Not(Box::new(b))]));
    let rule = |denies, resource_type, operations: &[&'static str], condition| Rule {
        denies,
        types: vec![resource_type],
        operations: operations.to_vec(),
        condition: Some(condition),
    };
    let is_pii_reader = call("hasAnyRole", &[&format!("role{PII_READER}")]);
    people.rules = vec![
        rule(false, "table", &ALL[..1], call("hasDomain", &[])),
        rule(false, "table", ALL, call("isOwner", &[])),
        rule(false, "table", ALL, and_not(call("hasDomain", &[]), call("noDomain", &[]))),
        rule(true, "column", &ALL[..3], and_not(call("hasPIITag", &[]), is_pii_reader)),
        rule(true, "table", ALL, call("matchAnyTag", &["Finance.Ledger"])),
    ];
    people.policies.clear();
    let rules_of = |role| if role == PII_READER { Vec::new() } else { vec![role] };
    people.roles =
        (0..=PII_READER).map(|role| Role { rules: rules_of(role), policies: Vec::new() }).collect();
    let mut draw = |shares: &[(usize, f64)]| -> Vec<usize> {
        shares.iter().filter(|(_, share)| rng.f64() < *share).map(|(role, _)| *role).collect()
    };
    for team in &mut people.teams {
        team.policies.clear();
        team.roles = draw(&[(ANALYST, 0.1), (CONTRACTOR, 0.05)]);
    }
    people.teams[ORGANIZATION].roles = vec![OWNER, PII_GUARD];
    for user in &mut people.users {
        user.roles = draw(&[(ANALYST, 0.5), (ENGINEER, 0.04), (PII_READER, 0.05)]);
    }
}
