//! What an import refuses, and that a refusal changes nothing.

use crate::support::{Sandbox, assert_contains, turtle};

fn rule(members: &str) -> String {
    let rule = r#""name": "X", "resources": ["table"], "operations": ["Read"], "effect": "Deny""#;
    let mut rule: serde_json::Value = serde_json::from_str(&format!("{{{rule}}}")).unwrap();
    let members: serde_json::Map<_, _> = serde_json::from_str(&format!("{{{members}}}")).unwrap();
    rule.as_object_mut().unwrap().extend(members);
    serde_json::json!({"name": "R", "roleType": "Custom", "rules": [rule]}).to_string()
}

#[test]
fn each_fault_is_named_and_leaves_the_store_as_it_was() {
    let json_ld = |context: &str, members: &str| {
        format!(
            r#"{{"@context": {context}, "@type": "Role", "@id": "urn:r", "name": "R", {members}}}"#
        )
    };
    let ours = r#""https://open-metadata.org/context/role.jsonld""#;
    let bare =
        r#"{"om": "https://open-metadata.org/schema/", "name": "om:name", "Role": "om:Role"}"#;
    let cases = [
        (rule(r#""name": null"#), r#"$.rules[0]: rule "#),
        (rule(r#""resources": []"#), r#"a rule needs "resources""#),
        (rule(r#""operations": []"#), r#"a rule needs "operations""#),
        (rule(r#""effect": null"#), r#"a rule needs "effect""#),
        (rule(r#""effect": "Maybe""#), "is not one of Allow, Deny"),
        (rule(r#""effect": ["Allow", "Deny"]"#), "effect takes one value"),
        (rule(r#""operations": ["Raed"]"#), "did you mean Read?"),
        (rule(r#""condition": "isOwnr()""#), "did you mean isOwner"),
        (rule(r#""condtion": "isOwner()""#), "did you mean condition?"),
        (rule(r#""resources": ["*"]"#), r#"write "all""#),
        (r#"{"name": "a.b", "roleType": "Custom"}"#.into(), "cannot have a dot"),
        (r#"{"name": " ", "roleType": "Custom"}"#.into(), "cannot be empty"),
        (format!(r#"{{"name": "{}", "policies": []}}"#, "é".repeat(129)), "128 characters"),
        (r#"{"name": "R", "rules": []}"#.into(), "--kind"),
        (r#"{"name": "T", "teamType": "Group", "rules": []}"#.into(), r#"no field "rules""#),
        (r#"{"name": "R", "users": [], "users": []}"#.into(), r#"the key "users" appears twice"#),
        (
            r#"{"name": "R", "users": [{"name": "x", "type": "team"}]}"#.into(),
            "must refer to a user",
        ),
        (r#"{"name": "Admin", "roleType": "System", "deleted": true}"#.into(), "cannot be deleted"),
        (" \n".into(), "the document is empty"),
        (turtle(":ada om:email 'a@example.com', 'b@example.com' ."), "email takes one value"),
        (turtle(":ada om:isAdmin 'perhaps' ."), "neither true nor false"),
        (turtle(":ada a om:Team ."), "is both a"),
        (turtle(":ada om:hasRule :read ."), "a user has no property om:hasRule"),
        (
            turtle(":reader om:ruleCondition 'isOwner()' ."),
            "a role has no property om:ruleCondition",
        ),
        (
            turtle(":reader om:hasRule :nothing ."),
            "no rule <https://example.com/nothing> is described",
        ),
        (turtle(":reader om:includesPolicy :bob ."), r#"user "bob" is not a policy"#),
        (turtle(":read om:ruleOperations 'Delete' ."), r#"a rule needs "effect""#),
        (turtle("om:Read om:covers om:Delete ."), "a built-in operation cannot change"),
        (turtle(":x om:operationName 'X' ; om:covers om:Impersonate ."), "cannot be covered"),
        (turtle(":x om:operationName 'read' ."), "a built-in operation has this name"),
        (
            turtle(":a om:teamName 'A' ; om:hasParent :b . :b om:teamName 'B' ; om:hasParent :a ."),
            "cycle: A is under B is under A",
        ),
        (turtle(":o om:teamName 'Organization' ; om:hasParent [ om:teamName 'B' ] ."), "cycle"),
        (
            json_ld(r#""https://example.com/c.jsonld""#, r#""users": []"#),
            "https://example.com/c.jsonld",
        ),
        (json_ld(ours, r#""policies": ["NoPII"]"#), r#""NoPII" is not an absolute IRI"#),
        (json_ld(ours, r#""policies": ["https://example.com/no pii"]"#), "not a valid IRI"),
        (
            json_ld(bare, r#""om:hasRule": {"name": "X", "when": "isOwner"}"#),
            r#"does not define "when""#,
        ),
    ];
    let sandbox = Sandbox::with_small_organisation();
    let before = sandbox.run(&["export"]).succeeds();
    for (document, cause) in cases {
        sandbox.import(&document).fails_with(cause);
    }
    assert_eq!(sandbox.run(&["export"]).succeeds(), before);
}

#[test]
fn all_faults_of_all_files_come_at_once_with_their_places() {
    let sandbox = Sandbox::new();
    let text = "@prefix om: <https://open-metadata.org/schema/> .\n\
        <urn:r> om:roleName \"R.1\" ;\n om:hasRule <urn:x> .\n\
        <urn:x> om:ruleName \"X\" ; om:ruleEffect om:Deny ;\n\
        om:ruleResources \"table\" ;\n om:ruleOperations \"Raed\" .";
    sandbox.write("a.ttl", text);
    sandbox.write("b.json", rule(r#""resources": "*""#));
    let errors = sandbox.run(&["import", "a.ttl", "b.json"]).stderr;
    assert_contains(&errors, r#"a.ttl: line 2: role "R.1": a role's name cannot have a dot"#);
    assert_contains(&errors, r#"a.ttl: line 6: rule "X": operations: unknown operation "Raed""#);
    assert_contains(&errors, r#"b.json: $.rules[0]: rule "X": resources: "*" is not"#);
}

#[test]
fn a_store_of_a_newer_format_or_another_program_is_refused() {
    let sandbox = Sandbox::with_small_organisation();
    let database = rusqlite::Connection::open(sandbox.path("rolegraph.db")).unwrap();
    database.pragma_update(None, "user_version", 999).unwrap();
    sandbox.run(&["export"]).fails_with("format version 999");
    database.pragma_update(None, "application_id", 1).unwrap();
    sandbox.run(&["export"]).fails_with("not a rolegraph store");
}
