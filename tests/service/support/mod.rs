//! Runs the binary, and servers of it, in a folder that is removed afterwards.

mod client;
mod sandbox;
mod server;

pub use client::{Reply, Request};
pub use sandbox::{Run, Sandbox, in_shell};
pub use server::{Server, TOKEN};

/// Two users, of whom ada holds the role Reader.
pub const SMALL_ORGANISATION: &str = r#"
@prefix om: <https://open-metadata.org/schema/> .
@prefix : <https://example.com/> .
:ada a om:User ; om:userName "ada" ; om:email "ada@example.com" .
:bob a om:User ; om:userName "bob" ; om:email "bob@example.com" ; om:isBot true .
:reader a om:Role ; om:roleName "Reader" ; om:assignedToUser :ada ; om:hasRule :read .
:read a om:AccessRule ; om:ruleName "ReadTables" ; om:ruleEffect om:Allow ;
    om:ruleResources "table" ; om:ruleOperations "Read" .
"#;

/// Lists the users of [`SMALL_ORGANISATION`].
pub const USER_NAMES: &str = "SELECT ?name { ?user om:userName ?name } ORDER BY ?name";

/// The rows of a CSV result, without its header.
pub fn csv_rows(csv: &str) -> Vec<String> {
    csv.lines().skip(1).map(str::to_owned).collect()
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

/// A Turtle document with the usual prefixes, and `:` for example.com.
pub fn turtle(statements: &str) -> String {
    format!(
        "@prefix om: <https://open-metadata.org/schema/> . @prefix : <https://example.com/> .
         @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . {statements}"
    )
}

/// A folder of reference material beside the project. Without it, a test says that it skips.
pub fn shared(name: &str) -> Option<std::path::PathBuf> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    if !folder.exists() {
        skipped(&format!("the reference data {name} is absent"));
    }
    folder.exists().then_some(folder)
}

/// Written past the test runner's capture, so that a passing run shows it too.
pub fn skipped(reason: &str) {
    use std::io::Write;
    let thread = std::thread::current();
    let line = format!("skipped {}: {reason}\n", thread.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}
