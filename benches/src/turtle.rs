//! The sample organisation as Turtle.

use crate::organisation::{Condition, Organisation, Owner, Rule, asset_name, team_name};

pub fn iri(kind: &str, position: usize) -> String {
    format!("<https://example.com/{kind}/{position}>")
}

pub const PREFIXES: &str = "@prefix om: <https://open-metadata.org/schema/> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix org: <http://www.w3.org/ns/org#> .
@prefix skos: <http://www.w3.org/2004/02/skos/core#>";

/// The terms in which people and teams are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Vocabulary {
    Om,
    OrgAndFoaf,
}

/// A term without a prefix is ours.
fn prefixed(term: &str) -> String {
    if term.contains(':') { term.to_owned() } else { format!("om:{term}") }
}

struct Turtle(String);

impl Turtle {
    fn node(&mut self, kind: &str, position: usize, class: &str) -> &mut Self {
        self.0 += &format!(" .\n{} a {}", iri(kind, position), prefixed(class));
        self
    }

    fn terms(&mut self, property: &str, terms: impl IntoIterator<Item = String>) -> &mut Self {
        let terms: Vec<String> = terms.into_iter().collect();
        if !terms.is_empty() {
            self.0 += &format!(" ;\n  {} {}", prefixed(property), terms.join(", "));
        }
        self
    }

    fn texts<T: AsRef<str>>(
        &mut self,
        property: &str,
        all: impl IntoIterator<Item = T>,
    ) -> &mut Self {
        self.terms(property, all.into_iter().map(|text| format!("\"{}\"", text.as_ref())))
    }

    fn links(&mut self, property: &str, kind: &str, positions: &[usize]) -> &mut Self {
        self.terms(property, positions.iter().map(|position| iri(kind, *position)))
    }

    fn flag(&mut self, property: &str, value: bool) -> &mut Self {
        self.terms(property, value.then(|| "true".to_owned()))
    }

    fn rule(&mut self, at: usize, rule: &Rule, condition: Option<String>) {
        self.node("rule", at, "AccessRule")
            .texts("ruleName", [format!("rule{at}")])
            .terms("ruleEffect", [if rule.denies { "om:Deny" } else { "om:Allow" }.to_owned()])
            .texts("ruleResources", &rule.types)
            .texts("ruleOperations", &rule.operations)
            .texts("ruleCondition", condition);
    }
}

/// A document that holds one rule, with `condition` in place of its own.
pub fn rule_with_condition(at: usize, rule: &Rule, condition: String) -> String {
    let mut out = Turtle(PREFIXES.to_owned());
    out.rule(at, rule, Some(condition));
    out.0 + " .\n"
}

impl Organisation {
    pub fn turtle(&self) -> String {
        self.turtle_in(Vocabulary::Om)
    }

    pub fn turtle_in(&self, vocabulary: Vocabulary) -> String {
        let term = |ours, theirs| if vocabulary == Vocabulary::Om { ours } else { theirs };
        let email = |user: usize| match vocabulary {
            Vocabulary::Om => format!("\"user{user}@example.com\""),
            Vocabulary::OrgAndFoaf => format!("<mailto:user{user}@example.com>"),
        };
        let mut out = Turtle(PREFIXES.to_owned());
        for (at, rule) in self.rules.iter().enumerate() {
            out.rule(at, rule, rule.condition.as_ref().map(source));
        }
        for (at, rules) in self.policies.iter().enumerate() {
            out.node("policy", at, "Policy")
                .texts("policyName", [format!("policy{at}")])
                .links("hasRule", "rule", rules);
        }
        let users = holders(self.roles.len(), self.users.iter().map(|user| &user.roles));
        let teams = holders(self.roles.len(), self.teams.iter().map(|team| &team.roles));
        for (at, role) in self.roles.iter().enumerate() {
            out.node("role", at, "Role")
                .texts("roleName", [format!("role{at}")])
                .terms("roleType", ["om:CustomRole".to_owned()])
                .links("includesPolicy", "policy", &role.policies)
                .links("hasRule", "rule", &role.rules)
                .links("assignedToUser", "user", &users[at])
                .links("assignedToTeam", "team", &teams[at]);
        }
        for (at, team) in self.teams.iter().enumerate() {
            out.node("team", at, term("Team", "org:OrganizationalUnit"))
                .texts(term("teamName", "skos:prefLabel"), [team_name(at)])
                .links(term("hasParent", "org:unitOf"), "team", &team.parents)
                .links("hasPolicy", "policy", &team.policies);
        }
        for (at, user) in self.users.iter().enumerate() {
            out.node("user", at, term("User", "foaf:Person"))
                .texts(term("userName", "foaf:accountName"), [format!("user{at}")])
                .terms(term("email", "foaf:mbox"), [email(at)])
                .links(term("memberOf", "org:memberOf"), "team", &user.teams)
                .texts("belongsToDomain", user.domain)
                .flag("isAdmin", user.is_admin)
                .flag("isBot", user.is_bot);
        }
        for (at, asset) in self.assets.iter().enumerate() {
            let owners = asset.owners.iter().map(|owner| match *owner {
                Owner::User(user) => iri("user", user),
                Owner::Team(team) => iri("team", team),
            });
            out.node("asset", at, "DataAsset")
                .texts("resourceType", [asset.resource_type])
                .texts("fullyQualifiedName", [asset_name(at)])
                .terms("hasOwner", owners)
                .texts("hasTag", &asset.tags)
                .texts("belongsToDomain", asset.domain);
        }
        out.0 + " .\n"
    }
}

/// For each role, who has it.
fn holders<'a>(roles: usize, held: impl Iterator<Item = &'a Vec<usize>>) -> Vec<Vec<usize>> {
    let mut holders = vec![Vec::new(); roles];
    for (holder, roles) in held.enumerate() {
        roles.iter().for_each(|role| holders[*role].push(holder));
    }
    holders
}

pub fn source(condition: &Condition) -> String {
    match condition {
        Condition::Not(inner) => format!("!{}", source(inner)),
        Condition::And(pair) => format!("({} && {})", source(&pair[0]), source(&pair[1])),
        Condition::Or(pair) => format!("({} || {})", source(&pair[0]), source(&pair[1])),
        Condition::Call(function, names) => {
            let quoted: Vec<String> = names.iter().map(|name| format!("'{name}'")).collect();
            format!("{function}({})", quoted.join(", "))
        }
    }
}
