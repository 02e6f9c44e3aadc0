//! The rules by which sources share a store.

mod random;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::decision::{Access, Resource};
use crate::error::{Error, Result};
use crate::formats::Document;
use crate::model::{Kind, is_managed};
use crate::rdf::{Node, vocab};
use crate::store::write::set;
use crate::store::{ImportOptions, Moment, Outcome, SourceChange, Store, WriteOptions};

fn sync_text(store: &Store, source: &str, text: String) -> Result<Outcome> {
    let options = ImportOptions { source: Some(source.to_owned()), ..ImportOptions::default() };
    store.import(&[Document::new(source, text)], &options)
}

fn sync(store: &Store, source: &str, document: Value) -> Result<Outcome> {
    sync_text(store, source, document.to_string())
}

fn import(store: &Store, document: Value) -> Result<Outcome> {
    store.import(&[Document::new("local.json", document.to_string())], &ImportOptions::default())
}

fn find(store: &Store, kind: Kind, name: &str) -> Option<Node> {
    store.snapshot().unwrap().model.find(kind, name)
}

/// Changes one subject's pairs, as REST and SPARQL Update do.
fn edit(store: &Store, node: &Node, change: impl Fn(&mut Vec<(Node, Node)>)) -> Result<Outcome> {
    store.write(&WriteOptions::default(), |snapshot| {
        let mut draft = SourceChange::default();
        change(draft.edit(&snapshot.model, node));
        Ok(draft)
    })
}

fn set_deleted(store: &Store, user: &Node, is_deleted: bool) -> Result<Outcome> {
    edit(store, user, |pairs| set(pairs, &vocab::DELETED, is_deleted.then(|| Node::boolean(true))))
}

/// The data by names, without what the store makes up.
fn facts(store: &Store) -> BTreeSet<String> {
    let snapshot = store.snapshot().unwrap();
    let model = &snapshot.model;
    let label = |node: &Node| match model.graph.subjects(&vocab::HAS_RULE, node).next() {
        Some(holder) => format!("{} of {}", model.label(node), model.label(holder)),
        None => model.label(node),
    };
    let triples = model.graph.triples().filter(|(_, predicate, _)| !is_managed(predicate));
    triples.map(|(s, p, o)| format!("{} {} {}", label(s), vocab::short(p), label(o))).collect()
}

fn may_read(store: &Store, user: &str) -> Access {
    store.snapshot().unwrap().check(user, "Read", Resource::of_type("table")).unwrap()
}

fn rule(name: &str, effect: &str) -> Value {
    json!({"name": name, "effect": effect, "resources": ["table"], "operations": ["Read"]})
}

#[track_caller]
fn assert_conflict(result: Result<Outcome>, parts: &[&str]) {
    let Err(error @ Error::Conflict(_)) = result else { panic!("no conflict: {result:?}") };
    assert!(parts.iter().all(|part| error.to_string().contains(part)), "{error}");
}

/// `people` describes ada, and `git` gives her a role that allows Read.
fn two_sources() -> Store {
    let store = Store::in_memory().unwrap();
    sync(
        &store,
        "people",
        json!({"users": [{"name": "ada", "isAdmin": false, "displayName": "A"}]}),
    )
    .unwrap();
    let roles =
        json!({"roles": [{"name": "Reader", "users": ["ada"], "rules": [rule("Read", "Allow")]}]});
    assert_eq!(sync(&store, "git", roles).unwrap().warnings, []);
    assert_eq!(may_read(&store, "ada"), Access::Allow);
    store
}

#[test]
fn a_leaver_has_no_access_until_the_same_source_lists_them() {
    let store = two_sources();
    sync(&store, "people", json!({"users": [{"name": "bob"}]})).unwrap();
    assert_eq!(may_read(&store, "ada"), Access::NotAllow);
    let outcome = import(&store, json!({"users": [{"name": "ada"}]})).unwrap();
    assert!(
        outcome.warnings[0].cause.contains("withdrawn by the source \"people\""),
        "{outcome:?}"
    );
    assert_eq!(may_read(&store, "ada"), Access::NotAllow);
    sync(&store, "people", json!({"users": [{"name": "ada"}]})).unwrap();
    assert_eq!(may_read(&store, "ada"), Access::Allow);
}

