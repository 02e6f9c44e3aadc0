//! Imports of what a real OpenMetadata server writes.

mod dump;
mod json;

use rolegraph::{Access, Resource, Store};
use serde_json::{Map, Value};

use crate::support::Sandbox;

pub const ORDERS: &str = r#"warehouse.shop."sales.eu".orders"#;
pub const STAFF: &str = "warehouse.shop.hr.staff";
pub const SCRATCH: &str = "warehouse.shop.hr.scratch";
const SIGNUPS: &str = r#""bus.eu".signups"#;

/// A sample organisation's entities, by the route that lists them. A test in `tests/clients` holds
/// them to the models of OpenMetadata's SDK.
pub fn catalog() -> Map<String, Value> {
    serde_json::from_str(include_str!("catalog.json")).unwrap()
}

pub fn open(sandbox: &Sandbox) -> Store {
    Store::open(sandbox.path("rolegraph.db").to_str().unwrap()).unwrap()
}

/// Asserts the access for each user, operation, type and name.
#[track_caller]
pub fn assert_decisions(sandbox: &Sandbox, cases: &[(&str, &str, &str, &str, Access)]) {
    let snapshot = open(sandbox).snapshot().unwrap();
    for (user, operation, resource_type, name, expected) in cases {
        let access = snapshot.check(user, operation, Resource::named(resource_type, name));
        assert_eq!(access.unwrap(), *expected, "{user} {operation} {name}");
    }
}

/// What the sample organisation's rules come to, however it reached the store.
#[track_caller]
pub fn assert_holds_the_catalog(sandbox: &Sandbox) {
    use Access::{Allow, Deny, NotAllow};
    let (clerk, reader) = ("sample.clerk@example.com", "sample.reader");
    assert_decisions(
        sandbox,
        &[
            // Tags on parts, at any depth.
            (reader, "ViewSampleData", "table", ORDERS, Allow),
            (reader, "ViewSampleData", "table", STAFF, Deny),
            (reader, "ViewTests", "table", STAFF, Deny),
            (reader, "ViewSampleData", "topic", SIGNUPS, Deny),
            // The service's tags, and its plain name.
            (reader, "ViewQueries", "table", SCRATCH, Deny),
            (reader, "ViewQueries", "topic", SIGNUPS, Allow),
            (reader, "ViewUsage", "topic", SIGNUPS, Deny),
            (reader, "ViewUsage", "messagingService", "\"bus.eu\"", Deny),
            // Owners. Neither `owns` nor the disabled policy lets the clerk delete.
            (reader, "Delete", "table", ORDERS, Allow),
            (clerk, "Delete", "table", STAFF, NotAllow),
            (reader, "EditOwners", "table", SCRATCH, Allow),
            (reader, "EditOwners", "table", STAFF, NotAllow),
            // A parent team's role, domains and certification.
            (clerk, "EditTags", "table", STAFF, Allow),
            (clerk, "EditTags", "table", ORDERS, NotAllow),
            (clerk, "EditTier", "table", ORDERS, Allow),
            (clerk, "EditTier", "table", STAFF, NotAllow),
            ("sample-bot", "EditTags", "domain", "Money", NotAllow),
            // A deleted role, a deleted user, a bot and an administrator.
            (reader, "EditTags", "table", SCRATCH, NotAllow),
            ("sample.leaver", "ViewBasic", "table", SCRATCH, NotAllow),
            ("sample-bot", "EditTags", "table", SCRATCH, Allow),
            ("sample-bot", "ViewBasic", "table", SCRATCH, NotAllow),
            ("sample.admin", "ViewSampleData", "table", STAFF, Allow),
        ],
    );
    let grants =
        "SELECT ?role ?to { [] om:roleName ?role ; om:assignedTo/om:fullyQualifiedName ?to }
        ORDER BY ?role STR(?to)";
    let direct = [
        "DataConsumer,Organization",
        "OldSteward,sample.reader",
        "Steward,Finance",
        "Steward,sample-bot",
    ];
    assert_eq!(sandbox.select(grants, &[]), direct, "an inherited role is no direct one");
    let types =
        "SELECT ?name { [] om:roleName ?name ; om:roleType om:SystemRole ; om:assignedTo [] }";
    assert_eq!(sandbox.select(types, &[]), ["DataConsumer"]);
    assert!(!sandbox.run(&["export"]).succeeds().contains("sample-password"));
}
