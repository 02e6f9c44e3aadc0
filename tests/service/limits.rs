//! Limits on input can be set, and a refusal names the flag.

use serde_json::json;

use crate::support::Sandbox;

#[test]
fn bodies_and_batches_are_bounded() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&["--max-body=1KiB", "--max-import=2KiB", "--max-batch=2"]);
    let question = json!({"user": "u", "operation": "Read", "resource": {"type": "table"}});
    let ask = |count| server.post_json("/api/v1/permissions/check", &json!(vec![&question; count]));
    ask(2).ok();
    ask(3).fails_with(400, "at most 2 questions (--max-batch)");
    ask(30).fails_with(413, "1.0 KiB (--max-body)");
    let import = |bytes| {
        let document = format!("<urn:a> <urn:b> \"{}\" .", "x".repeat(bytes));
        server.post("/api/v1/import", "text/turtle", document).send()
    };
    import(1500).ok();
    import(2500).fails_with(413, "2.0 KiB (--max-import)");
}

#[test]
fn a_lower_nesting_limit_refuses_new_conditions_and_keeps_stored_ones() {
    let sandbox = Sandbox::new();
    let rule = json!({"name": "deep", "resources": ["table"], "operations": ["Read"],
        "effect": "Allow", "condition": format!("{}true", "!".repeat(100))});
    let role = json!({"name": "Deep", "rules": [rule], "users": ["u"]});
    sandbox.write("deep.json", json!({"roles": [role], "users": [{"name": "u"}]}).to_string());
    sandbox.run(&["import", "deep.json"]).fails_with("more than 64 deep (--max-condition-nesting)");
    sandbox.run(&["import", "deep.json", "--max-condition-nesting=129"]).fails_with("at most 128");
    sandbox.run(&["import", "deep.json", "--max-condition-nesting=100"]).succeeds();
    assert_eq!(sandbox.run(&["check", "u", "Read", "table"]).succeeds().trim(), "allow");
}

#[test]
fn limits_have_a_page_of_their_own() {
    let sandbox = crate::support::Sandbox::new();
    let help = sandbox.run(&["import", "--help"]).succeeds();
    assert!(!help.contains("--max-") && help.lines().count() < 110, "{help}");
    let page = sandbox.run(&["limits", "--max-batch", "7"]).succeeds();
    crate::support::assert_contains(&page, "--max-batch 7\n    The most questions");
}
