//! A token's life, with the command line and the server as separate processes.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::{ask_about, create_token};
use crate::support::{SMALL_ORGANISATION, Sandbox, Server, TOKEN, assert_contains};

fn listed(sandbox: &Sandbox) -> Vec<Value> {
    serde_json::from_str(&sandbox.run(&["token", "list", "--json"]).succeeds()).unwrap()
}

#[test]
fn a_token_works_from_its_creation_to_its_revocation() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let first = create_token(&sandbox, &["ada@example.com", "--label", "lap\u{1b}top"]);
    let second = create_token(&sandbox, &["ada", "--expires", "90d"]);
    assert_eq!(ask_about("ada", &server, &first).ok().revision(), 1);

    let tokens = listed(&sandbox);
    assert_eq!((&tokens[0]["user"], &tokens[0]["expiresAt"]), (&json!("ada"), &Value::Null));
    let expires: Timestamp = tokens[1]["expiresAt"].as_str().unwrap().parse().unwrap();
    assert_eq!(expires.duration_since(Timestamp::now()).as_hours(), 90 * 24 - 1);
    assert_contains(&sandbox.run(&["token", "list"]).succeeds(), r"lap\u{1b}top");

    let id = tokens[0]["id"].as_str().unwrap();
    ask_about("ada", &server, id).fails_with(401, "not valid");
    sandbox.run(&["token", "revoke", id]).succeeds();
    let refused = ask_about("ada", &server, &first).fails_with(401, "not valid");
    assert_contains(refused.header("WWW-Authenticate").unwrap(), "Bearer");
    sandbox.run(&["token", "revoke", id]).fails_with("no such token");

    ask_about("ada", &sandbox.serve(&[]), &second).ok();
    sandbox.run(&["token", "revoke", &second]).succeeds();
    ask_about("ada", &server, &second).fails_with(401, "not valid");
}

#[test]
fn a_token_expires() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let lasting = create_token(&sandbox, &["ada", "--expires", "2999-01-01T00:00:00+02:00"]);
    let brief = create_token(&sandbox, &["ada", "--expires", "50ms"]);
    std::thread::sleep(Duration::from_millis(60));
    ask_about("ada", &server, &lasting).ok();
    ask_about("ada", &server, &brief).fails_with(401, "expired");
    let expired: Vec<_> = listed(&sandbox).iter().map(|it| it["expired"].clone()).collect();
    assert_eq!(expired, [false, true]);
}

