//! `If-Match` and `If-None-Match` on graphs and on writes to the whole store. `routes.rs` checks
//! that every write route evaluates them.

use serde_json::json;

use crate::support::{Request, SMALL_ORGANISATION, Sandbox, Server, USER_NAMES};

const DATA: &str = "/graphs?default";
const NOTES: &str = "/graphs?graph=urn:example:notes";
const HR: &str = "/graphs?graph=https://open-metadata.org/graph/source/hr";

fn get_etag(server: &Server, path: &str) -> String {
    server.get(path).send().ok().header("ETag").unwrap().to_owned()
}

fn build_note_put(server: &Server, path: &str, number: usize) -> Request {
    server.request("PUT", path).body(format!("[] <urn:example:number> {number} ."))
}

#[test]
fn a_stale_put_does_not_delete_what_was_written_since() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let stale = get_etag(&server, DATA);
    sandbox.import("user\ncarol").succeeds();
    let send_put = |path, etag: &str| {
        server.request("PUT", path).header("If-Match", etag).body(SMALL_ORGANISATION).send()
    };
    let current = get_etag(&server, DATA);
    for etag in [&stale, &format!("W/{current}"), "", "\"*\""] {
        send_put(DATA, etag).fails_with(412, "If-Match");
    }
    send_put("/graphs?default&dryRun=true", &stale).fails_with(412, "has changed");
    assert_eq!(server.select(USER_NAMES), ["ada", "bob", "carol"]);
    send_put(DATA, &format!("{stale}, {current}")).ok();
}

#[test]
fn an_etag_depends_on_the_graph_and_the_format_only() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let data_etag = get_etag(&server, DATA);
    build_note_put(&server, NOTES, 1).send();
    let etag = get_etag(&server, NOTES);
    assert_eq!(get_etag(&server, DATA), data_etag);
    sandbox.import("user\ncarol").succeeds();
    let replica = sandbox.serve(&[]);
    assert_eq!(get_etag(&replica, NOTES), etag);
    assert_eq!(get_etag(&replica, "/graphs?default&at=1"), data_etag);

    let cached = server.get(NOTES).header("If-None-Match", &format!("W/{etag}")).send();
    assert_eq!((cached.status, cached.header("ETag")), (304, Some(&*etag)));
    server.get(NOTES).header("If-Match", &data_etag).send().fails_with(412, "If-Match");
    let json_ld = server.get(NOTES).accept("application/ld+json").header("If-None-Match", &etag);
    let json_ld_etag = json_ld.send().ok().header("ETag").unwrap().to_owned();
    build_note_put(&server, NOTES, 2)
        .header("If-None-Match", &etag)
        .send()
        .fails_with(412, "exists");
    build_note_put(&server, NOTES, 2).header("If-Match", &json_ld_etag).send().ok();
    assert_ne!(get_etag(&server, NOTES), etag);
}

#[test]
fn a_wildcard_tests_whether_the_target_exists() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    for path in [NOTES, "/graphs/direct"] {
        let send_put = |header| build_note_put(&server, path, 1).header(header, "*").send();
        server.request("DELETE", path).header("If-Match", "*").send().fails_with(404, "no graph");
        send_put("If-Match").fails_with(412, "does not exist");
        assert_eq!(send_put("If-None-Match").status, 201);
        send_put("If-None-Match").fails_with(412, "exists");
        server.request("DELETE", path).header("If-Match", "*").send().ok();
    }
    // Without other sources `local` has no graph, yet a PUT to it would replace the data.
    let local = build_note_put(&server, &HR.replace("/hr", "/local"), 1);
    local.header("If-None-Match", "*").send().fails_with(412, "exists");
    for expected_status in [201, 412] {
        let request = server.request("PUT", "/api/v1/teams").body(json!({"name": "T"}).to_string());
        assert_eq!(request.header("If-None-Match", "*").send().status, expected_status);
    }
}

#[test]
fn other_writes_take_the_etag_of_the_graph_that_they_change() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    build_note_put(&server, NOTES, 1).send();
    let first_sync = server.post("/api/v1/import?source=hr", "text/csv", "user\ncarol");
    first_sync.header("If-None-Match", "*").send().ok();
    let (update, triple) = ("application/sparql-update", "<urn:a> <urn:b> <urn:c> .");
    for (graph, method, path, content_type, body) in [
        (DATA, "POST", "/api/v1/import", "text/csv", "user\ndan"),
        (DATA, "POST", "/api/v1/revisions/4/revert", "text/plain", ""),
        (
            DATA,
            "PUT",
            "/api/v1/assets/bulk",
            "application/json",
            r#"[{"type": "table", "name": "t"}]"#,
        ),
        (DATA, "POST", "/sparql", update, "INSERT DATA { <urn:a> <urn:b> 1 }"),
        (
            NOTES,
            "POST",
            "/sparql",
            update,
            "INSERT DATA { GRAPH <urn:example:notes> { <urn:a> <urn:b> 1 } }",
        ),
        (NOTES, "POST", "/api/v1/import?graph=urn:example:notes", "text/turtle", triple),
        (HR, "POST", "/api/v1/import?source=hr", "text/csv", "user\ncarol\neve"),
    ] {
        let etag = get_etag(&server, graph);
        let send_write = || {
            let request = server.request(method, path).header("Content-Type", content_type);
            request.header("If-Match", &etag).body(body).send()
        };
        assert_eq!(send_write().ok().json()["committed"], true, "{path}");
        send_write().fails_with(412, "has changed");
    }
    let etag = get_etag(&server, HR);
    let send_drop =
        || server.request("DELETE", "/api/v1/sources/hr").header("If-Match", &etag).send();
    send_drop().ok();
    send_drop().fails_with(404, "no source");
}

#[test]
fn exactly_one_of_several_concurrent_writers_succeeds() {
    let sandbox = Sandbox::new();
    let servers = [sandbox.serve(&[]), sandbox.serve(&[])];
    let race_writers = |header: &str, value: &str, first_number: usize| {
        let mut statuses: Vec<u16> = std::thread::scope(|scope| {
            let spawn_writer = |index: usize| {
                let request = build_note_put(&servers[index % 2], NOTES, first_number + index);
                scope.spawn(move || request.header(header, value).send().status)
            };
            let threads: Vec<_> = (0..6).map(spawn_writer).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        statuses.sort_unstable();
        statuses
    };
    assert_eq!(race_writers("If-None-Match", "*", 0), [201, 412, 412, 412, 412, 412]);
    let etag = get_etag(&servers[0], NOTES);
    assert_eq!(race_writers("If-Match", &etag, 10), [200, 412, 412, 412, 412, 412]);
}
