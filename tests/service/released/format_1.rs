//! Format 1, with names and statements that a write would refuse today.

use serde_json::json;

use super::fixture::{Fixture, with_postgres_fixture, with_sqlite_fixture};
use crate::support::{assert_contains, turtle};

const LAST_REVISION: u64 = 2;

fn verify_store(fixture: &Fixture) {
    fixture.assert_same_data(LAST_REVISION);
    fixture.assert_same_answers();
    let findings = fixture.run_command(&["lint"], "");
    assert_eq!(findings.status, Some(1));
    for entity in ["user \"sample.zo", "team \"Caf", "asset \"shop.", "asset \"https:"] {
        assert_contains(&findings.stdout, &format!("ambiguous-name: {entity}"));
    }

    // Each of these touches something that could not be written today.
    let notes = r#":zoe om:description "A" . :zoe2 om:description "B" . :cafe2 om:description "C" .
        :cards2 om:description "D" . :shadow om:description "E" . :everyone om:description "F" .
        :plain om:description "G" . :pruning rdfs:comment "H" . :nothing rdfs:comment "I" ."#;
    let revision = fixture.import_revision(&[], &turtle(notes));
    fixture.assert_same_answers();
    fixture.run_command(&["revert", &revision.to_string()], "").succeeds();

    let server = fixture.start_server();
    fixture.assert_token_authenticates(&server, "sample.plain");
    let third = json!({"name": "sample.zo\u{EB}\u{200B}", "email": "third@example.com"});
    server.post_json("/api/v1/users", &third).fails_with(409, "already names");

    // Once one of a pair is renamed, the other answers to both spellings.
    fixture.import_revision(&[], &turtle(r#":zoe om:userName "sample.renamed" ."#));
    assert_eq!(fixture.check_access("sample.zo\u{EB}", "Trigger"), "allow");
}

#[test]
fn opens_on_sqlite() {
    with_sqlite_fixture(1, verify_store);
}

#[test]
fn opens_on_postgres() {
    with_postgres_fixture(1, verify_store);
}