#[test]
fn a_leaver_is_deactivated_though_another_source_describes_them() {
    let store = two_sources();
    sync(&store, "hr", json!({"users": [{"name": "ada", "displayName": "A"}]})).unwrap();
    store.drop_source("people", &ImportOptions::default()).unwrap();
    assert_eq!(may_read(&store, "ada"), Access::NotAllow);
}

#[test]
fn two_values_are_refused_if_they_bear_on_access() {
    let store = two_sources();
    assert_conflict(
        sync(&store, "hr", json!({"users": [{"name": "ada", "isAdmin": true}]})),
        &["isAdmin", "\"hr\"", "\"people\""],
    );
    let outcome =
        sync(&store, "hr", json!({"users": [{"name": "ada", "displayName": "B"}]})).unwrap();
    assert!(outcome.warnings[0].cause.ends_with("that of \"people\" stays"), "{outcome:?}");
    assert!(facts(&store).contains("user \"ada\" om:displayName \"A\""));
    let other = json!({"roles": [{"name": "Reader", "rules": [rule("Read", "Deny")]}]});
    assert_conflict(sync(&store, "hr", other), &["a rule belongs to one source", "\"git\""]);
}

#[test]
fn a_local_write_removes_no_fact_of_another_but_may_delete_a_user_softly() {
    let store = two_sources();
    let [ada, reader] = [(Kind::User, "ada"), (Kind::Role, "Reader")]
        .map(|(kind, name)| find(&store, kind, name).unwrap());
    assert_conflict(
        edit(&store, &reader, |pairs| pairs.retain(|it| it.1 != ada)),
        &["stated by the source \"git\""],
    );
    assert_conflict(edit(&store, &ada, Vec::clear), &["\"people\""]);
    set_deleted(&store, &ada, true).unwrap();
    sync(&store, "people", json!({"users": [{"name": "ada", "deleted": false}]})).unwrap();
    assert_eq!(may_read(&store, "ada"), Access::NotAllow);
    set_deleted(&store, &ada, false).unwrap();
    assert_eq!(may_read(&store, "ada"), Access::Allow);
}

#[test]
fn a_deny_that_another_source_uses_cannot_be_withdrawn() {
    let store = two_sources();
    sync(
        &store,
        "security",
        json!({"policies": [{"name": "NoRead", "rules": [rule("No", "Deny")]}]}),
    )
    .unwrap();
    import(
        &store,
        json!({"roles": [{"name": "Blocked", "users": ["ada"], "policies": ["NoRead"]}]}),
    )
    .unwrap();
    assert_conflict(
        store.drop_source("security", &ImportOptions::default()),
        &["NoRead", "Deny", "\"local\""],
    );
    assert_eq!(may_read(&store, "ada"), Access::Deny);

    let mut conditional = rule("NotReaders", "Deny");
    conditional["condition"] = "hasAnyRole('Reader')".into();
    import(&store, json!({"policies": [{"name": "Guard", "rules": [conditional]}]})).unwrap();
    assert_conflict(store.drop_source("git", &ImportOptions::default()), &["NotReaders"]);
}

#[test]
fn a_withdrawn_asset_that_another_refers_to_does_not_escape_its_denies() {
    let store = two_sources();
    let mut deny = rule("NoPii", "Deny");
    deny["condition"] = "matchAnyTag('PII')".into();
    import(&store, json!({"roles": [{"name": "Careful", "users": ["ada"], "rules": [deny]}]}))
        .unwrap();
    let table = json!({"resourceType": "table", "fullyQualifiedName": "cards", "tags": ["PII"]});
    sync(&store, "catalog", json!({"assets": [table]})).unwrap();
    let asset = store.snapshot().unwrap().model.all(Kind::Asset).next().unwrap().clone();
    edit(&store, &asset, |pairs| pairs.push((vocab::HAS_TAG.clone(), Node::text("Gold")))).unwrap();
    store.drop_source("catalog", &ImportOptions::default()).unwrap();
    let now = store.snapshot().unwrap();
    assert!(now.model.graph.contains(&asset, &vocab::HAS_TAG, &Node::text("Gold")));
    assert_eq!(
        now.check("ada", "Read", Resource::named("table", "cards")).unwrap(),
        Access::ConditionalDeny
    );
}

