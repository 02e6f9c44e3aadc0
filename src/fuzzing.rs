//! What the targets in `fuzz/` call. Each panics on finding a fault.

use std::sync::LazyLock;

use crate::condition::{Condition, Expr};
use crate::{Document, Error, Format, ImportOptions, Store};

/// Any text gives an error, or a tree whose every part is itself a condition with the same calls.
pub fn condition(input: &[u8]) {
    fn check_parts(expr: &Expr, source: &str) {
        let part = Condition::parse(&source[expr.span.clone()]).expect("a part parses");
        assert_eq!(part.root.calls(), expr.calls());
        expr.operands().into_iter().for_each(|operand| check_parts(operand, source));
    }
    let source = String::from_utf8_lossy(input);
    match Condition::parse(&source) {
        Ok(condition) => check_parts(&condition.root, &source),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

/// Any text passes or is refused with a reason, and a comment before it changes neither.
pub fn guard(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let verdict = crate::sparql::complexity::check(&text).map_err(|error| error.to_string());
    let commented = crate::sparql::complexity::check(&format!("# ({{[ \"'<\n{text}"));
    assert_eq!(verdict.is_ok(), commented.is_ok(), "{verdict:?}");
}

/// Plain JSON and JSON-LD.
pub fn json(input: &[u8]) {
    import("input.json", input);
}

/// CSV.
pub fn csv(input: &[u8]) {
    import("input.csv", input);
}

/// Any document is refused as invalid, or imports into a store whose export imports again.
fn import(name: &str, input: &[u8]) {
    static EMPTY: LazyLock<Store> = LazyLock::new(|| Store::in_memory().expect("a store"));
    let documents = [Document::new(name, input.to_vec())];
    let dry_run = ImportOptions { dry_run: true, ..ImportOptions::default() };
    match EMPTY.import(&documents, &dry_run) {
        // A new store is slow to make, so only some of the accepted inputs get one.
        Ok(outcome) if outcome.added > 0 && crc32fast::hash(input).is_multiple_of(16) => {
            let store = Store::in_memory().expect("a store");
            store.import(&documents, &ImportOptions::default()).expect("as the dry run said");
            let mut export = Vec::new();
            let snapshot = store.snapshot().expect("a snapshot");
            snapshot.export(Format::Turtle, &mut export).expect("Turtle holds any graph");
            EMPTY.import(&[Document::new("export.ttl", export)], &dry_run).expect("its own export");
        }
        Ok(_) | Err(Error::Invalid(_) | Error::Conflict(_)) => {}
        Err(other) => panic!("bad input gave {other:?}"),
    }
}
