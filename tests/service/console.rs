//! The console's sign-in and guards, over HTTP. Its pages are tested in a browser, under `clients`.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::support::{Reply, Request, Sandbox, Server, TOKEN, assert_contains};

const SIGN_IN: &str = "/console/sign-in";
const QUESTION: &str = "/?user=sample.engineer&operation=Read&type=table";

/// A cookie, with the CSRF token that goes with it.
struct Browser<'a> {
    server: &'a Server,
    cookie: String,
    csrf: String,
}

fn cookie_of(reply: &Reply) -> String {
    reply.header("Set-Cookie").unwrap().split(';').next().unwrap().to_owned()
}

fn csrf_of(page: &Reply) -> String {
    page.body.split("name=\"csrf\" value=\"").nth(1).unwrap().split('"').next().unwrap().to_owned()
}

impl<'a> Browser<'a> {
    fn at_the_form(server: &'a Server) -> Self {
        let form = server.anonymous("GET", SIGN_IN).send().ok();
        Self { server, cookie: cookie_of(&form), csrf: csrf_of(&form) }
    }

    fn signed_in(server: &'a Server, token: &str) -> Self {
        let cookie =
            cookie_of(&Self::at_the_form(server).post(SIGN_IN, &[("token", token)]).send());
        let start = server.anonymous("GET", "/").header("Cookie", &cookie).send().ok();
        Self { server, cookie, csrf: csrf_of(&start) }
    }

    fn request(&self, method: &str, path: &str) -> Request {
        self.server.anonymous(method, path).header("Cookie", &self.cookie)
    }

    fn get(&self, path: &str) -> Reply {
        self.request("GET", path).send()
    }

    fn post(&self, path: &str, fields: &[(&str, &str)]) -> Request {
        self.request("POST", path).form(&[fields, &[("csrf", &self.csrf)]].concat())
    }

    /// Like [`Self::post`], as `multipart/form-data`.
    fn post_multipart(&self, path: &str, fields: &[(&str, &str)]) -> Request {
        let mut body = String::new();
        for (name, value) in [fields, &[("csrf", &self.csrf)]].concat() {
            body += &format!(
                "--b\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n"
            );
        }
        let request = self.request("POST", path).body(body + "--b--\r\n");
        request.header("Content-Type", "multipart/form-data; boundary=b")
    }
}

fn example() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import(include_str!("../../examples/organisation.ttl")).succeeds();
    sandbox
}

#[test]
fn signing_in_sets_a_guarded_cookie_and_leads_back_only_to_the_console() {
    let server = Sandbox::new().serve(&["--demo"]);
    let detour = server.anonymous("GET", "/console/lint?code=never-true").send();
    let wanted = "/console/sign-in?next=%2Fconsole%2Flint%3Fcode%3Dnever-true";
    assert_eq!((detour.status, detour.header("Location")), (303, Some(wanted)));

    let form = Browser::at_the_form(&server);
    for (next, location) in [
        (QUESTION, QUESTION),
        ("/console/lint", "/console/lint"),
        ("//example.com", "/"),
        ("/\\example.com", "/"),
        ("https://example.com/", "/"),
        ("/console/\r\nX: y", "/"),
    ] {
        let reply = form.post(SIGN_IN, &[("token", TOKEN), ("next", next)]).send();
        assert_eq!((reply.status, reply.header("Location")), (303, Some(location)));
        assert!(reply.header("Set-Cookie").unwrap().ends_with("; Path=/; HttpOnly; SameSite=Lax"));
    }
    let refused = form.post(SIGN_IN, &[("token", "not-a-token")]).send();
    assert_eq!((refused.status, refused.header("Set-Cookie")), (401, None));
    assert!(!refused.body.contains("not-a-token"));
}

