//! Files and bodies as people save and send them give the clean result, or the cause.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use crate::support::{Run, Sandbox, turtle};

const CHECK: &str = "/api/v1/permissions/check";
const QUESTION: &str =
    "{\"user\": \"zoé\",\n \"operation\": \"Read\", \"resource\": {\"type\": \"table\"}}\n";
const QUERY: &str = "# Who is it?\nASK { [] om:userName \"zoé\" ; om:description '''a\nb''' }\n";

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// The ways of saving a text that leave no doubt about it.
fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{FEFF}{text}");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    };
    let (head, tail) = text.as_bytes().split_at(text.len() / 2);
    vec![
        ("mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("blank lines, Ctrl-Z", format!("\n \n{text}\n\x1A").into()),
        ("gzip", gzip(text)),
        ("gzip in two members", [gzip(head), gzip(tail)].concat()),
        ("gzip of UTF-16", gzip(utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes))),
    ]
}

fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// An administrator whose name is not ASCII, and whose description has two lines.
fn zoe() -> String {
    turtle(":z om:userName \"zoé\" ; om:isAdmin true ; om:description \"\"\"a\nb\"\"\" .\n")
}

fn with_zoe() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import(&zoe()).succeeds();
    sandbox
}

#[test]
fn every_format_reads_the_same_however_it_is_saved_or_named() {
    let sandbox = Sandbox::new();
    let mut documents = vec![example("todo.ttl") + &zoe(), example("members.csv")];
    documents.iter().for_each(|text| drop(sandbox.import(text).succeeds()));
    for format in ["ntriples", "rdfxml", "jsonld", "json"] {
        documents.push(sandbox.run(&["export", "--format", format]).succeeds());
    }
    let server = sandbox.serve(&[]);
    let mut names = ["a.ttl", "a.JSON", "a", "a.csv.gz", "a.xml", "a.txt", "a.nt"].iter().cycle();
    let types =
        ["application/x-www-form-urlencoded", "text/csv", "application/json", "text/turtle"];
    let mut types = types.iter().chain(&["application/octet-stream"]).cycle();
    for text in &documents {
        for (form, bytes) in saved_forms(text) {
            let name = names.next().unwrap();
            sandbox.write(name, &bytes);
            let run = sandbox.run(&["import", name]);
            assert!(run.stdout.starts_with("no change"), "{form} as {name}: {run:?}");
            let reply = server.post("/api/v1/import", types.next().unwrap(), bytes).send().ok();
            assert_eq!(reply.json()["committed"], false, "{form}");
        }
    }
}

#[test]
fn queries_questions_and_bodies_read_the_same_however_they_are_saved() {
    let sandbox = with_zoe();
    let server = sandbox.serve(&[]);
    for (form, bytes) in saved_forms(QUERY) {
        sandbox.write("q.rq", &bytes);
        assert_eq!(sandbox.run(&["query", "q.rq"]).succeeds().trim(), "true", "{form}");
        let reply = server.post("/sparql", "application/sparql-query", bytes).send().ok();
        assert_eq!(reply.json()["boolean"], true, "{form}");
    }
    for (form, bytes) in saved_forms(QUESTION) {
        sandbox.write("batch", &bytes);
        assert_eq!(sandbox.run(&["check", "--batch", "batch"]).succeeds(), "allow\n", "{form}");
        let reply = server.post(CHECK, "application/x-www-form-urlencoded", bytes).send().ok();
        assert_eq!(reply.json()["allowed"], true, "{form}");
    }
    let evaluation = json!({"subject": {"type": "user", "id": "zoé"}, "action": {"name": "Read"},
        "resource": {"type": "table", "id": "t"}});
    for (form, bytes) in saved_forms(&format!("{evaluation:#}")) {
        let reply = server.post("/access/v1/evaluation", "application/json", bytes).send().ok();
        assert_eq!(reply.json()["decision"], true, "{form}");
    }
    for (form, bytes) in saved_forms("{\n\"name\": \"zoé\", \"email\": \"z@example.com\"}") {
        let reply = server.post("/api/v1/users", "application/json", bytes).send();
        assert_eq!(reply.status, 409, "{form}: {reply:?}");
    }
}

