//! After any sequence of changes, what was updated equals what is built afresh.

use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::{Map, Value, json};

use super::{Index, PrincipalAttribute, RuleSet};
use crate::model::{Model, Step, infer};
use crate::rdf::{ChangeSet, Graph};
use crate::{Document, ImportOptions, Snapshot, Store};

const USERS: &[&str] = &["u0", "u1", "u2", "u3"];
const TEAMS: &[&str] = &["Organization", "t0", "t1", "t2", "t3"];
const ROLES: &[&str] = &["r0", "r1", "r2"];
const POLICIES: &[&str] = &["p0", "p1", "p2"];

fn one(names: &'static [&'static str]) -> BoxedStrategy<Value> {
    select(names).prop_map(Value::from).boxed()
}

fn some(names: &'static [&'static str]) -> BoxedStrategy<Value> {
    subsequence(names, 0..=2).prop_map(Value::from).boxed()
}

fn flag() -> BoxedStrategy<Value> {
    prop::bool::weighted(0.4).prop_map(Value::from).boxed()
}

fn rules() -> BoxedStrategy<Value> {
    let parts = (
        one(&["Allow", "Deny"]),
        one(&["all", "table", "Thing"]),
        one(&["All", "Read", "ViewAll"]),
        one(&["true", "matchTeam()", "isOwner"]),
    );
    let rule = |(at, (effect, resource, operation, condition))| {
        json!({"name": format!("rule{at}"), "effect": effect, "resources": [resource],
            "operations": [operation], "condition": condition})
    };
    vec(parts, 0..3).prop_map(move |all| all.into_iter().enumerate().map(rule).collect()).boxed()
}

/// A document that states one or two fields of an entity. Its id stays, so its name can change.
fn statement(
    collection: &'static str,
    names: &'static [&'static str],
    fields: Vec<(&'static str, BoxedStrategy<Value>)>,
) -> BoxedStrategy<Value> {
    let fields = fields.into_iter().map(|(key, values)| (Just(key.to_owned()), values));
    let stated = vec(prop::strategy::Union::new(fields), 1..3);
    let document = move |(name, stated, renames): (&str, Vec<(String, Value)>, bool)| {
        let mut entity: Map<String, Value> = stated.into_iter().collect();
        let id = uuid::Uuid::new_v5(&uuid::Uuid::NAMESPACE_OID, name.as_bytes());
        entity.insert("id".into(), id.to_string().into());
        entity.insert("name".into(), format!("{name}{}", if renames { "x" } else { "" }).into());
        if collection == "assets" {
            entity.insert("resourceType".into(), "table".into());
        }
        json!({collection: [entity]})
    };
    (select(names), stated, prop::bool::weighted(0.08)).prop_map(document).boxed()
}

fn change() -> impl Strategy<Value = Value> {
    let deleted = || ("deleted", flag());
    let domains = || ("domains", some(&["a", "a.b", "c"]));
    let policies = || ("policies", some(POLICIES));
    let user = vec![("teams", some(TEAMS)), ("roles", some(ROLES)), ("isBot", flag())];
    let team = vec![("parents", some(TEAMS)), ("defaultRoles", some(ROLES)), policies()];
    let role = vec![("rules", rules()), policies(), ("disabled", flag()), ("users", some(USERS))];
    let policy = vec![("rules", rules()), ("rules", rules()), ("enabled", flag()), deleted()];
    prop_oneof![
        4 => statement("users", USERS, [user, vec![("isAdmin", flag()), domains(), deleted()]].concat()),
        6 => statement("teams", TEAMS, [team, vec![domains(), deleted()]].concat()),
        4 => statement("roles", ROLES, [role, vec![deleted()]].concat()),
        4 => statement("policies", POLICIES, policy),
        1 => statement("assets", &["a0", "a1"], vec![domains(), deleted()]),
        1 => one(&["Approve", "Publish"]).prop_map(|name| json!({"operations": [{"name": name}]})),
    ]
}