#[test]
fn bad_requests_for_a_token_make_none() {
    let sandbox = Sandbox::new();
    sandbox.run(&["token", "list"]).fails_with("no store");
    sandbox.import(SMALL_ORGANISATION).succeeds();
    sandbox.import(r#"{"users": [{"name": "gone", "deleted": true}]}"#).succeeds();
    for (arguments, cause) in [
        (&["adda"][..], "did you mean ada?"),
        (&["gone"], "is deleted"),
        (&["Reader"], "no user"),
        (&[], "required"),
        (&["ada", "--admin"], "cannot be used with"),
        (&["ada", "--expires", "soon"], "give a duration"),
        (&["ada", "--expires", "19000y"], "give a duration"),
        (&["ada", "--expires", "2001-01-01T00:00:00Z"], "not in the future"),
    ] {
        sandbox.run(&[&["token", "create"], arguments].concat()).fails_with(cause);
    }
    assert!(listed(&sandbox).is_empty());
}

#[test]
fn a_token_follows_a_rename_and_not_the_name() {
    let sandbox = Sandbox::with_small_organisation();
    let (server, token) = (sandbox.serve(&[]), create_token(&sandbox, &["ada"]));
    let id = &listed(&sandbox)[0]["userId"];
    sandbox.import(&json!({"users": [{"id": id, "name": "lovelace"}]}).to_string()).succeeds();
    sandbox.import(r#"{"users": [{"name": "ada"}]}"#).succeeds();
    ask_about("lovelace", &server, &token).ok();
    ask_about("ada", &server, &token).fails_with(403, "Read");
}

#[test]
fn deleting_a_user_ends_the_tokens_even_if_the_id_returns() {
    let bob = "<https://example.com/bob>";
    let soft = format!("INSERT DATA {{ {bob} om:deleted true }}");
    for deletion in [soft, format!("DELETE WHERE {{ {bob} ?p ?o }}")] {
        let sandbox = Sandbox::with_small_organisation();
        let (server, idle) = (sandbox.serve(&[]), sandbox.serve(&[]));
        let (token, other) = (create_token(&sandbox, &["bob"]), create_token(&sandbox, &["ada"]));
        let id = listed(&sandbox)[0]["userId"].clone();
        ask_about("bob", &idle, &token).ok();
        let backup = sandbox.run(&["export"]).succeeds();

        server.update(&deletion).ok();
        ask_about("bob", &server, &token).fails_with(401, "not valid");
        sandbox.run_with_input(&["import", "--replace", "-"], &backup).succeeds();
        server.update(&format!("DELETE DATA {{ {bob} om:deleted true }}")).ok();
        let renewed = create_token(&sandbox, &["bob"]);
        assert_eq!(listed(&sandbox)[1]["userId"], id);
        for server in [&server, &idle] {
            ask_about("bob", server, &token).fails_with(401, "not valid");
            ask_about("bob", server, &renewed).ok();
            ask_about("ada", server, &other).ok();
        }
    }
}

#[test]
fn the_administrators_token_can_be_replaced() {
    let sandbox = Sandbox::with_small_organisation();
    let server = Server::start(&mut sandbox.serve_command(&[]));
    let lost = server.shown_token.as_deref().unwrap();
    ask_about("bob", &server, lost).ok();
    let new = create_token(&sandbox, &["--admin"]);
    ask_about("bob", &server, lost).fails_with(401, "not valid");
    ask_about("bob", &server, &new).ok();
    assert_eq!(listed(&sandbox).len(), 1);
    ask_about("bob", &sandbox.serve(&[]), &new).fails_with(401, "not valid");
}

#[cfg(unix)]
#[test]
fn secrets_reach_no_log_message_export_or_file() {
    let (sandbox, key) = (Sandbox::with_small_organisation(), super::issuer::Key::p256("a"));
    sandbox.write("keys.json", super::issuer::jwks(&[&key]));
    let mut serve = sandbox.serve_command(&super::issuer::options("keys.json"));
    let server =
        Server::start(serve.env("ROLEGRAPH_LOG", "trace").env("ROLEGRAPH_ADMIN_TOKEN", TOKEN));
    let jwt = |user| key.sign(&super::issuer::claims(user));
    let wrong = "rg_a-mistyped-secret";
    let secrets = [TOKEN, &create_token(&sandbox, &["ada"]), &jwt("ada"), &jwt("eve"), wrong];

    let mut seen = String::new();
    for secret in secrets {
        for user in ["ada", "bob"] {
            seen += &format!("{:?}", ask_about(user, &server, secret));
        }
    }
    seen += &server.get("/api/v1/export").send().ok().body;
    seen += &server.select("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }").concat();
    for arguments in [&["list"][..], &["list", "--json"], &["revoke", wrong]] {
        seen += &format!("{:?}", sandbox.run(&[&["token"], arguments].concat()));
    }
    for file in std::fs::read_dir(sandbox.path("")).unwrap() {
        seen += &String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap());
    }
    server.signal("TERM");
    seen += &server.log_until("stopping").concat();
    for secret in secrets {
        assert!(!seen.contains(&secret[secret.len() - 15..]), "{secret}");
    }
}

#[test]
fn a_token_ends_when_a_replacement_keeps_only_a_link_to_its_user() {
    let sandbox = Sandbox::new();
    let role = "@prefix om: <https://open-metadata.org/schema/> .
        <urn:role> a om:Role ; om:roleName 'Reader' ; om:assignedToUser <urn:leaver> .";
    let user = "<urn:leaver> a om:User ; om:userName 'sample.leaver' .";
    sandbox.import(&format!("{role} {user}")).succeeds();
    let (server, token) = (sandbox.serve(&[]), create_token(&sandbox, &["sample.leaver"]));
    ask_about("urn:leaver", &server, &token).ok();
    sandbox.write("roles.ttl", role);
    sandbox.run(&["import", "--replace", "roles.ttl"]).succeeds();
    ask_about("urn:leaver", &server, &token).fails_with(401, "not valid");
}
