//! Which triples are axioms, or parts of one.

use std::sync::LazyLock;

use foldhash::HashSet;

use crate::rdf::{Graph, Node, Triple, vocab};

const APPLIED_PROPERTIES: &str = "rdfs:domain rdfs:range rdfs:subClassOf rdfs:subPropertyOf \
    owl:equivalentProperty owl:inverseOf owl:propertyChainAxiom owl:propertyDisjointWith \
    owl:equivalentClass owl:disjointWith owl:intersectionOf owl:unionOf owl:oneOf \
    owl:someValuesFrom owl:allValuesFrom owl:hasValue";
const OTHER_PROPERTIES: &str = "owl:imports owl:complementOf owl:disjointUnionOf owl:hasKey \
    owl:hasSelf owl:cardinality owl:minCardinality owl:maxCardinality owl:qualifiedCardinality \
    owl:minQualifiedCardinality owl:maxQualifiedCardinality owl:members owl:distinctMembers \
    owl:differentFrom owl:withRestrictions owl:datatypeComplementOf owl:onProperties \
    owl:assertionProperty http://www.w3.org/2003/11/swrl#head";
/// These say nothing by themselves.
const PARTS: &str = "owl:onProperty owl:onClass rdf:first rdf:rest";
const APPLIED_CLASSES: &str = "owl:SymmetricProperty owl:TransitiveProperty";
const OTHER_CLASSES: &str = "owl:FunctionalProperty owl:InverseFunctionalProperty \
    owl:AsymmetricProperty owl:ReflexiveProperty owl:IrreflexiveProperty";

/// A term of the rule table or of the lists above.
pub fn term(word: &str) -> Node {
    vocab::expand(word).unwrap_or_else(|| Node::iri(word))
}

fn terms(lists: &[&str]) -> HashSet<Node> {
    lists.iter().flat_map(|list| list.split_ascii_whitespace()).map(term).collect()
}

pub fn is_schema_property(predicate: &Node) -> bool {
    static PROPERTIES: LazyLock<HashSet<Node>> =
        LazyLock::new(|| terms(&[APPLIED_PROPERTIES, OTHER_PROPERTIES, PARTS]));
    PROPERTIES.contains(predicate)
}

pub fn is_schema(predicate: &Node, object: &Node) -> bool {
    static CLASSES: LazyLock<HashSet<Node>> =
        LazyLock::new(|| terms(&[APPLIED_CLASSES, OTHER_CLASSES]));
    if *predicate == vocab::TYPE { CLASSES.contains(object) } else { is_schema_property(predicate) }
}

pub fn is_part(triple: &Triple) -> bool {
    static PROPERTIES: LazyLock<HashSet<Node>> = LazyLock::new(|| terms(&[PARTS]));
    PROPERTIES.contains(&triple.predicate)
}

/// The property or class that makes an axiom one that has no rule here.
pub fn unsupported_term(triple: &Triple) -> Option<&Node> {
    static TERMS: LazyLock<HashSet<Node>> =
        LazyLock::new(|| terms(&[OTHER_PROPERTIES, OTHER_CLASSES]));
    let term = if triple.predicate == vocab::TYPE { &triple.object } else { &triple.predicate };
    TERMS.contains(term).then_some(term)
}

/// The members of an RDF list, unless it is cut short, branched or circular.
pub fn list<'a>(graph: &'a Graph, head: &'a Node) -> Option<Vec<&'a Node>> {
    let (mut items, mut seen, mut cell) = (Vec::new(), HashSet::default(), head);
    while *cell != vocab::NIL {
        let description = graph.describe(cell);
        let ([(_, item)], [(_, rest)]) =
            (description.with(&vocab::FIRST), description.with(&vocab::REST))
        else {
            return None;
        };
        if !seen.insert(cell) {
            return None;
        }
        items.push(item);
        cell = rest;
    }
    Some(items)
}
