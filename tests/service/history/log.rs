//! `log` and `/api/v1/revisions`.

use serde_json::{Value, json};

use super::{erase, get, set};
use crate::support::{Sandbox, assert_contains};

#[test]
fn the_log_says_who_changed_what() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    set(&server, "users/name/bob", "roles", json!(["Reader"]));
    set(&server, "roles/name/Reader", "rules/0/operations", json!(["ViewAll"]));
    set(&server, "users/name/bob", "name", "rob".into());
    erase(&server, "users/name/rob");
    sandbox.run_with_input(&["import", "-", "--author", "eve\n"], "<a:a> <a:b> <a:c> .").succeeds();

    let text = sandbox.run(&["log"]).succeeds();
    for part in [
        "Z  eve\\n  import",
        "  no entity (triples: +1 -0)\nrevision 5  ",
        "  updated role \"Reader\": users\n  deleted user \"rob\"\nrevision 4",
        "  updated role \"Reader\": rules\nrevision 2",
        "  updated role \"Reader\": users\n  updated user \"bob\": roles\nrevision 1",
        "  created user \"ada\"\n",
    ] {
        assert_contains(&text, part);
    }
    let numbers = |items: &Value| -> Vec<u64> {
        items.as_array().unwrap().iter().map(|it| it["revision"].as_u64().unwrap()).collect()
    };
    for (name, value, expected) in [
        ("entity", "ROB", &[5, 4, 2, 1][..]),
        ("entity", "ada@example.com", &[1]),
        ("entity", "nobody", &[]),
        ("author", "admin", &[5, 4, 3, 2]),
        ("limit", "2", &[6, 5]),
    ] {
        let printed = sandbox.run(&["log", "--json", &format!("--{name}"), value]).succeeds();
        let page = server.get("/api/v1/revisions").param(name, value).send().ok().json();
        assert_eq!(serde_json::from_str::<Value>(&printed).unwrap(), page["data"]);
        assert_eq!(numbers(&page["data"]), expected, "{name} {value}");
    }

    for (filter, total, rest) in [("", 7, [4, 3]), ("&author=admin", 4, [3, 2])] {
        let first = get(&server, &format!("revisions?limit=2{filter}")).json();
        assert_eq!(first["paging"]["total"], total);
        if !filter.is_empty() {
            set(&server, "users/name/ada", "description", "a write between pages".into());
        }
        let after = first["paging"]["after"].as_str().unwrap();
        let second = get(&server, &format!("revisions?after={after}{filter}")).ok().json();
        assert_eq!(numbers(&second["data"]), rest);
    }
}
