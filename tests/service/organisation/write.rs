//! An organisation as Turtle, and a question's attributes as JSON.

use std::collections::BTreeSet;
use std::sync::Arc;

use rolegraph::{Document, ImportOptions, Snapshot, Store};
use serde_json::{Map, json};

use super::{Entity, Organisation, Target, Value};
use crate::support::turtle;

impl Organisation {
    /// Makes the store hold this organisation. The revision holds only what differs.
    #[track_caller]
    pub fn store_in(&self, store: &Store) -> Arc<Snapshot> {
        let mut options = ImportOptions::default();
        (options.replace, options.force) = (true, true);
        store.import(&[Document::new("organisation.ttl", self.turtle())], &options).unwrap();
        store.snapshot().unwrap()
    }

    pub fn turtle(&self) -> String {
        let mut out = Triples::default();
        self.entities().for_each(|entity| self.describe(entity, &mut out));
        let team = |at: &usize| iri(&self.teams[*at].entity);
        let role = |at: &usize| iri(&self.roles[*at].entity);
        let policy = |at: &usize| iri(&self.policies[*at].entity);
        let rule = |at: &usize| format!(":rule{at}");
        for it in &self.users {
            let subject = iri(&it.entity);
            out.say(&subject, "memberOf", it.teams.iter().map(team));
            it.roles.iter().for_each(|at| out.say(&role(at), "assignedToUser", [&subject]));
        }
        for it in &self.teams {
            let subject = iri(&it.entity);
            out.say(&subject, "hasParent", it.parents.iter().map(team));
            out.say(&subject, "hasPolicy", it.policies.iter().map(policy));
            it.roles.iter().for_each(|at| out.say(&role(at), "assignedToTeam", [&subject]));
        }
        let mut held = BTreeSet::<&usize>::new();
        for it in &self.roles {
            let subject = iri(&it.entity);
            out.say(&subject, "disabled", it.disabled.then_some(true));
            out.say(&subject, "includesPolicy", it.policies.iter().map(policy));
            out.say(&subject, "hasRule", it.rules.iter().map(rule));
            held.extend(&it.rules);
        }
        for it in &self.policies {
            let subject = iri(&it.entity);
            out.say(&subject, "enabled", it.disabled.then_some(false));
            out.say(&subject, "hasRule", it.rules.iter().map(rule));
            held.extend(&it.rules);
        }
        for at in held {
            let (subject, it) = (rule(at), &self.rules[*at]);
            out.say(&subject, "ruleName", [json!(format!("rule{at}"))]);
            out.say(&subject, "ruleEffect", [if it.allows { "om:Allow" } else { "om:Deny" }]);
            out.say(&subject, "ruleResources", it.types.iter().map(|name| json!(name)));
            out.say(&subject, "ruleOperations", it.operations.iter().map(|name| json!(name)));
            out.say(&subject, "ruleCondition", it.condition.iter().map(|it| json!(it.text())));
        }
        for (name, covered) in &self.covers {
            let subject = self.operation_iri(name);
            out.0 += &format!("{subject} a om:Operation .\n");
            out.say(&subject, "operationName", [json!(name)]);
            out.say(&subject, "covers", covered.iter().map(|name| self.operation_iri(name)));
        }
        turtle(&out.0)
    }

    /// The attributes that a question gives, as the members of a JSON object.
    pub fn attributes_json(&self, target: &Target) -> Map<String, serde_json::Value> {
        let members = target.given.iter().map(|(key, values)| {
            let mut values = values.iter().map(|value| match *value {
                Value::Text(text) => json!(text),
                Value::User(at) => json!(self.users[at].entity.name),
                Value::Team(at) => json!({"type": "team", "name": self.teams[at].entity.name}),
                Value::True => json!(true),
            });
            let value = match *key {
                "isAdmin" | "isBot" => values.next().unwrap_or(json!(false)),
                "createdBy" | "certification" | "serviceName" | "serviceType" => {
                    values.next().unwrap_or(json!([]))
                }
                _ => values.collect(),
            };
            ((*key).to_owned(), value)
        });
        members.collect()
    }

    fn operation_iri(&self, name: &str) -> String {
        format!("{}:{name}", if self.covers.contains_key(name) { "" } else { "om" })
    }

    fn describe(&self, entity: &Entity, out: &mut Triples) {
        let subject = iri(entity);
        let (class, name) = match entity.type_name {
            "user" => ("User", "userName"),
            "team" => ("Team", "teamName"),
            "role" => ("Role", "roleName"),
            "policy" => ("Policy", "policyName"),
            other => {
                out.say(&subject, "resourceType", [json!(other)]);
                ("DataAsset", "fullyQualifiedName")
            }
        };
        out.0 += &format!("{subject} a om:{class} .\n");
        out.say(&subject, name, [json!(entity.name)]);
        out.say(&subject, "deleted", entity.deleted.then_some(true));
        for (key, values) in &entity.attributes {
            let property = match *key {
                "owners" => "hasOwner",
                "reviewers" => "hasReviewer",
                "assignees" => "hasAssignee",
                "tags" => "hasTag",
                "domains" => "belongsToDomain",
                "serviceTags" => "hasServiceTag",
                same => same,
            };
            let terms = values.iter().map(|value| match *value {
                Value::Text(text) => json!(text).to_string(),
                Value::User(at) => iri(&self.users[at].entity),
                Value::Team(at) => iri(&self.teams[at].entity),
                Value::True => "true".to_owned(),
            });
            out.say(&subject, property, terms);
        }
    }
}

fn iri(entity: &Entity) -> String {
    format!("<{}>", entity.iri)
}

#[derive(Default)]
struct Triples(String);

impl Triples {
    /// A JSON string is also a Turtle string.
    fn say(
        &mut self,
        subject: &str,
        property: &str,
        objects: impl IntoIterator<Item: std::fmt::Display>,
    ) {
        for object in objects {
            self.0 += &format!("{subject} om:{property} {object} .\n");
        }
    }
}
