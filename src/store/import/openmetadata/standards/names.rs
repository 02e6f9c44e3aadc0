//! The names that a node is given.

use super::is_one_of;
use crate::formats::read::Record;
use crate::rdf::Node;
use crate::rdf::vocab::short;

/// A context has one meaning for `name`, so a nested node gets the name property of the outer one.
pub(super) const NAMES: &str = "name roleName userName teamName tableName";

/// The one literal that these properties give. Of two, neither is chosen.
fn only_text<'a>(record: &'a Record, properties: &str) -> Option<&'a str> {
    let facts = record.facts.iter().filter(|fact| is_one_of(properties, &fact.predicate));
    let mut texts = facts.filter(|fact| fact.object.is_literal()).map(|fact| fact.object.value());
    texts.next().filter(|first| texts.all(|other| other == *first))
}

pub(super) fn qualified_name(record: &Record) -> Option<&str> {
    only_text(record, "fullyQualifiedName tagFQN")
}

pub(super) fn name(record: &Record) -> Option<&str> {
    let is_ambiguous =
        record.facts.iter().any(|f| is_one_of("fullyQualifiedName tagFQN", &f.predicate));
    let own = || only_text(record, "domainName tagName serviceName");
    only_text(record, NAMES)
        .or_else(own)
        .filter(|_| !is_ambiguous || qualified_name(record).is_some())
}

pub(super) fn has_parent(record: &Record) -> bool {
    let links = "parent hasParent parents parentDomain hasParentDomain subDomainOf";
    record.facts.iter().any(|fact| is_one_of(links, &fact.predicate))
}

pub(super) fn shown(node: &Node) -> String {
    if node.is_blank() { "a node without an IRI".to_owned() } else { short(node) }
}