#[test]
fn behind_https_the_cookie_is_secure_and_links_keep_the_prefix() {
    let server = Sandbox::new().serve(&["--demo", "--public-url", "https://example.com/authz"]);
    let request = Browser::at_the_form(&server).post(SIGN_IN, &[("token", TOKEN)]);
    let reply = request.header("Origin", "https://example.com").send();
    assert_eq!(reply.header("Location"), Some("/authz/"));
    assert_contains(
        reply.header("Set-Cookie").unwrap(),
        "Path=/authz/; HttpOnly; SameSite=Lax; Secure",
    );
    let page = Browser::signed_in(&server, TOKEN).get(QUESTION).ok().body;
    for attribute in [" href=\"/", " src=\"/", " action=\"/", " data-suggest=\"/"] {
        assert_contains(&page, attribute);
        assert!(page.split(attribute).skip(1).all(|rest| rest.starts_with("authz/")), "{page}");
    }
}

#[test]
fn the_cookie_is_secure_however_https_is_written() {
    let server = Sandbox::new().serve(&["--demo", "--public-url", "HTTPS://example.com"]);
    let reply = Browser::at_the_form(&server).post(SIGN_IN, &[("token", TOKEN)]).send();
    assert_contains(reply.header("Set-Cookie").unwrap(), "; Secure");
}

#[test]
fn a_form_needs_its_own_token_and_origin() {
    let server = Sandbox::new().serve(&["--demo"]);
    let (form, session) = (Browser::at_the_form(&server), Browser::signed_in(&server, TOKEN));
    let fields = [("token", TOKEN), ("query", "ASK {}")];
    for (browser, other, path, status) in [
        (&form, &session, SIGN_IN, 303),
        (&session, &form, "/console/sparql", 200),
        (&session, &form, "/console/sign-out", 303),
    ] {
        for forged in [
            browser.request("POST", path).form(&fields),
            browser.request("POST", path).form(&[fields[0], fields[1], ("csrf", &other.csrf)]),
            browser.post(path, &fields).header("Origin", "https://example.com"),
            browser.post(path, &fields).header("Origin", "null"),
            browser.post(path, &fields).header("Sec-Fetch-Site", "same-site"),
        ] {
            let reply = forged.send();
            assert_eq!((reply.status, reply.header("Set-Cookie")), (403, None), "{path}");
        }
        let own = format!("http://{}", server.address);
        assert_eq!(browser.post(path, &fields).header("Origin", &own).send().status, status);
    }
}

#[test]
fn the_cookie_opens_no_api_route_and_ends_with_its_token() {
    let sandbox = example();
    let token = sandbox.run(&["token", "create", "sample.admin"]).succeeds();
    let server = sandbox.serve(&[]);
    let browser = Browser::signed_in(&server, token.trim());
    for path in ["/api/v1/roles", "/api/v1/export", "/sparql?query=ASK%7B%7D", "/metrics"] {
        browser.get(path).fails_with(401, "Authorization");
    }
    sandbox.run(&["token", "revoke", token.trim()]).succeeds();
    assert_eq!(browser.get("/").status, 303);
}

#[test]
fn pages_and_their_errors_carry_the_security_headers() {
    let server = Sandbox::new().serve(&["--demo"]);
    let browser = Browser::signed_in(&server, TOKEN);
    for (path, status) in [
        (SIGN_IN, 200),
        (QUESTION, 200),
        ("/?user=a&operation=Raed&type=table", 400),
        ("/?user=a&operation=Read&type=table&nmae=b", 400),
        ("/?user=a&operation=Read&type=table&at=0", 400),
        ("/console/history/0", 200),
        ("/console/history/99", 404),
        ("/console/open?iri=urn:example:none", 404),
        ("/console/no-such-page", 404),
    ] {
        let reply = browser.get(path);
        assert_eq!((reply.status, reply.media_type()), (status, "text/html"), "{path}");
        let policy = reply.header("Content-Security-Policy").unwrap();
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
        assert_contains(policy, "frame-ancestors 'none'");
        assert_eq!(reply.header("Cache-Control"), Some("no-store"));
        assert_eq!(reply.header("Referrer-Policy"), Some("same-origin"));
    }
}

