//! Entities are shown only to those who may read them.

use serde_json::{Value, json};

use super::Client;
use crate::support::Sandbox;

#[test]
fn lists_and_lookups_show_only_what_is_readable() {
    let rule = json!({"name": "open", "effect": "Allow", "resources": ["all"],
        "operations": ["Read"], "condition": "matchAnyTag('Open')"});
    let plurals = ["roles", "policies", "users", "teams", "assets"];
    let document = |open: &[&str]| -> String {
        let entity = |plural, name| {
            let tags = [if open.contains(&name) { "Open" } else { "Closed" }];
            match plural {
                "assets" => {
                    json!({"resourceType": "table", "fullyQualifiedName": name, "tags": tags})
                }
                "roles" | "policies" => json!({"name": name, "tags": tags, "rules": [rule]}),
                _ => json!({"name": name, "tags": tags}),
            }
        };
        let lists = plurals.map(|it| (it, json!(["a", "b", "c"].map(|name| entity(it, name)))));
        Value::from_iter(lists).to_string()
    };
    let sandbox = Sandbox::new();
    sandbox.import(&document(&["a", "c"])).succeeds();
    sandbox.import(r#"{"users": [{"name": "reader", "roles": ["a"]}]}"#).succeeds();
    let server = sandbox.serve(&[]);
    let reader = Client::of("reader", &sandbox, &server);
    let names = |page: &Value| -> Vec<Value> {
        page["data"].as_array().unwrap().iter().map(|it| it["fullyQualifiedName"].clone()).collect()
    };

    let mut second_pages = Vec::new();
    for plural in plurals {
        let first = reader.get(&format!("/api/v1/{plural}?limit=1")).ok().json();
        assert_eq!((names(&first), &first["paging"]["total"]), (vec![json!("a")], &json!(2)));
        let second =
            format!("/api/v1/{plural}?after={}", first["paging"]["after"].as_str().unwrap());
        assert_eq!(names(&reader.get(&second).ok().json()), ["c"]);
        second_pages.push(second);

        let named =
            format!("/api/v1/{plural}/name/{}", if plural == "assets" { "table/" } else { "" });
        reader.get(&format!("{named}a")).ok();
        let hidden = server.get(&format!("{named}b")).send().ok().json();
        let by_id = format!("/api/v1/{plural}/{}", hidden["id"].as_str().unwrap());
        for reply in [
            reader.get(&format!("{named}b")),
            reader.get(&by_id),
            reader.get(&format!("{by_id}/versions")),
            reader.get(&format!("{by_id}/versions/0.1")),
            reader.request("GET", &by_id).accept("text/turtle").send(),
            reader.send("PATCH", &by_id, "application/json-patch+json", "[]"),
        ] {
            reply.fails_with(403, "Read");
        }
    }

    sandbox.import(&document(&["a"])).succeeds();
    for page in second_pages {
        assert!(names(&reader.get(&page).ok().json()).is_empty(), "{page}");
    }
}
