//! Writers that meet, also through two servers of one store.

use std::sync::Barrier;

use serde_json::{Value, json};

use super::{Api, names};
use crate::support::{Request, Server};

/// The statuses, sorted, of requests that are sent at the same moment.
pub fn race(requests: impl IntoIterator<Item = Request>) -> Vec<u16> {
    let requests: Vec<Request> = requests.into_iter().collect();
    let start = &Barrier::new(requests.len());
    let mut statuses: Vec<u16> = std::thread::scope(|scope| {
        let run = |request: Request| {
            scope.spawn(move || {
                start.wait();
                request.send().status
            })
        };
        let threads: Vec<_> = requests.into_iter().map(run).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    statuses.sort_unstable();
    statuses
}

pub fn add(server: &Server, path: &str, pointer: &str, value: Value) -> Request {
    let patch = json!([{"op": "add", "path": pointer, "value": value}]);
    server.request("PATCH", &format!("/api/v1/{path}")).body(patch.to_string())
}

#[test]
fn of_creates_of_one_name_one_wins() {
    let api = Api::new();
    let servers = [&api.server, &api.sandbox.serve(&[])];
    let create =
        |n: usize| servers[n % 2].post("/api/v1/teams", "application/json", r#"{"name": "T"}"#);
    assert_eq!(race((0..6).map(create)), [201, 409, 409, 409, 409, 409]);
}

#[test]
fn two_edits_cannot_make_a_cycle_together() {
    let api = Api::new();
    let other = api.sandbox.serve(&[]);
    for round in 0..5 {
        let [a, b] = ["a", "b"].map(|name| format!("{name}{round}"));
        let [first, second] = [&a, &b].map(|name| api.create("teams", json!({"name": name})));
        let edits = [
            add(&api.server, &first, "/parents/-", json!(b)),
            add(&other, &second, "/parents/-", json!(a)),
        ];
        assert_eq!(race(edits), [200, 400]);
    }
}

#[test]
fn no_patch_is_lost_and_one_holder_of_a_tag_wins() {
    let api = Api::new();
    let servers = [&api.server, &api.sandbox.serve(&[])];
    let tag = |n: usize| add(servers[n % 2], "users/name/ada", "/tags/-", json!(format!("t{n}")));
    assert_eq!(race((0..6).map(tag)), [200; 6]);
    let read = api.get("users/name/ada").ok();
    assert_eq!(read.json()["tags"], json!(["t0", "t1", "t2", "t3", "t4", "t5"]));
    assert_eq!(read.json()["version"], json!(0.7));
    let held = read.header("ETag").unwrap();
    assert_eq!(race((6..10).map(|n| tag(n).header("If-Match", held))), [200, 412, 412, 412]);
}

#[test]
fn every_write_honours_if_match() {
    let api = Api::new();
    let user = api.path_of("users", "ada");
    let tag_of = |accept| {
        api.request("GET", &user).accept(accept).send().ok().header("ETag").unwrap().to_owned()
    };
    let stale = tag_of("*/*");
    assert_eq!(api.request("GET", &user).header("If-None-Match", &stale).send().status, 304);
    // The user's version stays, but a reference now reads differently.
    api.set("roles/name/Reader", "/name", json!("Viewer")).ok();
    api.request("GET", &user).header("If-None-Match", &stale).send().ok();
    for request in [
        api.with_body("PATCH", &user, &json!([])),
        api.with_body("PUT", "users", &json!({"name": "ada", "roles": []})),
        api.with_body("PUT", &format!("{user}/roles"), &json!({"roles": []})),
        api.request("DELETE", &user),
    ] {
        request.header("If-Match", &stale).send().fails_with(412, "has changed");
    }
    let absent = api.with_body("PUT", "teams", &json!({"name": "T"}));
    absent.header("If-Match", "*").send().fails_with(412, "does not exist");
    let listed = format!("{stale}, {}", tag_of("*/*"));
    for tag in ["*", "W/\"0.1\"", &listed, &tag_of("text/turtle")] {
        let reply = api.with_body("PATCH", &user, &json!([])).header("If-Match", tag).send().ok();
        assert_eq!(reply.header("ETag").unwrap(), tag_of("*/*"));
        assert_eq!(names(&reply.json()["roles"]), ["Viewer"]);
    }
}