#[test]
fn a_key_set_is_decoded_like_any_file() {
    let sandbox = Sandbox::new();
    let options = ["--jwks=keys", "--jwt-issuer=i", "--jwt-audience=a"];
    for (_, bytes) in saved_forms(include_str!("auth/rsa.json")) {
        sandbox.write("keys", bytes);
        sandbox.serve(&options).get("/readyz").send().ok();
    }
    sandbox.write("keys", r#"{"keys": [], "keys": []}"#);
    Run::of(&mut sandbox.serve_command(&options), "").fails_with("appears twice");
}

#[test]
fn what_is_not_data_is_named() {
    let sandbox = with_zoe();
    let packed = gzip(example("todo.ttl"));
    let mut damaged = packed.clone();
    damaged[packed.len() - 6] ^= 1;
    for (bytes, cause) in [
        (&b"PK\x03\x04\x14\0"[..], "a spreadsheet (xlsx"),
        (b"\n<!DOCTYPE html>\n<html><body>Sign in", "an HTML page"),
        (b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR", "a binary file"),
        (&[0; 64], "a binary file"),
        (b"\xFF\xFE\0\0a\0\0\0", "UTF-32"),
        (&packed[..packed.len() / 2], "the gzip data is cut short"),
        (&packed[..packed.len() - 4], "the gzip data is cut short"),
        (&damaged, "the gzip data is damaged"),
    ] {
        sandbox.write("file.ttl", bytes);
        for command in [&["import"][..], &["query"], &["check", "--batch"]] {
            sandbox.run(&[command, &["file.ttl"]].concat()).fails_with(cause);
        }
    }
    let xml = sandbox.run(&["export", "--format", "rdfxml"]).succeeds();
    sandbox.import(xml.rsplit_once("</").unwrap().0).fails_with("cut short");
    for (text, cause) in [("// a\n{}", "no comments"), ("```json\n{}\n```", "Markdown fence")] {
        sandbox.write("a.json", text);
        sandbox.run(&["import", "a.json"]).fails_with(cause);
    }
}

#[test]
fn a_repeated_key_is_refused_wherever_json_is_read() {
    let sandbox = with_zoe();
    let server = sandbox.serve(&[]);
    let resource = r#"{"type": "table", "tags": ["PII"], "TAGS": []}"#;
    let question = format!(r#"{{"user": "zoé", "operation": "Read", "resource": {resource}}}"#);
    for (path, body) in [
        (CHECK, question.as_str()),
        (CHECK, r#"[{"resource": {"owners": {"name": "a", "name": "b"}}}]"#),
        ("/access/v1/evaluation", r#"{"subject": {"id": "a", "id": "zoé"}}"#),
        ("/api/v1/users", r#"{"name": "a", "isAdmin": false, "isAdmin": true}"#),
        ("/api/v1/import", r#"{"users": [{"name": "a", "isAdmin": false, " isadmin": true}]}"#),
        ("/api/v1/import", r#"{"@id": "urn:a", "@id": "urn:b"}"#),
        ("/api/v1/import", &turtle(r#":z om:extension '{"a": 1, "a": 2}' ."#)),
    ] {
        server.post(path, "application/json", body).send().fails_with(400, "appears twice");
    }
    sandbox.run_with_input(&["check", "--batch", "-"], &question).fails_with("appears twice");
    let owner = r#"--attribute=owners={"name": "a", "name": "b"}"#;
    sandbox.run(&["check", "zoé", "Read", "table", owner]).fails_with("appears twice");
    sandbox.import(r#"{"users": {"name": "a", "extension": {"id": 1, "ID": 2}}}"#).succeeds();
}

#[test]
fn sizes_count_after_decompression() {
    let sandbox = Sandbox::new();
    let text = format!("{}#{}", zoe(), "x".repeat(1200));
    sandbox.write("a", &text);
    sandbox.write("a.gz", gzip(&text));
    let import = |files: &[&str]| sandbox.run(&[&["import", "--max-import=2KiB"], files].concat());
    import(&["a.gz"]).succeeds();
    for files in [["a", "a"], ["a.gz", "a"], ["a.gz", "a.gz"]] {
        import(&files).fails_with("2.0 KiB (--max-import)");
    }
    let server = sandbox.serve(&["--max-import=1KiB", "--max-body=1KiB"]);
    let post = |path, coding, body: &str| {
        server.post(path, "application/json", gzip(body)).header("Content-Encoding", coding).send()
    };
    post("/api/v1/import", "gzip", &zoe()).ok();
    post("/api/v1/import", "gzip", &text).fails_with(413, "(--max-import)");
    post(CHECK, "gzip", &text).fails_with(413, "(--max-body)");
    post(CHECK, "br", QUESTION).fails_with(415, "Content-Encoding \"br\"");
}

#[test]
fn nesting_and_entities_are_bounded_and_the_ceilings_fit_the_stack() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&["--max-xml-nesting=4096"]);
    let post = |body: String| server.post("/api/v1/import?dryRun=true", "text/plain", body).send();
    let json_ld = |depth| {
        format!("{}1{}", r#"{"@type": "urn:t", "urn:p": "#.repeat(depth), "}".repeat(depth))
    };
    post(json_ld(127)).ok();
    post(json_ld(128)).fails_with(400, "127 levels (--max-json-nesting)");
    let term = |n: u32| (format!("t{n}"), json!(format!("t{}:", n + 1)));
    let chain: serde_json::Map<_, _> = (0..5000).map(term).collect();
    post(json!({"@context": chain, "@id": "urn:a", "urn:p": 1}).to_string()).ok();
    let shallow = ["import", "--max-json-nesting=3", "-"];
    sandbox.run_with_input(&shallow, &json_ld(4)).fails_with("deeper than 3 levels");

    let xml = |entities: &str, content: &str| {
        format!(
            "<!DOCTYPE r:RDF [{entities}]><r:RDF xmlns='urn:x:' \
             xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>{content}</r:RDF>"
        )
    };
    let nested = |pairs| xml("", &("<a><b>".repeat(pairs) + &"</b></a>".repeat(pairs)));
    post(nested(2047)).ok();
    post(nested(2048)).fails_with(400, "4096 levels (--max-xml-nesting)");
    let tenfold = |n| format!("<!ENTITY e{} \"{}\">", n + 1, format!("&e{n};").repeat(10));
    let entities =
        |levels| format!("<!ENTITY e0 \"ha\">{}", (0..levels).map(tenfold).collect::<String>());
    post(xml(&entities(2), "<a><b>&e2;</b></a>")).ok();
    post(xml(&entities(5), "")).fails_with(400, "(--max-xml-entity)");
    let many = xml(&entities(2), &"<a><b>&e2;</b></a>".repeat(20));
    sandbox
        .run_with_input(&["import", "--max-import=2KiB", "-"], &many)
        .fails_with("entities expand");
}
