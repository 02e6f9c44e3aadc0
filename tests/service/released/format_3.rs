//! Format 3: sources, axioms in force, entailed users and guardrails.

use super::fixture::{Fixture, with_postgres_fixture, with_sqlite_fixture};
use crate::support::{assert_contains, turtle};

const LAST_REVISION: u64 = 4;

fn verify_store(fixture: &Fixture) {
    fixture.assert_same_data(LAST_REVISION);
    fixture.assert_same_dataset(LAST_REVISION);
    fixture.assert_same_answers();
    fixture.assert_token_authenticates(&fixture.start_server(), "sample.employee");
    assert_guardrails_are_enforced(fixture);

    // The stored axioms apply to new facts.
    let contractor = r#"@prefix hr: <urn:example:hr:> . hr:joiner hr:login "sample.joiner" ;
        hr:worksIn <https://example.com/finance> ; hr:suppliedBy hr:agency ."#;
    fixture.import_revision(&["--source", "agency"], contractor);
    assert_eq!(fixture.check_access("sample.joiner", "Read"), "allow");
    assert_eq!(fixture.check_access("sample.joiner", "ViewSampleData"), "deny");

    // The shape with `om:enforced false` only warns.
    let team = fixture.run_command(&["import", "-"], r#"{"teams": [{"name": "Sales"}]}"#);
    assert_contains(&team.stderr, "TeamHasDescription");
    team.succeeds();
    fixture.assert_same_answers();
}

fn assert_guardrails_are_enforced(fixture: &Fixture) {
    for (statements, guardrail) in [
        ("<urn:example:hr:contractor> om:isAdmin true .", "ExternalsNeverDelete"),
        ("<urn:example:hr:auditor> om:hasRole <https://example.com/reader> .", "ReadOrAudit"),
        (":long a om:Team ; om:teamName 'NameOfMoreThan20Characters' .", "ShortTeamName"),
    ] {
        fixture.run_command(&["import", "-"], &turtle(statements)).fails_with(guardrail);
    }
}

#[test]
fn opens_on_sqlite() {
    with_sqlite_fixture(3, verify_store);
}

#[test]
fn opens_on_postgres() {
    with_postgres_fixture(3, verify_store);
}
