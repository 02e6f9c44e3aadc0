//! The queries of `texts/`, each in several pattern orders.
//!
//! A query starts at a line `## name`. Adjacent lines that end in ` .` are reordered among
//! themselves, so only patterns that commute may end so: not `OPTIONAL`, `MINUS` or `BIND`.
//! `%USER%`, `%USER_IRI%`, `%ROLE%`, `%TEAM%` and `%ASSET%` change with each repeat.

use fastrand::Rng;

use super::Options;
use crate::organisation::{ORGANIZATION, Organisation, asset_name, team_name};
use crate::turtle::iri;

const FAMILIES: [(&str, &str); 8] = [
    ("user", include_str!("texts/user.txt")),
    ("role", include_str!("texts/role.txt")),
    ("join", include_str!("texts/join.txt")),
    ("negation", include_str!("texts/negation.txt")),
    ("aggregate", include_str!("texts/aggregate.txt")),
    ("page", include_str!("texts/page.txt")),
    ("search", include_str!("texts/search.txt")),
    ("triangle", include_str!("texts/triangle.txt")),
];
const PROLOGUE: &str = "PREFIX om: <https://open-metadata.org/schema/>";
const MAX_REPEATS: usize = 41;

pub struct Query {
    pub family: &'static str,
    /// `family/name`.
    pub name: String,
    /// As written first. No two are the same.
    pub orders: Vec<Order>,
}

pub struct Order {
    pub name: &'static str,
    pub template: String,
}

/// The entities that one repeat asks about.
pub struct Subject {
    user: usize,
    role: usize,
    team: usize,
    asset: usize,
}

impl Order {
    pub fn text(&self, subject: &Subject) -> String {
        format!("{PROLOGUE}\n{}", self.template)
            .replace("%USER%", &format!("user{}", subject.user))
            .replace("%USER_IRI%", &iri("user", subject.user))
            .replace("%ROLE%", &format!("role{}", subject.role))
            .replace("%TEAM%", &team_name(subject.team))
            .replace("%ASSET%", &asset_name(subject.asset))
    }

    pub fn has_subject(&self) -> bool {
        self.template.contains('%')
    }

    /// Whether the order of the rows is part of the answer.
    pub fn is_sorted(&self) -> bool {
        self.template.contains("\nORDER BY")
    }

    pub fn is_graph(&self) -> bool {
        self.template.starts_with("CONSTRUCT")
    }
}

pub fn queries(options: &Options) -> Vec<Query> {
    let mut queries = Vec::new();
    for (family, file) in FAMILIES {
        for (name, text) in file.split("## ").filter_map(|entry| entry.split_once('\n')) {
            queries.push(Query { family, name: format!("{family}/{name}"), orders: orders(text) });
        }
    }
    queries.retain(|query| options.selects(&query.name));
    queries
}

fn orders(text: &str) -> Vec<Order> {
    let mut orders = vec![
        Order { name: "as written", template: reordered(text, |_| ()) },
        Order { name: "reversed", template: reordered(text, |patterns| patterns.reverse()) },
    ];
    orders.dedup_by(|a, b| a.template == b.template);
    // Two patterns have no third order.
    let mut rng = Rng::with_seed(text.len() as u64);
    let shuffled = std::iter::repeat_with(|| reordered(text, |patterns| rng.shuffle(patterns)))
        .take(20)
        .find(|template| orders.iter().all(|order| order.template != *template));
    orders.extend(shuffled.map(|template| Order { name: "shuffled", template }));
    orders
}

fn reordered(text: &str, mut reorder: impl FnMut(&mut [&str])) -> String {
    let mut lines: Vec<&str> = text.trim().lines().collect();
    lines.split_mut(|line| !line.ends_with(" .")).for_each(&mut reorder);
    lines.join("\n")
}

/// One for each repeat. Users have a team and a role, and assets an owner, so that most answers
/// have rows. The Organization and its role, which reach everybody, are left out.
pub fn subjects(organisation: &Organisation) -> Vec<Subject> {
    let Organisation { users, roles, teams, assets, .. } = organisation;
    let mut rng = Rng::with_seed(3);
    let mut draw = |count: usize, suits: &dyn Fn(usize) -> bool| {
        std::iter::repeat_with(|| rng.usize(..count)).take(1000).find(|at| suits(*at)).unwrap_or(0)
    };
    let subject = |_| Subject {
        user: draw(users.len(), &|at| !users[at].teams.is_empty() && !users[at].roles.is_empty()),
        role: draw(roles.len(), &|at| !teams[ORGANIZATION].roles.contains(&at)),
        team: draw(teams.len(), &|at| at != ORGANIZATION),
        asset: draw(assets.len(), &|at| !assets[at].owners.is_empty()),
    };
    (0..MAX_REPEATS).map(subject).collect()
}
