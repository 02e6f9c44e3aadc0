//! Checks the encoder against the bytes that released versions stored.

use std::path::Path;

use super::{encode, open};
use crate::rdf::Interner;

#[test]
fn reencoding_a_released_revision_gives_the_same_chunks() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    for (format, last_revision) in [(1, 2), (2, 8), (3, 4)] {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("released.db");
        std::fs::copy(fixtures.join(format!("format-{format}/sqlite.store")), &path).unwrap();
        let ledger = open(path.to_str().unwrap(), false).unwrap();
        assert_eq!(ledger.head().unwrap(), Some(last_revision));
        let result = ledger.read(0..=last_revision, &mut |entry| {
            let changes = ledger.changes(&entry, &mut Interner::default())?;
            let revision = entry.revision.number;
            assert!(encode(&changes)? == entry.chunks, "format {format}, revision {revision}");
            Ok(())
        });
        result.unwrap();
    }
}
