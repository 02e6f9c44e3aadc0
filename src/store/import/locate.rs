//! Traces a fault in the merged graph back to the file and place it came from.

use std::cell::OnceCell;

use foldhash::HashMap;

use crate::formats::read::{Place, Statements};
use crate::model::Fault;
use crate::rdf::Node;
use crate::store::write::Locator;

/// `nodes` holds the node that each record became.
pub fn locator(statements: Statements, nodes: Vec<Node>) -> Locator {
    let records_of: OnceCell<HashMap<Node, Vec<usize>>> = OnceCell::new();
    Box::new(move |fault, problem| {
        let records_of = records_of.get_or_init(|| {
            let mut records_of: HashMap<Node, Vec<usize>> = HashMap::default();
            for (at, node) in nodes.iter().enumerate() {
                records_of.entry(node.clone()).or_default().push(at);
            }
            records_of
        });
        let positions = records_of.get(&fault.subject).map_or(&[][..], Vec::as_slice);
        match place(&statements, positions, fault) {
            Some(place) => statements.sources.locate(place, problem),
            None => problem,
        }
    })
}

/// The very fact if there is one, else the last with that property, else the node's first record.
fn place(statements: &Statements, positions: &[usize], fault: &Fault) -> Option<Place> {
    let records = || positions.iter().map(|at| &statements.records[*at]);
    let facts = || {
        let all = records().filter(|record| record.reference.is_none()).flat_map(|r| &r.facts);
        all.filter(|fact| Some(&fact.predicate) == fault.predicate.as_ref())
    };
    let fact = facts().find(|fact| Some(&fact.object) == fault.object.as_ref());
    let record = records().min_by_key(|record| record.reference.is_some());
    fact.or_else(|| facts().next_back())
        .map(|fact| fact.place)
        .or(record.map(|record| record.place))
}
