//! Axioms that the first release stored, and that cannot take effect.

use super::*;
use crate::decision::Resource;
use crate::formats::Document;
use crate::rdf::bundled;
use crate::store::write::build_entry;
use crate::store::{ImportOptions, Snapshot};

const PREFIXES: &str = "PREFIX : <urn:example:>
    PREFIX om: <https://open-metadata.org/schema/>
    PREFIX owl: <http://www.w3.org/2002/07/owl#>
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n";

/// Commits `axioms` without reasoning, and removes the format marker.
fn create_old_store(axioms: &str) -> Store {
    let store = Store::in_memory().unwrap();
    let data = r#":a a om:User, :Employee, :Contractor ; om:userName "sample.a" ; :login "other" .
        [] om:roleName "DataScientist" ; om:assignedToUser :a ."#;
    let document = Document::new("data.ttl", [PREFIXES, data].concat());
    store.import(&[document], &ImportOptions::default()).unwrap();
    let (name, marker) = format_marker();
    let mut changes = ChangeSet::adding(&bundled(&[PREFIXES, axioms].concat()));
    changes.graphs.insert(name, marker.inverse());
    let next = Snapshot { revision: 2, ..store.snapshot().unwrap().changed(&changes) };
    let entry = build_entry(&next, &changes, &WriteOptions::default()).unwrap();
    assert!(store.0.ledger.append(&entry, &[], store.epoch()).unwrap());
    store.snapshot().unwrap();
    store
}

#[test]
fn axioms_that_contradict_the_data_or_break_the_model_move_to_a_graph() {
    for axiom in
        [":Employee owl:disjointWith :Contractor .", ":login rdfs:subPropertyOf om:userName ."]
    {
        let store = create_old_store(axiom);
        store.migrate().unwrap();
        let snapshot = store.snapshot().unwrap();
        assert_eq!(snapshot.revision(), 3);
        assert!(
            snapshot.check("sample.a", "Read", Resource::of_type("table")).unwrap().is_allowed()
        );
        let moved = snapshot.model.graphs.get_or_empty(&Node::iri(REJECTED_AXIOMS_GRAPH));
        assert_eq!(moved.triples().count(), 1);
        assert!(snapshot.model.reasoning.schema.is_empty());
    }
}
