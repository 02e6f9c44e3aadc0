//! Text is decoded by its byte-order mark, its declared encoding or as UTF-8, and never by a guess.

use encoding_rs::WINDOWS_1250;
use serde_json::json;

use crate::support::{Run, Sandbox, assert_contains, turtle};

/// Windows-1252 decodes the Windows-1250 bytes of this tag without an error, as another tag.
const TAG: &str = "Dane.Płace";
const ASSETS: &str = "type,name,tags\ntable,pay,Dane.Płace\n";
const DENIED_QUESTION: &str = r#"{"user": "ada", "operation": "Read", "resource": {"type": "table", "tags": ["Dane.Płace"]}}"#;
const TAG_QUERY: &str = "SELECT DISTINCT ?tag { [] om:hasTag ?tag }";

fn encode_1250(text: &str) -> Vec<u8> {
    WINDOWS_1250.encode(text).0.into_owned()
}

fn encode_utf16le(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// A store in which ada may read every table that lacks [`TAG`].
fn create_sandbox() -> Sandbox {
    let sandbox = Sandbox::with_small_organisation();
    let role = json!({"type": "role", "name": "NoPay", "users": ["ada"], "rules": [{"name": "r",
        "effect": "Deny", "resources": ["table"], "operations": ["Read"],
        "condition": format!("matchAnyTag('{TAG}')")}]});
    sandbox.import(&role.to_string()).succeeds();
    sandbox
}

fn import_bytes(sandbox: &Sandbox, bytes: &[u8], options: &[&str]) -> Run {
    sandbox.write("file", bytes);
    sandbox.run(&[&["import", "file"], options].concat())
}

#[test]
fn undeclared_text_that_is_not_utf8_is_rejected_with_its_line_and_the_flag() {
    let sandbox = create_sandbox();
    for (bytes, line) in [
        (encode_1250(ASSETS), "line 2: "),
        (encode_1250(&ASSETS.replace('\n', "\r")), "line 2: "),
        ([ASSETS.as_bytes(), b"table,caf\xE9,A.b"].concat(), "line 3: "),
        (encode_utf16le(ASSETS), "line 1: "),
        (encode_utf16le("user\nada\n"), "line 1: "),
        (b"\xFF\xFEu\0s\0e".to_vec(), "line 1: "),
    ] {
        let run = import_bytes(&sandbox, &bytes, &[]);
        assert_contains(&run.stderr, line);
        run.fails_with("--encoding");
    }
    import_bytes(&sandbox, &encode_1250(ASSETS), &["--encoding=us-ascii"]).fails_with("line 2: ");
    import_bytes(&sandbox, b"user\nada", &["--encoding=klingon"]).fails_with("unknown encoding");
    assert!(sandbox.select(TAG_QUERY, &[]).is_empty());
}

#[test]
fn a_byte_order_mark_and_an_xml_declaration_override_the_flag() {
    let sandbox = create_sandbox();
    import_bytes(&sandbox, &encode_1250(ASSETS), &["--encoding=windows-1250"]).succeeds();
    assert_eq!(sandbox.run(&["check", "ada", "Read", "table", "pay"]).stdout, "deny\n");
    let xml = sandbox.run(&["export", "--format", "rdfxml"]).succeeds();
    let declare_encoding = |label| {
        format!("<?xml version='1.0' encoding='{label}'?>{}", xml.split_once("?>").unwrap().1)
    };
    for (bytes, label) in [
        (encode_utf16le(ASSETS), "utf-16le"),
        (encode_utf16le(&format!("\u{FEFF}{ASSETS}")), "windows-1252"),
        (format!("\u{FEFF}{ASSETS}").into(), "windows-1252"),
        (encode_1250(&declare_encoding("windows-1250")), "windows-1252"),
        (declare_encoding("utf-16").into(), "windows-1252"),
    ] {
        let run = import_bytes(&sandbox, &bytes, &["--strict", "--encoding", label]);
        assert_contains(&run.succeeds(), "no change");
    }
    for (label, expected) in [("UTF-8", "XML declaration"), ("klingon", "unknown encoding")] {
        import_bytes(&sandbox, &encode_1250(&declare_encoding(label)), &[]).fails_with(expected);
    }
    // The Windows-1250 bytes of this name are also valid UTF-8.
    import_bytes(&sandbox, &encode_1250("user\nPÓŁ"), &["--encoding=cp1250"]).succeeds();
    assert_eq!(sandbox.select("SELECT ?user { ?user om:userName 'PÓŁ' }", &[]).len(), 1);
}

#[test]
fn every_command_that_reads_files_takes_the_flag() {
    let sandbox = create_sandbox();
    let test_file = "cases: [{user: ada, operation: Read, \
        resource: {type: table, tags: [Dane.Płace]}, expect: deny}]";
    for (arguments, content, expected_status) in [
        (&["check", "--batch"][..], DENIED_QUESTION, 1),
        (&["query"], "ASK { [] om:hasTag 'ł' }", 0),
        (&["test"], test_file, 0),
        (&["export", "--context"], r#"{"płace": "urn:example:pay"}"#, 0),
        (&["lint"], "user\nŁucja", 0),
        (&["prove"], "user\nŁucja", 0),
        (&["validate"], "user\nŁucja", 0),
    ] {
        sandbox.write("file.txt", encode_1250(content));
        sandbox.run(&[arguments, &["file.txt"]].concat()).fails_with("--encoding");
        let run = sandbox.run(&[arguments, &["file.txt", "--encoding=windows-1250"]].concat());
        assert_eq!(run.status, Some(expected_status), "{arguments:?}: {run:?}");
    }
}

#[test]
fn http_bodies_are_decoded_by_their_charset() {
    let sandbox = create_sandbox();
    let server = sandbox.serve(&[]);
    let asset = json!({"type": "table", "name": "rest", "tags": [TAG]}).to_string();
    let update = format!("INSERT {{ ?s rdfs:label '{TAG}' }} WHERE {{ ?s om:hasTag '{TAG}' }}");
    let shapes = turtle(":a <http://www.w3.org/ns/shacl#targetNode> :b ; rdfs:label 'ł' .");
    let evaluation = json!({"subject": {"type": "user", "id": "ada"}, "action": {"name": "Read"},
        "resource": {"type": "table", "id": "t", "properties": {"tags": [TAG]}}});
    for (path, media_type, content, expected) in [
        ("/api/v1/import", "text/csv", ASSETS, "\"created\":1"),
        ("/graphs?default", "text/csv", ASSETS, "\"committed\":false"),
        ("/api/v1/assets", "application/json", &asset, TAG),
        ("/sparql", "application/sparql-update", &update, "\"committed\":true"),
        ("/api/v1/permissions/check", "application/json", DENIED_QUESTION, "\"deny\""),
        ("/access/v1/evaluation", "application/json", &evaluation.to_string(), "false"),
        ("/api/v1/export", "application/json", r#"{"płace": "urn:example:pay"}"#, "płace"),
        ("/api/v1/validate", "text/turtle", &shapes, "conforms"),
    ] {
        server.post(path, media_type, encode_1250(content)).send().fails_with(400, "charset");
        let content_type = format!("{media_type}; charset=\"Windows-1250\"");
        let request = server.post(path, &content_type, encode_1250(content));
        assert_contains(&request.send().body, expected);
    }
    for path in ["/api/v1/import", "/graphs?default"] {
        let request = server.post(path, "text/csv; charset=ISO-8859-1", encode_1250(ASSETS));
        assert_eq!(
            request.param("encoding", "windows-1250").send().ok().json()["committed"],
            false
        );
    }
    assert_eq!(server.select(TAG_QUERY), [TAG]);
}
