//! The RDF that OpenMetadata keeps of its entities.

use rolegraph::Access::{ConditionalDeny, NotAllow};
use rolegraph::Resource;

use super::json::import_pages;
use super::{SCRATCH, assert_decisions, assert_holds_the_catalog, catalog, open};
use crate::support::{Sandbox, assert_contains};

const DUMP: &str = include_str!("dump.ttl");

#[track_caller]
fn altered(old: &str, new: &str) -> String {
    assert_contains(DUMP, old);
    DUMP.replacen(old, new, 1)
}

#[test]
fn the_dump_imports_without_a_warning() {
    let sandbox = Sandbox::new();
    let first = sandbox.import(DUMP);
    assert_eq!((first.status, &*first.stderr), (Some(0), ""));
    assert_holds_the_catalog(&sandbox);
    assert_contains(&sandbox.import(DUMP).succeeds(), "no change");
    let replaced = sandbox.run_with_input(&["import", "--replace", "-"], DUMP);
    assert_contains(&replaced.succeeds(), "no change");
    // A table that is only mentioned may well have a tag that denies.
    let mentioned = "warehouse.shop.hr.elsewhere";
    assert_decisions(
        &sandbox,
        &[("sample.reader", "ViewSampleData", "table", mentioned, ConditionalDeny)],
    );

    let (export, copy) = (sandbox.run(&["export"]).succeeds(), Sandbox::new());
    copy.import(&export).succeeds();
    assert_eq!(copy.run(&["export"]).succeeds(), export);
}

#[test]
fn json_and_rdf_give_the_same_decisions() {
    let (json, rdf) = (Sandbox::new(), Sandbox::new());
    import_pages(&json).succeeds();
    rdf.import(DUMP).succeeds();
    let snapshots = [&json, &rdf].map(|sandbox| open(sandbox).snapshot().unwrap());
    let operations = json.select("SELECT ?name { [] om:operationName ?name }", &[]);
    assert!(operations.len() > 60);
    let name = |entity: &serde_json::Value, key: &str| entity[key].as_str().unwrap().to_owned();
    let catalog = catalog();
    for (path, resource_type) in [
        ("tables", "table"),
        ("topics", "topic"),
        ("domains", "domain"),
        ("services/databaseServices", "databaseService"),
        ("services/messagingServices", "messagingService"),
    ] {
        for asset in catalog[path].as_array().unwrap() {
            let asset = name(asset, "fullyQualifiedName");
            for user in catalog["users"].as_array().unwrap().iter().map(|user| name(user, "name")) {
                for operation in &operations {
                    let [from_json, from_rdf] = snapshots.each_ref().map(|snapshot| {
                        snapshot
                            .check(&user, operation, Resource::named(resource_type, &asset))
                            .unwrap()
                    });
                    assert_eq!(from_json, from_rdf, "{user} {operation} {asset}");
                }
            }
        }
    }
    // Both forms name the same entities, so one adds none to the other.
    assert_contains(&json.import(DUMP).succeeds(), ": 0 created");
    assert_holds_the_catalog(&json);
}

#[test]
fn a_rule_that_left_the_list_is_gone() {
    let sandbox = Sandbox::new();
    sandbox.import(DUMP).succeeds();
    let adopt = r#",{"name":"Adopt","effect":"allow","operations":["EditOwners"],"resources":["table"],"condition":"noOwner()"}"#;
    sandbox.import(&altered(adopt, "")).succeeds();
    assert_decisions(&sandbox, &[("sample.reader", "EditOwners", "table", SCRATCH, NotAllow)]);
}

#[test]
fn a_rule_or_what_it_reads_is_never_dropped_or_guessed_at() {
    let rules = r#"om:rules '''[{"name":"NoPii""#;
    for (old, new, cause) in [
        (
            rules,
            rules.replace("om:rules", "om:enabled true ; rdfs:comment"),
            "leaves out this policy's rules",
        ),
        (rules, rules.replace("[{", "[{{"), "its rules: "),
        (rules, rules.replace("'''", "'[]' , '''"), "two different lists of rules"),
        (rules, rules.replace("'''", "<urn:x:rule> , '''"), "must be one JSON literal"),
        (r#""condition":"isOwner"#, r#""conditon":"isOwner"#.into(), "did you mean condition?"),
        (r#""effect":"deny","#, String::new(), "needs \"effect\""),
        ("om:isAdmin true", "om:isAdmin true , false".into(), "takes one value"),
        ("om:isAdmin true", "om:rules '[]'".into(), "a user has no field \"rules\""),
        ("column:pay a om:Column", "column:pay om:rules '[]'".into(), "says that it is a policy"),
        (r#"; om:tagFQN "PII.Sensitive""#, String::new(), "no qualified name"),
        (r#"om:fullyQualifiedName "Money.Wages""#, String::new(), "no qualified name"),
    ] {
        Sandbox::new().import(&altered(old, &new)).fails_with(cause);
    }
}