#[test]
fn the_demos_link_signs_in_and_takes_no_real_token() {
    let demo = Sandbox::new().serve(&["--demo"]);
    let line = demo.log_until("open the console").pop().unwrap();
    assert!(!line.contains(TOKEN));
    let path = line.split_once(&demo.address).unwrap().1;
    let cookie = cookie_of(&demo.anonymous("GET", path).send());
    demo.anonymous("GET", "/console/lint").header("Cookie", &cookie).send().ok();

    let sandbox = Sandbox::new();
    let (real, with_token) = (sandbox.serve(&[]), format!("/console/demo?key={TOKEN}"));
    for (server, path) in [(&demo, with_token.as_str()), (&real, &with_token), (&real, path)] {
        let reply = server.anonymous("GET", path).send();
        assert_eq!((reply.status, reply.header("Set-Cookie")), (404, None));
    }
}

#[test]
fn a_check_is_in_the_decision_log() {
    let sandbox = example();
    let server = sandbox.serve(&["--decision-log", "decisions"]);
    Browser::signed_in(&server, TOKEN).get(QUESTION).ok();
    let log = std::fs::read_to_string(sandbox.path("decisions")).unwrap();
    let line: Value = serde_json::from_str(&log).unwrap();
    assert_eq!([&line["caller"], &line["user"]], ["admin", "sample.engineer"]);
}

#[test]
fn a_check_calls_a_resource_unknown_only_if_the_engine_did_not_find_it() {
    let server = Sandbox::new().serve(&["--demo"]);
    let browser = Browser::signed_in(&server, TOKEN);
    let asset = server.get("/api/v1/assets/name/table/warehouse.sales.orders").send().ok().json();
    for (name, is_unknown) in [
        ("warehouse.sales.orders", false),
        (" Warehouse.Sales.Orders ", false),
        (asset["id"].as_str().unwrap(), false),
        (asset["iri"].as_str().unwrap(), false),
        ("warehouse.sales.none", true),
        ("", false),
    ] {
        let page = browser.request("GET", QUESTION).param("name", name).send().ok().body;
        assert_eq!(page.contains("of this name is stored"), is_unknown, "{name:?}");
    }
}

#[test]
fn a_visitor_without_rights_is_refused_what_the_api_refuses() {
    let sandbox = example();
    sandbox.import(r#"{"users": [{"name": "sample.idle", "isBot": true}]}"#).succeeds();
    let token = sandbox.run(&["token", "create", "sample.idle"]).succeeds();
    let server = sandbox.serve(&[]);
    let browser = Browser::signed_in(&server, token.trim());
    for path in [
        QUESTION,
        "/console/sparql",
        "/console/history",
        "/console/history/1",
        "/console/lint",
        "/console/guardrails",
    ] {
        assert_eq!(browser.get(path).status, 403, "{path}");
    }
    for download in [&[][..], &[("download", "csv")]] {
        let fields = [download, &[("query", "ASK {}")]].concat();
        assert_eq!(browser.post("/console/sparql", &fields).send().status, 403);
    }
    let iri = server.select("SELECT ?u { ?u om:userName 'sample.engineer' }").pop().unwrap();
    let open =
        |browser: &Browser| browser.request("GET", "/console/open").param("iri", &iri).send();
    assert_eq!(open(&browser).status, 404);
    let opened = open(&Browser::signed_in(&server, TOKEN));
    assert_contains(opened.header("Location").unwrap(), "/console/users/");
}

#[test]
fn the_editor_runs_no_update() {
    let server = Sandbox::new().serve(&["--demo"]);
    let update = [("query", "INSERT DATA { <urn:example:a> rdfs:label 'A' }")];
    let reply = Browser::signed_in(&server, TOKEN).post("/console/sparql", &update).send();
    assert_eq!(reply.status, 400);
    assert!(!server.ask("ASK { <urn:example:a> ?p ?o }"));
}

#[test]
fn only_a_browser_gets_the_ontology_as_a_page() {
    let server = Sandbox::new().serve(&["--demo"]);
    for (accept, media_type) in [
        ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "text/html"),
        ("*/*", "text/turtle"),
        ("text/html, image/gif, */*; q=.2", "text/turtle"),
        ("text/turtle, application/xhtml+xml;q=0.5", "text/turtle"),
    ] {
        let reply = server.anonymous("GET", "/ontology").accept(accept).send().ok();
        assert_eq!((reply.media_type(), reply.header("Vary")), (media_type, Some("Accept")));
    }
}

