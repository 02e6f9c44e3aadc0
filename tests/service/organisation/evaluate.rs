//! What docs/decisions.md says, done the slow way: no index, no cache, no early exit.

use std::collections::BTreeSet;

use super::{Condition, Entity, Organisation, Rule, Target, User, Value};

/// `None` is unknown.
type Truth = Option<bool>;

impl Organisation {
    /// The `access` of a user, given by name.
    pub fn evaluate(&self, user: &str, operation: &str, target: &Target) -> &'static str {
        let Some(at) = self.users.iter().position(|it| it.entity.name == user) else {
            return "notAllow";
        };
        let user = &self.users[at];
        if user.entity.deleted {
            return "notAllow";
        }
        if !user.entity.values("isAdmin").is_empty() {
            return "allow";
        }
        let question = Question { operation, organisation: self, at, user, target };
        let mut outcomes = Vec::new();
        for (rule, through) in question.rules() {
            if self.concerns(rule, operation, &target.type_name) {
                let truth = rule.condition.as_ref().map(|it| question.truth(it, through));
                outcomes.push((rule.allows, truth.unwrap_or(Some(true))));
            }
        }
        let allow = |truth| outcomes.contains(&(true, truth));
        let deny = |truth| outcomes.contains(&(false, truth));
        if deny(Some(true)) {
            "deny"
        } else if allow(Some(true)) && deny(None) {
            "conditionalDeny"
        } else if allow(Some(true)) {
            "allow"
        } else if allow(None) {
            "conditionalAllow"
        } else {
            "notAllow"
        }
    }

    fn concerns(&self, rule: &Rule, operation: &str, type_name: &str) -> bool {
        let is = |name: &str| type_name.eq_ignore_ascii_case(name);
        rule.types.iter().any(|listed| is(listed) || (*listed == "all" && !is("scim")))
            && rule.operations.iter().any(|listed| self.covers(listed, operation, rule.allows))
    }

    fn covers(&self, listed: &str, asked: &str, allows: bool) -> bool {
        let built_in = !self.covers.contains_key(asked);
        listed == asked
            || match listed {
                "All" => asked != "Impersonate" && !(allows && asked == "ExecuteSparqlQuery"),
                "ViewAll" => asked == "Read" || (built_in && asked.starts_with("View")),
                "EditAll" => asked == "Update" || (built_in && asked.starts_with("Edit")),
                _ => (self.covers.get(listed).into_iter().flatten())
                    .any(|covered| self.covers(covered, asked, allows)),
            }
    }

    /// A live team, its ancestors through live teams, and Organization. Nothing for a deleted one.
    fn at_or_above(&self, team: usize) -> BTreeSet<usize> {
        if self.teams[team].entity.deleted {
            return BTreeSet::new();
        }
        let above = self.teams[team].parents.iter().flat_map(|parent| self.at_or_above(*parent));
        above.chain([team]).chain(self.root()).collect()
    }

    fn root(&self) -> Option<usize> {
        self.teams.iter().position(|it| it.entity.name == "Organization" && !it.entity.deleted)
    }

    fn teams_of(&self, user: &User) -> BTreeSet<usize> {
        user.teams.iter().flat_map(|team| self.at_or_above(*team)).chain(self.root()).collect()
    }

    fn live_roles(&self, roles: &[usize]) -> Vec<&super::Role> {
        let roles = roles.iter().map(|at| &self.roles[*at]);
        roles.filter(|role| !role.disabled && !role.entity.deleted).collect()
    }

    fn rules_of_roles(&self, roles: &[usize]) -> Vec<usize> {
        let roles = self.live_roles(roles).into_iter();
        roles
            .flat_map(|it| [it.rules.clone(), self.rules_of_policies(&it.policies)].concat())
            .collect()
    }

    fn rules_of_policies(&self, policies: &[usize]) -> Vec<usize> {
        let policies = policies.iter().map(|at| &self.policies[*at]);
        let live = policies.filter(|policy| !policy.disabled && !policy.entity.deleted);
        live.flat_map(|policy| policy.rules.clone()).collect()
    }
}

struct Question<'a> {
    operation: &'a str,
    organisation: &'a Organisation,
    /// The user's position.
    at: usize,
    user: &'a User,
    target: &'a Target,
}

