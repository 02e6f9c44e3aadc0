//! What a real server holds and decides, and the Role specification does not foresee.

use rolegraph::Access::{Allow, Deny, NotAllow};
use serde_json::{Value, json};

use super::mock::{Fault, Mock};
use super::pull;
use crate::openmetadata::{SCRATCH, STAFF, assert_decisions};
use crate::support::{Sandbox, assert_contains};

fn id(number: u8) -> String {
    format!("5a000000-0000-4000-8000-0000000000{number:02}")
}

/// Gives `sample.reader` a role of this name, whose policy has these rules.
fn give_reader(mock: &Mock, role: &str, rules: Value) {
    let policy = json!({"id": id(1), "type": "policy", "name": "Odd"});
    mock.edit("policies", |all| all.push(json!({"id": id(1), "name": "Odd", "rules": rules})));
    mock.edit("roles", |all| all.push(json!({"id": id(2), "name": role, "policies": [policy]})));
    mock.edit("users", |users| {
        let reader = users.iter_mut().find(|user| user["name"] == "sample.reader").unwrap();
        reader["roles"] = json!([{"id": id(2), "type": "role", "name": role}]);
    });
}

fn rule(effect: &str, resources: &[&str], operations: &[&str], condition: &str) -> Value {
    json!({"name": "Same", "effect": effect, "resources": resources, "operations": operations, "condition": condition})
}

#[test]
fn odd_rules_mean_what_they_mean_on_the_server_and_the_export_imports_again() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    let role = format!("eu.{}", "x".repeat(250));
    let rules = json!([
        rule("allow", &["*"], &["Deploy"], ""),
        rule("allow", &["table"], &[], ""),
        rule(
            "allow",
            &["*", "table"],
            &["Trigger"],
            "matchAnyTag({'No.Such', 'PII.Sensitive'}) eq true"
        ),
        rule(
            "allow",
            &["table"],
            &["Kill"],
            "hasPIITag() ? false : noOwner() ne isOwner() ?: true"
        ),
        rule("allow", &["table"], &["GenerateToken"], "isImpersonated()"),
        rule("deny", &["table"], &["ViewUsage"], "isImpersonated()"),
        rule("allow", &["table"], &["EditHolograms"], ""),
        rule("deny", &["table"], &["EditAll"], "hasPIITag()"),
    ]);
    give_reader(&mock, &role, rules);
    let first = pull(&sandbox, &mock, &[]);
    for told in ["matches nothing", "without operations", "\"Same (2)\"", "always holds"] {
        assert_contains(&first.stderr, told);
    }
    first.succeeds();
    assert_contains(&pull(&sandbox, &mock, &[]).succeeds(), "no change");
    let copy = Sandbox::new();
    copy.import(&sandbox.run(&["export"]).succeeds()).succeeds();
    for store in [&sandbox, &copy] {
        let decisions = [
            ("Deploy", STAFF, NotAllow),
            ("Trigger", STAFF, Allow),
            ("Trigger", SCRATCH, NotAllow),
            ("Kill", STAFF, NotAllow),
            ("Kill", SCRATCH, Allow),
            ("GenerateToken", STAFF, NotAllow),
            ("ViewUsage", SCRATCH, Deny),
            ("EditHolograms", SCRATCH, Allow),
            ("EditHolograms", STAFF, Deny),
        ];
        assert_decisions(
            store,
            &decisions.map(|(op, table, it)| ("sample.reader", op, "table", table, it)),
        );
    }
    let server = copy.serve(&[]);
    let own = json!({"name": "eu.own", "policies": ["Odd"]});
    server.post_json("/api/v1/roles", &own).fails_with(400, "cannot have a dot");
    copy.import(&json!({"roles": [own]}).to_string()).fails_with("cannot have a dot");
    let note = json!([{"op": "add", "path": "/description", "value": "Mirrored"}]).to_string();
    let patch = server.request("PATCH", &format!("/api/v1/roles/{}", id(2)));
    patch.header("Content-Type", "application/json-patch+json").body(note).send().ok();
}

#[test]
fn masked_and_shared_emails_are_left_out() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    mock.edit("users", |users| {
        users.iter_mut().for_each(|user| user["email"] = "********@masked.com".into());
        users[0]["externalId"] = users[1]["name"].clone();
    });
    let run = pull(&sandbox, &mock, &[]);
    assert_eq!(run.stderr.matches("masked").count(), 1, "{run:?}");
    assert_contains(&run.stderr, "names another user too");
    run.succeeds();
    assert!(sandbox.select("SELECT * { ?user om:email ?email }", &[]).is_empty());
}

#[test]
fn a_parents_owners_own_its_terms_and_products_too() {
    let (sandbox, mock) = (Sandbox::new(), Mock::start());
    give_reader(&mock, "Owners", json!([rule("allow", &["all"], &["Deploy"], "isOwner()")]));
    let user = |name: &str| json!([{"type": "user", "name": name}]);
    let asset = |number, name: &str, owner| json!([{"id": id(number), "name": name, "fullyQualifiedName": name, "owners": user(owner)}]);
    let mut product = asset(6, "Margins", "sample.clerk");
    product[0]["domains"] = json!([{"type": "domain", "fullyQualifiedName": "Trade"}]);
    mock.state().catalog.extend([
        ("glossaries".to_owned(), asset(3, "Words", "sample.reader")),
        ("glossaryTerms".to_owned(), asset(4, "Words.Net.Margin", "sample.clerk")),
        ("domains".to_owned(), asset(5, "Trade", "sample.reader")),
        ("dataProducts".to_owned(), product),
    ]);
    // As releases 1.4 and 1.5 answer.
    for collection in ["domains", "dataProducts"] {
        mock.fail(collection, 0, Fault::error(400, "", "Invalid field name tags"));
    }
    pull(&sandbox, &mock, &[]).succeeds();
    let owned = |access| {
        let term = ("sample.reader", "Deploy", "glossaryTerm", "Words.Net.Margin", access);
        assert_decisions(
            &sandbox,
            &[term, ("sample.reader", "Deploy", "dataProduct", "Margins", access)],
        );
    };
    owned(Allow);
    sandbox
        .import("type,name,owners\nglossary,Words,sample.admin\ndomain,Trade,sample.admin\n")
        .succeeds();
    owned(NotAllow);
    let owners = "SELECT ?name { [] om:fullyQualifiedName 'Margins' ; om:hasOwner/om:userName ?name } ORDER BY ?name";
    assert_eq!(sandbox.select(owners, &[]), ["sample.admin", "sample.clerk"]);
}
