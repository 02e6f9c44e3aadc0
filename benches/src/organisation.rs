//! A sample organisation, generated from a seed. Everything is named by its kind and position.

use fastrand::Rng;

/// The first [`COMMON_TYPES`] take most of the assets and rules.
#[rustfmt::skip]
pub const TYPES: [&str; 36] = [
    "table", "dashboard", "pipeline", "topic", "mlmodel", "container", "glossary", "glossaryTerm",
    "apiCollection", "apiEndpoint", "chart", "classification", "dashboardDataModel", "dataContract",
    "dataProduct", "database", "databaseSchema", "directory", "document", "domain", "file",
    "ingestionPipeline", "kpi", "llmModel", "metric", "page", "promptTemplate", "query", "report",
    "searchIndex", "spreadsheet", "storedProcedure", "tag", "testCase", "testSuite", "worksheet",
];
const COMMON_TYPES: usize = 8;
pub const OPERATIONS: [&str; 18] = [
    "Create",
    "Read",
    "Update",
    "Delete",
    "ViewAll",
    "EditAll",
    "ViewUsage",
    "ViewTests",
    "ViewQueries",
    "ViewDataProfile",
    "ViewSampleData",
    "EditDescription",
    "EditTags",
    "EditOwner",
    "EditLineage",
    "EditCustomFields",
    "EditTests",
    "EditQueries",
];
const TAGS: [&str; 6] =
    ["PII.Sensitive", "PII.NonSensitive", "PII.None", "Tier.Tier1", "Tier.Tier2", "Finance.Ledger"];
const DOMAINS: [&str; 7] = [
    "Finance",
    "Finance.Payroll",
    "Research",
    "Sales",
    "Sales.EMEA",
    "Sales.EMEA.North",
    "SalesOps",
];

/// The team at this position is the Organization.
pub const ORGANIZATION: usize = 0;

pub struct Organisation {
    pub rules: Vec<Rule>,
    /// The rules of each.
    pub policies: Vec<Vec<usize>>,
    pub roles: Vec<Role>,
    pub teams: Vec<Team>,
    pub users: Vec<User>,
    pub assets: Vec<Asset>,
}

pub struct Rule {
    pub denies: bool,
    pub types: Vec<&'static str>,
    pub operations: Vec<&'static str>,
    pub condition: Option<Condition>,
}

pub enum Condition {
    Not(Box<Condition>),
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
    Call(&'static str, Vec<String>),
}

pub struct Role {
    pub rules: Vec<usize>,
    pub policies: Vec<usize>,
}

pub struct Team {
    pub parents: Vec<usize>,
    pub roles: Vec<usize>,
    pub policies: Vec<usize>,
}

pub struct User {
    pub teams: Vec<usize>,
    pub roles: Vec<usize>,
    pub domain: Option<&'static str>,
    pub is_admin: bool,
    pub is_bot: bool,
}

#[derive(Clone, Copy)]
pub enum Owner {
    User(usize),
    Team(usize),
}

pub struct Asset {
    pub resource_type: &'static str,
    pub owners: Vec<Owner>,
    pub tags: Vec<&'static str>,
    pub domain: Option<&'static str>,
}

pub fn team_name(team: usize) -> String {
    if team == ORGANIZATION { "Organization".to_owned() } else { format!("team{team}") }
}

/// From 60 to 90 bytes, as a service, database, schema and table name add up to.
pub fn asset_name(asset: usize) -> String {
    const SUBJECT: &str = "customer_order_line_items_daily_snapshot";
    let subject = &SUBJECT[..10 + asset % 31];
    format!("warehouse_production.analytics_{:02}.core.{subject}_{asset:010}", asset % 50)
}

impl Organisation {
    /// At scale 1 it has 10,000 users, 1,000 teams, 200 roles, 500 policies, 2,000 rules and
    /// 100,000 assets.
    pub fn generate(seed: u64, scale: f64) -> Self {
        let [users, teams, roles, policies, rules, assets] =
            [10_000, 1_000, 200, 500, 2_000, 100_000].map(|n| ((n as f64 * scale) as usize).max(2));
        let dice = &mut Dice { rng: Rng::with_seed(seed), teams, roles };
        let mut held_by_policy = vec![Vec::new(); policies];
        let mut held_by_role = vec![Vec::new(); roles];
        for rule in 0..rules {
            // Every policy gets one rule; of the rest, one in seven goes straight to a role.
            match rule {
                _ if rule < policies => held_by_policy[rule].push(rule),
                _ if dice.chance(0.14) => held_by_role[dice.rng.usize(..roles)].push(rule),
                _ => held_by_policy[dice.rng.usize(..policies)].push(rule),
            }
        }
        Self {
            rules: (0..rules).map(|_| dice.rule()).collect(),
            policies: held_by_policy,
            roles: (held_by_role.into_iter())
                .map(|rules| Role { rules, policies: dice.positions(1, 4, policies) })
                .collect(),
            teams: (0..teams).map(|team| dice.team(team, policies)).collect(),
            users: (0..users).map(|_| dice.user()).collect(),
            assets: (0..assets).map(|_| dice.asset(users)).collect(),
        }
    }
}

struct Dice {
    rng: Rng,
    teams: usize,
    roles: usize,
}

impl Dice {
    fn chance(&mut self, probability: f64) -> bool {
        self.rng.f64() < probability
    }