impl Question<'_> {
    /// Each rule that applies, with the team that it came through.
    fn rules(&self) -> Vec<(&Rule, Option<usize>)> {
        let it = self.organisation;
        let mut rules = Vec::new();
        let mut add = |found: Vec<usize>, through| {
            rules.extend(found.into_iter().map(|rule| (&it.rules[rule], through)));
        };
        add(it.rules_of_roles(&self.user.roles), None);
        if self.user.entity.values("isBot").is_empty() {
            for team in it.teams_of(self.user) {
                add(it.rules_of_roles(&it.teams[team].roles), Some(team));
                add(it.rules_of_policies(&it.teams[team].policies), Some(team));
            }
        }
        for owner in self.attribute("owners").unwrap_or_default() {
            let Value::Team(owner) = owner else { continue };
            for team in it.at_or_above(owner) {
                add(it.rules_of_policies(&it.teams[team].policies), Some(team));
            }
        }
        rules
    }

    fn is_a(&self, type_name: &str) -> bool {
        self.target.type_name.eq_ignore_ascii_case(type_name)
    }

    fn stored(&self) -> Option<&Entity> {
        let name = self.target.name.as_ref()?;
        let mut entities = self.organisation.entities();
        entities.find(|it| self.is_a(it.type_name) && it.name.eq_ignore_ascii_case(name))
    }

    /// `None` is unknown.
    fn attribute(&self, key: &str) -> Option<Vec<Value>> {
        let given = self.target.given.get(key).cloned();
        let mut values = given.or_else(|| Some(self.stored()?.values(key).to_vec()))?;
        if let ("owners", Some(stored)) = (key, self.stored()) {
            let itself = self.organisation.users.iter().position(|it| it.entity.iri == stored.iri);
            values.extend(itself.map(Value::User));
        }
        Some(values)
    }

    fn texts(&self, key: &str) -> Option<Vec<&str>> {
        self.attribute(key).map(|values| texts(&values))
    }

    fn truth(&self, condition: &Condition, through: Option<usize>) -> Truth {
        match condition {
            Condition::Constant(value) => Some(*value),
            Condition::Call { function, names, .. } => self.call(function, names, through),
            Condition::Not(_, inner) => self.truth(inner, through).map(|value| !value),
            Condition::Binary(left, operator, right) => {
                let sides = [self.truth(left, through), self.truth(right, through)];
                match *operator {
                    "&&" | "and" if sides.contains(&Some(false)) => Some(false),
                    "&&" | "and" => Some(sides[0]? & sides[1]?),
                    "||" | "Or" => either(sides[0], sides[1]),
                    "==" => Some(sides[0]? == sides[1]?),
                    "!=" => Some(sides[0]? != sides[1]?),
                    other => panic!("{other} is no operator"),
                }
            }
        }
    }

    fn call(&self, function: &str, names: &[&str], through: Option<usize>) -> Truth {
        let it = self.organisation;
        let teams = it.teams_of(self.user);
        let any_named = |key| Some(self.texts(key)?.iter().any(|text| names.contains(text)));
        let is_service = self.target.type_name.to_lowercase().ends_with("service");
        let is_empty = |key| Some(self.attribute(key)?.is_empty());
        Some(match function {
            _ if function.starts_with("matchAny") && names.is_empty() => false,
            _ if function.starts_with("isTask") && !self.is_a("task") => false,
            "isAdminUser" | "isBotUser" if !self.is_a("user") => false,
            "isAdminUser" => !is_empty("isAdmin")?,
            "isBotUser" => !is_empty("isBot")?,
            "noOwner" => is_empty("owners")?,
            "noDomain" => is_empty("domains")?,
            "isOwner" => self.is_among("owners")?,
            "isReviewer" if self.operation == "Create" => false,
            "isReviewer" | "isTaskReviewer" => self.is_among("reviewers")?,
            "isTaskAssignee" => self.is_among("assignees")?,
            "isTaskFiler" => self.is_among("createdBy")?,
            "matchAnyTag" => any_named("tags")?,
            "matchAnyCertification" => any_named("certification")?,
            "matchAnyServiceTag" if is_service => {
                either(any_named("serviceTags"), any_named("tags"))?
            }
            "matchAnyServiceName" if is_service => {
                let own = self.stored().map(|it| names.contains(&it.name.as_str()));
                either(any_named("serviceName"), own)?
            }
            "matchAnyServiceTag" => any_named("serviceTags")?,
            "matchAnyServiceName" => any_named("serviceName")?,
            "matchAnyServiceType" => (self.texts("serviceType")?.iter())
                .any(|text| names.iter().any(|name| name.eq_ignore_ascii_case(text))),
            "matchAllTags" => {
                let tags = self.texts("tags")?;
                !tags.is_empty() && names.iter().all(|name| tags.contains(name))
            }
            "hasPIITag" => (self.texts("tags")?.iter().map(|tag| tag.to_lowercase()))
                .any(|tag| tag == "pii" || (tag.starts_with("pii.") && tag != "pii.none")),
            "hasDomain" => {
                let holders = teams.iter().map(|at| &it.teams[*at].entity);
                let own = holders.chain([&self.user.entity]);
                let mut own = own.flat_map(|holder| texts(holder.values("domains")));
                let domains = self.texts("domains")?;
                let under = |domain, own| format!("{domain}.").starts_with(&format!("{own}."));
                domains.is_empty() || own.any(|own| domains.iter().any(|it| under(it, own)))
            }
            "inAnyTeam" => teams.iter().any(|at| names.contains(&&*it.teams[*at].entity.name)),
            "hasAnyRole" => {
                let lists = teams.iter().map(|at| &it.teams[*at].roles).chain([&self.user.roles]);
                let mut held = lists.flat_map(|roles| it.live_roles(roles));
                held.any(|role| names.contains(&&*role.entity.name))
            }
            "matchTeam" => match through.filter(|team| teams.contains(team)) {
                None => false,
                Some(team) => self.attribute("owners")?.iter().any(|owner| match *owner {
                    Value::Team(owner) => it.at_or_above(owner).contains(&team),
                    Value::User(owner) => {
                        let owner = &it.users[owner];
                        !owner.entity.deleted && it.teams_of(owner).contains(&team)
                    }
                    _ => false,
                }),
            },
            other => panic!("{other} is no function"),
        })
    }

    /// Whether the attribute names the user, or a live team that they are directly in.
    fn is_among(&self, key: &str) -> Truth {
        Some(self.attribute(key)?.iter().any(|person| match *person {
            Value::User(user) => user == self.at,
            Value::Team(team) => {
                self.user.teams.contains(&team) && !self.organisation.teams[team].entity.deleted
            }
            _ => false,
        }))
    }
}

fn either(left: Truth, right: Truth) -> Truth {
    if [left, right].contains(&Some(true)) { Some(true) } else { Some(left? | right?) }
}

fn texts(values: &[Value]) -> Vec<&'static str> {
    let text = |value: &Value| if let Value::Text(text) = value { Some(*text) } else { None };
    values.iter().filter_map(text).collect()
}
