//! What holds on every route, and import and export over HTTP.

use crate::support::{SMALL_ORGANISATION, Sandbox, TOKEN, USER_NAMES, assert_contains};

#[test]
fn only_health_and_vocabulary_are_open() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    for (method, path) in [
        ("GET", "/sparql"),
        ("POST", "/sparql"),
        ("GET", "/api/v1/queries"),
        ("GET", "/api/v1/queries/unheld-roles"),
        ("POST", "/api/v1/import"),
        ("GET", "/api/v1/export"),
    ] {
        let reply = server.anonymous(method, path).send().fails_with(401, "Authorization: Bearer");
        assert_eq!(reply.header("WWW-Authenticate"), Some("Bearer"));
        server.anonymous(method, path).token(&TOKEN[1..]).send().fails_with(401, "not valid");
    }
    for (path, media_type, part) in [
        ("/healthz", "application/json", "ok"),
        ("/readyz", "application/json", "ok"),
        ("/ontology", "text/turtle", "om:includesPolicy"),
        ("/ontology", "application/rdf+xml", "includesPolicy"),
        ("/shapes", "text/turtle", "sh:NodeShape"),
        ("/shapes", "application/ld+json", "NodeShape"),
        ("/context/role.jsonld", "application/ld+json", "@context"),
    ] {
        let reply = server.anonymous("GET", path).accept(media_type).send().ok();
        assert_eq!((reply.media_type(), reply.revision()), (media_type, 1));
        assert_contains(&reply.body, part);
    }
}

#[test]
fn the_routers_own_errors_are_json_too() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    assert_eq!(server.get("/nowhere").send().fails_with(404, "/nowhere").revision(), 1);
    let reply = server.request("DELETE", "/sparql").send().fails_with(405, "DELETE");
    assert_contains(reply.header("Allow").unwrap(), "POST");
    server.request("DELETE", "/healthz").send().fails_with(405, "DELETE");
    server.get("/api/v1/queries/%FF").send().fails_with(400, "UTF-8");
    let large = vec![b' '; (16 << 20) + 1];
    server.post("/sparql", "application/sparql-query", large).send().fails_with(413, "too large");
}

#[test]
fn import_writes_only_when_asked_exactly() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let import = |options: &str, body: &str| {
        server.post(&format!("/api/v1/import{options}"), "text/turtle", body).send()
    };
    let start = server.get("/readyz").send().revision();
    let dry_run = import("?dryRun=true", SMALL_ORGANISATION).ok();
    assert_eq!((dry_run.revision(), &dry_run.json()["committed"]), (start, &false.into()));
    import("?dry_run=true", SMALL_ORGANISATION).fails_with(400, "did you mean dryRun?");
    import("?format=yaml", SMALL_ORGANISATION).fails_with(400, "unknown format");
    let refused =
        import("", &SMALL_ORGANISATION.replace("\"Read\"", "\"Raed\"")).fails_with(400, "Raed");
    assert_contains(refused.json()["problems"][0]["cause"].as_str().unwrap(), "Raed");
    assert!(server.select(USER_NAMES).is_empty());

    assert_eq!(import("", SMALL_ORGANISATION).ok().revision(), start + 1);
    assert_eq!(server.select(USER_NAMES), ["ada", "bob"]);
    let eve = r#"{"name": "eve"}"#;
    server.post("/api/v1/import?replace=true&kind=user", "application/json", eve).send().ok();
    assert_eq!(server.select(USER_NAMES), ["eve"]);
}

#[test]
fn export_equals_the_command_lines() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    for (format, media_type) in [
        ("turtle", "text/turtle"),
        ("jsonld", "application/ld+json"),
        ("ntriples", "application/n-triples"),
        ("rdfxml", "application/rdf+xml"),
        ("json", "application/json"),
    ] {
        let expected = sandbox.run(&["export", "--format", format]).succeeds();
        let export = || server.get("/api/v1/export");
        for request in [export().accept(media_type), export().param("format", format)] {
            let reply = request.send().ok();
            assert_eq!((reply.media_type(), &reply.body), (media_type, &expected));
        }
    }
    let canonical = server.get("/api/v1/export?canonical=true").send().ok().body;
    assert_eq!(canonical, sandbox.run(&["export", "--canonical"]).succeeds());
    server.get("/api/v1/export?canonical=true&format=json").send().fails_with(400, "ntriples");
    server.get("/api/v1/export").accept("image/png").send().fails_with(406, "text/turtle");
}

#[test]
fn min_revision_waits_for_a_bounded_time() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let at_least = |revision| server.get("/readyz").header("X-Min-Revision", revision).send();
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| at_least("2"));
        server.update("INSERT DATA { <urn:a> <urn:b> 1 }").ok();
        assert_eq!(waiting.join().unwrap().ok().revision(), 2);
    });
    at_least("3").fails_with(503, "the latest is 2");
    at_least("soon").fails_with(400, "X-Min-Revision");
}

#[test]
fn cors_admits_the_configured_origins_only() {
    const APP: &str = "https://app.example.com";
    const ALLOWED: &str = "Access-Control-Allow-Origin";
    let sandbox = Sandbox::new();
    let closed = sandbox.serve(&[]);
    assert_eq!(closed.query("ASK {}").header("Origin", APP).send().header(ALLOWED), None);

    let server = sandbox.serve(&["--cors-origin", "https://App.example.com/"]);
    let preflight = |origin| {
        let request = server.anonymous("OPTIONS", "/sparql").header("Origin", origin);
        request.header("Access-Control-Request-Method", "POST").send()
    };
    assert_eq!(preflight(APP).ok().header(ALLOWED), Some(APP));
    assert_contains(
        preflight(APP).header("Access-Control-Allow-Headers").unwrap(),
        "authorization",
    );
    assert_eq!(preflight("https://other.example.com").header(ALLOWED), None);
    let refused = server.anonymous("GET", "/sparql").header("Origin", APP).send();
    assert_eq!((refused.status, refused.header(ALLOWED)), (401, Some(APP)));
    sandbox.run(&["serve", "--cors-origin", "app.example.com"]).fails_with("write an origin");
}