/// The targets of the home page's suggested questions.
fn suggested_questions(home: &str) -> Vec<String> {
    let links = home.split("href=\"").filter_map(|rest| rest.split('"').next());
    links.filter(|url| url.starts_with("/?")).map(|url| url.replace("&amp;", "&")).collect()
}

#[test]
fn the_home_page_guides_an_empty_store_and_follows_its_changes() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let browser = Browser::signed_in(&server, TOKEN);
    let empty = browser.get("/").ok().body;
    assert_contains(&empty, "no users or assets yet");
    assert_contains(&empty, "<strong>0</strong> users");
    assert!(suggested_questions(&empty).is_empty());

    sandbox.import(include_str!("../../examples/organisation.ttl")).succeeds();
    let home = browser.get("/").ok().body;
    assert!(!home.contains("no users or assets yet"));
    for plural in ["roles", "policies", "users", "teams", "assets"] {
        let list = server.anonymous("GET", &format!("/api/v1/{plural}")).token(TOKEN).send().ok();
        let total = &serde_json::from_str::<Value>(&list.body).unwrap()["paging"]["total"];
        assert_contains(&home, &format!("<strong>{total}</strong> {plural}"));
    }
    assert_contains(&home, "href=\"/console/history/1\"");
    let questions = suggested_questions(&home);
    assert_eq!(questions.len(), 4);
    for question in questions {
        let answer = browser.get(&question).ok().body;
        assert_contains(&answer, "Answered at revision");
        assert!(!answer.contains("nothing is known about it"), "{question}");
    }
    assert_contains(&browser.get("/console/check").ok().body, "Check access");

    sandbox.run(&["compact", "--before", "1"]).succeeds();
    assert_contains(&browser.get("/").ok().body, "Recent changes");
}

#[test]
fn the_home_page_shows_only_what_the_caller_may_read() {
    let sandbox = example();
    sandbox.import(r#"{"users": [{"name": "sample.idle", "isBot": true}]}"#).succeeds();
    let token = sandbox.run(&["token", "create", "sample.idle"]).succeeds();
    let server = sandbox.serve(&[]);
    // The administrator goes first, to fill the caches.
    let full = Browser::signed_in(&server, TOKEN).get("/").ok().body;
    let browser = Browser::signed_in(&server, token.trim());
    let home = browser.get("/").ok().body;
    for hidden in ["sample.admin", "warehouse", "Lint findings", "Recent changes"] {
        assert_contains(&full, hidden);
        assert!(!home.contains(hidden), "{hidden}");
    }
    assert_contains(&home, "<strong>0</strong> assets");
    let questions = suggested_questions(&home);
    assert_eq!(questions.len(), 4);
    for question in questions {
        assert_contains(&browser.get(&question).ok().body, "sample.idle may not");
    }
}

#[test]
fn the_import_form_decodes_with_the_given_encoding() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let browser = Browser::signed_in(&server, TOKEN);
    let content = BASE64_STANDARD.encode(b"user\n\xA3ucja\n");
    let submit_form = |encoding| {
        let fields = [("content", &*content), ("encoding", encoding), ("confirm", "0")];
        browser.post_multipart("/console/import", &fields).send()
    };
    assert_contains(&submit_form("").body, "is not valid UTF-8");
    assert_eq!(submit_form("windows-1250").status, 303);
    assert!(server.ask("ASK { [] om:userName 'Łucja' }"));
}

#[test]
fn a_form_submission_with_a_failing_precondition_writes_nothing() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[]);
    let browser = Browser::signed_in(&server, TOKEN);
    let fields = [("content", &*BASE64_STANDARD.encode("user\nada\n")), ("confirm", "0")];
    for (header, value) in [("If-Match", "\"stale\""), ("If-None-Match", "*")] {
        let reply = browser.post_multipart("/console/import", &fields).header(header, value).send();
        assert_eq!((reply.status, reply.revision()), (412, 0));
    }
}