    /// From `least` to `most` draws below `bound`, without repeats.
    fn positions(&mut self, least: usize, most: usize, bound: usize) -> Vec<usize> {
        let count = self.rng.usize(least..=most);
        let mut drawn: Vec<usize> = (0..count).map(|_| self.rng.usize(..bound)).collect();
        drawn.sort_unstable();
        drawn.dedup();
        drawn
    }

    fn names(&mut self, least: usize, most: usize, from: &[&'static str]) -> Vec<&'static str> {
        self.positions(least, most, from.len()).into_iter().map(|at| from[at]).collect()
    }

    fn resource_type(&mut self) -> &'static str {
        let among = if self.chance(0.7) { COMMON_TYPES } else { TYPES.len() };
        TYPES[self.rng.usize(..among)]
    }

    fn domain(&mut self) -> Option<&'static str> {
        self.names(0, 1, &DOMAINS).pop()
    }

    fn rule(&mut self) -> Rule {
        let mut types: Vec<_> = (0..self.rng.usize(1..=2)).map(|_| self.resource_type()).collect();
        types.dedup();
        Rule {
            denies: self.chance(0.15),
            types: if self.chance(0.04) { vec!["all"] } else { types },
            operations: self.names(1, 3, &OPERATIONS),
            condition: self.chance(0.4).then(|| self.condition(2)),
        }
    }

    fn condition(&mut self, depth: u8) -> Condition {
        let pair = |dice: &mut Self| Box::new([(); 2].map(|()| dice.condition(depth - 1)));
        match if depth == 0 { u8::MAX } else { self.rng.u8(..7) } {
            0 => Condition::Not(Box::new(self.condition(depth - 1))),
            1 => Condition::And(pair(self)),
            2 => Condition::Or(pair(self)),
            _ => self.call(),
        }
    }

    fn call(&mut self) -> Condition {
        let functions = [
            "hasPIITag",
            "isOwner",
            "noOwner",
            "hasDomain",
            "noDomain",
            "matchTeam",
            "matchAnyTag",
            "matchAllTags",
            "inAnyTeam",
            "hasAnyRole",
        ];
        let function = functions[self.rng.usize(..functions.len())];
        let arguments = match function {
            "matchAnyTag" | "matchAllTags" => {
                self.names(1, 2, &TAGS).into_iter().map(str::to_owned).collect()
            }
            "inAnyTeam" => self.positions(2, 2, self.teams).into_iter().map(team_name).collect(),
            "hasAnyRole" => {
                self.positions(2, 2, self.roles).iter().map(|role| format!("role{role}")).collect()
            }
            _ => Vec::new(),
        };
        Condition::Call(function, arguments)
    }

    /// Teams form a tree of about five children each, in which one team in ten has a second parent.
    fn team(&mut self, team: usize, policies: usize) -> Team {
        let mut parents: Vec<usize> = team.checked_sub(1).map(|it| it / 5).into_iter().collect();
        if team > 5 && self.chance(0.1) {
            parents.push(self.rng.usize(..=team / 5));
            parents.dedup();
        }
        let is_top = team == ORGANIZATION;
        let (has_role, has_policy) = (is_top || self.chance(0.5), is_top || self.chance(0.2));
        Team {
            parents,
            roles: self.positions(has_role.into(), has_role.into(), self.roles),
            policies: self.positions(has_policy.into(), has_policy.into(), policies),
        }
    }

    fn user(&mut self) -> User {
        let (least, most) = if self.chance(0.03) { (10, 30) } else { (0, 3) };
        User {
            teams: self.positions(least, most, self.teams),
            roles: self.positions(0, 3, self.roles),
            domain: self.domain(),
            is_admin: self.chance(0.005),
            is_bot: self.chance(0.03),
        }
    }

    fn asset(&mut self, users: usize) -> Asset {
        let count = [0, 0, 1, 1, 1, 1, 1, 2, 3, 5][self.rng.usize(..10)];
        let mut owner = || match self.chance(0.6) {
            true => Owner::Team(self.rng.usize(..self.teams)),
            false => Owner::User(self.rng.usize(..users)),
        };
        Asset {
            owners: (0..count).map(|_| owner()).collect(),
            resource_type: self.resource_type(),
            tags: self.names(0, 2, &TAGS),
            domain: self.domain(),
        }
    }
}
