//! Format 2: sources, a named graph, copies in `local`, a locked-out user and a leaver.

use super::fixture::{Fixture, with_postgres_fixture, with_sqlite_fixture};

const LAST_REVISION: u64 = 8;

fn verify_store(fixture: &Fixture) {
    fixture.assert_same_data(LAST_REVISION);
    fixture.assert_same_dataset(LAST_REVISION);
    fixture.assert_same_answers();
    fixture.assert_token_authenticates(&fixture.start_server(), "sample.reader");

    let people = include_str!("../../fixtures/format-2/people.csv");
    let people = format!("{people}sample.joiner,sample.joiner@example.com,Finance\n");
    fixture.import_revision(&["--source", "directory", "--format", "csv"], &people);
    assert_eq!(fixture.check_access("sample.joiner", "Read"), "allow");
    // The sync lists sample.locked, and must not end that user's lock-out.
    fixture.assert_same_answers();
}

#[test]
fn opens_on_sqlite() {
    with_sqlite_fixture(2, verify_store);
}

#[test]
fn opens_on_postgres() {
    with_postgres_fixture(2, verify_store);
}