/// The whole index as lines that do not depend on how it was numbered or ordered.
fn lines(index: &Index) -> BTreeSet<String> {
    let type_name = |id| index.catalogs.iter().find(|(_, it)| Some(it.id) == id).map(|it| it.0);
    let rule_set = |rule_set: &RuleSet| -> BTreeSet<String> {
        let bound_rules = rule_set.bound_rules().iter().map(|bound_rule| {
            let rule = &bound_rule.rule;
            let types: BTreeSet<_> = rule.types.iter().map(|id| type_name(*id)).collect();
            let source = rule.condition().map(|condition| &condition.source);
            let node =
                index.rules.iter().find(|(_, known)| Arc::ptr_eq(known, rule)).map(|it| it.0);
            format!(
                "{node:?} {:?} {} {types:?} {} {source:?}",
                bound_rule.via(),
                rule.effect,
                rule.operations
            )
        });
        bound_rules.collect()
    };
    let mut lines: BTreeSet<String> = index.rules.keys().map(|rule| format!("{rule}")).collect();
    lines.extend(index.roles.iter().map(|(role, it)| format!("{role} {:?}", rule_set(it))));
    lines.extend(index.teams.iter().map(|(node, team)| {
        let rule_sets = [&team.for_members, &team.for_owned].map(rule_set);
        format!("{node} {:?} {rule_sets:?}", team.memberships)
    }));
    let by_name = index.users_by_name.iter().map(|(name, it)| (name.as_str().to_owned(), &it.user));
    for (key, user) in index.users.iter().map(|(k, user)| (k.to_string(), user)).chain(by_name) {
        let rule_sets: BTreeSet<_> = user.shared_rule_sets.iter().map(rule_set).collect();
        let attributes: Vec<PrincipalAttribute> = user.attributes().collect();
        lines.insert(format!("{key} {} {attributes:?} {rule_sets:?} {}", user.is_admin, user.name));
    }
    for (name, catalog) in &index.catalogs {
        lines.extend(
            catalog.all().map(|(key, it)| format!("{name} {key} {} {:?}", it.node, it.attributes)),
        );
    }
    lines
}

fn assert_fresh(snapshot: &Snapshot) {
    let (before, changes) = (&Model::default(), &ChangeSet::adding(&snapshot.model.graph));
    let (after, touched) = &before.changed(changes);
    let step = Step { before, after, changes, touched };
    let (updated, fresh) =
        (lines(snapshot.engine().index), lines(&Index::default().updated(&step)));
    assert_eq!(updated.symmetric_difference(&fresh).collect::<Vec<_>>(), Vec::<&String>::new());
    let inferred = infer(&Graph::default(), &step);
    let [updated, fresh] =
        [snapshot.inferred(), &inferred].map(|it| it.triples().collect::<BTreeSet<_>>());
    assert_eq!(updated, fresh);
}

#[test]
fn the_updated_index_and_inferred_triples_equal_fresh_ones() {
    let seed = RngSeed::Fixed(3);
    let config = Config {
        cases: 8,
        rng_seed: seed,
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Config::default()
    };
    // Now and then everything but one document goes, which deletes for good.
    let steps = vec((change(), prop::bool::weighted(0.02)), 70);
    let outcome = TestRunner::new(config).run(&steps, |steps| {
        let store = Store::in_memory().unwrap();
        for (change, replace) in steps {
            let options = ImportOptions { replace, ..ImportOptions::default() };
            // A cycle or a taken name is refused, which is no change.
            if store.import(&[Document::new("it.json", change.to_string())], &options).is_ok() {
                assert_fresh(&store.snapshot().unwrap());
            }
        }
        let head = store.snapshot().unwrap().revision();
        assert!(head > 35, "only {head} of the changes were accepted");
        for revision in (0..head).step_by(9) {
            assert_fresh(&store.at(revision).unwrap());
        }
        Ok(())
    });
    outcome.unwrap();
}
