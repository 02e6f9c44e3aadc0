//! The guardrails of a definition graph.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::change::DefinitionKind;
use super::digest::{Digester, hash_set};
use super::matching::{Content, Definition};
use crate::model::{guardrail_properties, marks_guardrail, ontology};
use crate::rdf::{Graph, Node, vocab};
use crate::shacl::{self, Budget, Shapes, has_shapes, is_shacl, shape_name};

pub fn read_guardrails(graph: &Graph) -> BTreeSet<Definition> {
    let mut definitions = read_guarantees_and_separations(graph);
    definitions.extend(read_shapes(graph));
    definitions
}

fn read_guarantees_and_separations(graph: &Graph) -> BTreeSet<Definition> {
    let triples = guardrail_properties()
        .into_iter()
        .flat_map(|property| graph.matching(None, Some(property), None));
    let nodes: HashSet<&Node> = triples
        .filter(|(_, predicate, object)| marks_guardrail(predicate, object))
        .map(|(subject, ..)| subject)
        .collect();
    let is_included = |property: &Node| guardrail_properties().contains(&property);
    let mut digester = Digester::new(graph, is_included);
    let read_definition = |node: &Node| {
        let description = graph.describe(node);
        // The class may be entailed, so the kind follows from the mandatory name property.
        let (kind, name) = match description.text(&vocab::SEPARATION_NAME) {
            Some(name) => (DefinitionKind::Separation, Some(name)),
            None => (DefinitionKind::Guarantee, description.text(&vocab::GUARANTEE_NAME)),
        };
        Definition {
            kind,
            name: name.map_or(node.value(), str::trim).to_owned(),
            iri: node.as_iri().map(str::to_owned),
            content: hash_properties(graph, node, &mut digester, is_included),
        }
    };
    nodes.into_iter().map(read_definition).collect()
}

fn read_shapes(graph: &Graph) -> Vec<Definition> {
    // A parse fails only by exceeding its budget, and the default budget is unbounded.
    let shapes = has_shapes(graph).then(|| Shapes::parse(graph, ontology(), &Budget::default()));
    let Some(Ok(shapes)) = shapes else { return Vec::new() };
    let mut digester = Digester::new(graph, is_shape_property);
    // A type can give the shape an implicit class target.
    let is_included = |property: &Node| is_shape_property(property) || *property == vocab::TYPE;
    let read_definition = |node: &Node| Definition {
        kind: DefinitionKind::Shape,
        name: shape_name(graph, node),
        iri: node.as_iri().map(str::to_owned),
        content: hash_properties(graph, node, &mut digester, is_included),
    };
    shapes.with_targets().map(read_definition).collect()
}

fn is_shape_property(property: &Node) -> bool {
    is_shacl(property) || *property == vocab::ENFORCED
}

fn hash_properties<'a>(
    graph: &'a Graph,
    node: &Node,
    digester: &mut Digester<'a>,
    is_included: fn(&Node) -> bool,
) -> Content {
    let groups = graph.describe(node).pairs().chunk_by(|a, b| a.0 == b.0);
    let digests = groups.filter(|pairs| is_included(&pairs[0].0)).map(|pairs| {
        let values = pairs.iter().map(|(property, value)| digester.hash_value(property, value));
        (shacl::short(&pairs[0].0), hash_set(values.collect()))
    });
    Content::Properties(digests.collect())
}