#[test]
fn a_built_in_keeps_its_rules_until_a_source_defines_it() {
    let store = Store::in_memory().unwrap();
    let shipped = facts(&store);
    sync(&store, "people", json!({"users": [{"name": "ada", "roles": ["DataConsumer"]}]})).unwrap();
    assert_eq!(may_read(&store, "ada"), Access::Allow);
    sync(
        &store,
        "catalog",
        json!({"roles": [{"name": "DataConsumer", "policies": [], "rules": []}]}),
    )
    .unwrap();
    assert_eq!(may_read(&store, "ada"), Access::NotAllow);
    for source in ["catalog", "people"] {
        store.drop_source(source, &ImportOptions::default()).unwrap();
    }
    assert_eq!(facts(&store), shipped);
}

#[test]
fn replace_replaces_only_what_is_local() {
    let store = two_sources();
    import(&store, json!({"users": [{"name": "temporary"}]})).unwrap();
    let options = ImportOptions { replace: true, ..ImportOptions::default() };
    store
        .import(
            &[Document::new("new.json", r#"{"users": [{"name": "bob", "roles": ["Reader"]}]}"#)],
            &options,
        )
        .unwrap();
    assert!(find(&store, Kind::User, "temporary").is_none());
    assert_eq!([may_read(&store, "ada"), may_read(&store, "bob")], [Access::Allow; 2]);
}

#[test]
fn a_reference_by_iri_follows_the_entity_that_it_turns_out_to_be() {
    let store = Store::in_memory().unwrap();
    let turtle = |text: &str| format!("@prefix om: <{}> . {text}", vocab::OM);
    let role = "<urn:r> a om:Role ; om:roleName 'R' ; om:assignedTo <urn:t> ; om:hasRule [ om:ruleName 'r' ;
                om:ruleEffect om:Allow ; om:ruleResources 'table' ; om:ruleOperations 'Read' ] .";
    sync_text(&store, "git", turtle(role)).unwrap();
    let people = "<urn:t> a om:Team ; om:teamName 'T' . <urn:u> a om:User ; om:userName 'ada' ; om:memberOf <urn:t> .";
    sync_text(&store, "people", turtle(people)).unwrap();
    assert_eq!(may_read(&store, "ada"), Access::Allow);
    assert!(!sync_text(&store, "git", turtle(role)).unwrap().committed);
}

#[test]
fn a_sync_is_reverted_and_outlasts_a_compaction() {
    let store = Store::in_memory().unwrap();
    import(&store, json!({"users": [{"name": "ada", "roles": ["DataConsumer"]}]})).unwrap();
    let before = facts(&store);
    let first = sync(&store, "people", json!({"users": [{"name": "bob"}]})).unwrap().revision;
    let second = sync(&store, "people", json!({"users": [{"name": "bob", "isBot": true}]}))
        .unwrap()
        .revision;
    let revert = |number: u64| {
        store.revert(number.to_string().parse::<Moment>().unwrap(), &WriteOptions::default())
    };
    assert_conflict(revert(first), &["has since changed it"]);
    revert(second).unwrap();
    let kept = store.snapshot().unwrap().revision();
    revert(first).unwrap();
    assert_eq!(facts(&store), before);
    store.compact(kept.to_string().parse().unwrap()).unwrap();
    let reread = crate::store::history::load_head(
        &*store.0.ledger,
        &crate::store::Snapshot::empty("urn:", Default::default()),
    );
    assert!(reread.unwrap().model.graphs.source("people").is_none());
    assert!(store.at(kept).unwrap().model.graphs.source("people").is_some());
}
