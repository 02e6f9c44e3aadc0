//! What a caller without Read on an entity can learn of it.

use serde_json::json;

use super::{Api, id, names};
use crate::support::Reply;

/// ada may read every table but those tagged Secret, of which `b` is one.
fn guarded() -> (Api, impl Fn(&Api, &str, &str, &str) -> Reply) {
    let api = Api::new();
    let mut hide = super::rule("hide", "Deny");
    hide["condition"] = json!("matchAnyTag('Secret')");
    api.set("roles/name/Reader", "/rules/-", hide).ok();
    for (name, tag) in [("a", "Open"), ("b", "Secret"), ("c", "Open"), ("d", "Open")] {
        api.create("assets", json!({"type": "table", "name": name, "tags": [tag]}));
    }
    let token = api.sandbox.run(&["token", "create", "ada"]).succeeds();
    let as_ada = move |api: &Api, method: &str, path: &str, body: &str| {
        let request = api.server.anonymous(method, &format!("/api/v1/{path}")).token(token.trim());
        if body.is_empty() { request } else { request.body(body) }.send()
    };
    (api, as_ada)
}

#[test]
fn a_list_holds_what_may_be_read_today() {
    let (api, as_ada) = guarded();
    assert_eq!(as_ada(&api, "GET", "roles", "").ok().json()["paging"]["total"], 0);
    let first = as_ada(&api, "GET", "assets?limit=1", "").ok().json();
    assert_eq!((names(&first["data"]), &first["paging"]["total"]), (vec!["a"], &json!(3)));
    api.set("assets/name/table/c", "/tags/-", json!("Secret")).ok();
    let next = format!("assets?after={}", first["paging"]["after"].as_str().unwrap());
    assert_eq!(names(&as_ada(&api, "GET", &next, "").ok().json()["data"]), ["d"]);
}

#[test]
fn no_read_and_no_idle_write_shows_what_may_not_be_read() {
    let (api, as_ada) = guarded();
    for (name, status) in [("a", 200), ("b", 403)] {
        let path = api.path_of("assets", &format!("table/{name}"));
        let same = json!({"type": "table", "name": name}).to_string();
        for (method, path, body) in [
            ("GET", &*path, ""),
            ("GET", &format!("{path}/versions"), ""),
            ("GET", &format!("{path}/versions/0.1"), ""),
            ("PATCH", &path, r#"[{"op": "test", "path": "/deleted", "value": false}]"#),
            ("PUT", "assets", &same),
            ("PUT", "assets/bulk", &format!("[{same}]")),
            ("PUT", "assets/restore", &json!({"id": id(&path)}).to_string()),
        ] {
            assert_eq!(as_ada(&api, method, path, body).status, status, "{method} {path}");
        }
    }
}
