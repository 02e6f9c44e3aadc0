//! An entity's IRI in a browser. The pages themselves are tested in Chromium, in `tests/clients`.

use crate::support::Sandbox;

const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

#[test]
fn an_iri_leads_a_browser_to_the_page_whether_or_not_the_entity_exists() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&["--public-url", "http://127.0.0.1/authz"]);
    let role = server.get("/api/v1/roles/name/Reader").send().ok().json();
    let known = format!("roles/{}", role["id"].as_str().unwrap());
    let open = |path| server.anonymous("GET", &format!("/api/v1/{path}")).accept(BROWSER).send();
    for entity in [&known, "roles/none", "policies/none", "users/a%20b", "teams/0", "assets/0"] {
        let (reply, page) = (open(entity), format!("/authz/console/{entity}"));
        assert_eq!((reply.status, reply.header("Location")), (303, Some(&*page)));
    }
    open("roles").fails_with(401, "send a token");
}

#[test]
fn api_clients_are_not_sent_to_the_console() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    let role = server.get("/api/v1/roles/name/Reader").send().ok().json();
    let path = format!("/api/v1/roles/{}", role["id"].as_str().unwrap());
    for accept in ["*/*", "text/*", "application/json, text/html", "text/turtle, text/html;q=0.5"] {
        server.anonymous("GET", &path).accept(accept).send().fails_with(401, "send a token");
    }
    server.anonymous("DELETE", &path).accept(BROWSER).send().fails_with(401, "send a token");
    assert_eq!(server.get(&path).accept(BROWSER).send().ok().media_type(), "application/json");
}
