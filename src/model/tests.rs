//! Holds the ontology, the shapes, the context, the constants, the field table and the exported
//! triples to one another. The field table is the hub that each of the others is compared with.

use std::collections::BTreeSet;

use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};
use oxigraph::model::vocab::{rdf, xsd};
use serde_json::{Value, json};

use super::{Classes, Field, Kind, Shape, ontology};
use crate::rdf::vocab::{OWL, RDFS};
use crate::rdf::{Graph, Node, Triple, bundled, vocab};
use crate::{Document, Format, ImportOptions, Store};

const SH: &str = "http://www.w3.org/ns/shacl#";

type Nodes = BTreeSet<Node>;

fn term(namespace: &str, local: &str) -> Node {
    Node::iri([namespace, local].concat())
}

fn stored_fields() -> impl Iterator<Item = (Kind, &'static Field)> {
    Kind::ALL.into_iter().flat_map(|kind| kind.stored_fields().map(move |field| (kind, field)))
}

fn classes_of(kinds: impl IntoIterator<Item = Kind>) -> Nodes {
    kinds.into_iter().map(|kind| kind.class().clone()).collect()
}

/// The values that a field allows.
#[derive(Debug, PartialEq)]
enum Range {
    Datatype(Node),
    /// Strings, with or without a language.
    Text,
    OneOf(Nodes),
    InstanceOf(Nodes),
}

fn range(field: &Field) -> Range {
    Range::Datatype(Node::new(match field.shape {
        _ if field.is_translatable() => return Range::Text,
        Shape::Link(kinds) => return Range::InstanceOf(classes_of(kinds.iter().copied())),
        Shape::Choice(choices) => {
            return Range::OneOf(choices.iter().map(|(_, value)| Node::clone(value)).collect());
        }
        Shape::Boolean => xsd::BOOLEAN,
        Shape::Version => xsd::DECIMAL,
        Shape::Timestamp => xsd::INTEGER,
        Shape::Json => vocab::RDF_JSON,
        _ => xsd::STRING,
    }))
}

/// The members of the RDF list that is the value of `property`, if there is one.
fn list(graph: &Graph, subject: &Node, property: &Node) -> Option<Nodes> {
    let (first, rest) = (Node::new(rdf::FIRST), Node::new(rdf::REST));
    let head = graph.describe(subject).object(property)?;
    let cells = std::iter::successors(Some(head), |cell| graph.describe(cell).object(&rest));
    Some(cells.filter_map(|cell| graph.describe(cell).object(&first).cloned()).collect())
}

/// The classes of the kinds that fall under a class, or a union, of the ontology.
fn kinds_under(class: &Node) -> Nodes {
    let union = list(ontology(), class, &term(OWL, "unionOf")).unwrap_or([class.clone()].into());
    let hierarchy = Classes::of(&Graph::default());
    classes_of(Kind::ALL.into_iter().filter(|kind| {
        let ancestors = hierarchy.with_ancestors([kind.class()].into_iter());
        ancestors.into_iter().any(|ancestor| union.contains(ancestor))
    }))
}

fn read(document: &[u8], format: RdfFormat) -> Graph {
    let quads = RdfParser::from_format(format).for_slice(document).map(Result::unwrap);
    quads
        .map(|q| Triple::new(&Node::new(q.subject), &Node::new(q.predicate), &Node::new(q.object)))
        .collect()
}

#[test]
fn every_term_in_use_is_defined_and_explained() {
    let files = [vocab::ONTOLOGY, vocab::SHAPES, vocab::SYSTEM_ROLES].map(bundled);
    let in_files = files.iter().flat_map(Graph::triples).flat_map(|(s, p, o)| [s, p, o]).cloned();
    let in_context = vocab::CONTEXT.split('"').filter_map(|string| string.strip_prefix("om:"));
    let used = vocab::terms().chain(in_files).chain(in_context.map(|name| term(vocab::OM, name)));
    for node in used.filter(|node| vocab::local_name(node).is_some()) {
        let explanation = if super::is_built_in(&node) {
            [vocab::OPERATION_NAME.clone(), vocab::DESCRIPTION.clone()]
        } else {
            [term(RDFS, "label"), term(RDFS, "comment")]
        };
        for property in explanation.iter().chain([&*vocab::TYPE]) {
            let is_stated = ontology().describe(&node).object(property).is_some();
            assert!(is_stated, "the ontology gives {node} no {property}");
        }
    }
}

#[test]
fn every_property_of_the_ontology_is_a_field_or_is_never_stored() {
    let never_stored = [
        &*vocab::ASSIGNED_TO,
        &vocab::EFFECTIVE_ROLE,
        &vocab::EFFECTIVE_TEAM,
        &vocab::COVERS_IN_DENY,
        &vocab::LOCKED_OUT,
        &vocab::SUSPENDED_BY,
        &vocab::WITHDRAWN_BY,
        &vocab::KEY_DIGEST,
        &vocab::HAD_ONLY_NAME,
    ];
    let fields = stored_fields().map(|(_, field)| field.property);
    let declared = ["ObjectProperty", "DatatypeProperty"]
        .into_iter()
        .flat_map(|class| ontology().subjects(&vocab::TYPE, &term(OWL, class)));
    assert_eq!(
        declared.cloned().collect::<Nodes>(),
        fields.chain(never_stored).chain(super::guardrail_properties()).cloned().collect()
    );
}

#[test]
fn domains_and_ranges_are_those_of_the_field_table() {
    for (_, field) in stored_fields() {
        let (property, stated) = (field.property, ontology().describe(field.property));
        let holders = Kind::ALL.into_iter().filter(|kind| kind.stored_field(property).is_some());
        let domain = stated.object(&term(RDFS, "domain")).unwrap();
        assert_eq!(kinds_under(domain), classes_of(holders), "the domain of {property}");

        let class = stated.object(&term(RDFS, "range")).unwrap();
        let stated_range = match list(ontology(), class, &term(OWL, "oneOf")) {
            Some(members) => Range::OneOf(members),
            None if stated.contains(&vocab::TYPE, &term(OWL, "ObjectProperty")) => {
                Range::InstanceOf(kinds_under(class))
            }
            None if *class == term(RDFS, "Literal") => Range::Text,
            None => Range::Datatype(class.clone()),
        };
        assert_eq!(stated_range, range(field), "the range of {property}");
    }
}

#[test]
fn an_inverse_field_mirrors_a_stored_one() {
    for kind in Kind::ALL {
        for field in kind.fields().iter().filter(|field| field.inverse) {
            for holder in field.targets() {
                let stored = holder.stored_field(field.property);
                assert!(stored.unwrap().targets().contains(&kind), "{kind}.{}", field.json);
            }
        }
    }
}

/// The classes that a shape asks for, directly or through `sh:node` and `sh:or`.
fn required_classes(shapes: &Graph, shape: &Node) -> Nodes {
    let alternatives = list(shapes, shape, &term(SH, "or")).unwrap_or_default();
    let inner = shapes.objects(shape, &term(SH, "node")).chain(&alternatives);
    let own = shapes.objects(shape, &term(SH, "class")).cloned();
    own.chain(inner.flat_map(|inner| required_classes(shapes, inner))).collect()
}

#[test]
fn the_shapes_are_those_of_the_field_table() {
    let shapes = bundled(vocab::SHAPES);
    for kind in Kind::ALL {
        let mut constrained = Nodes::new();
        let targeting = shapes.subjects(&term(SH, "targetClass"), kind.class());
        for shape in targeting.flat_map(|shape| shapes.objects(shape, &term(SH, "property"))) {
            let stated = |local| shapes.describe(shape).object(&term(SH, local));
            let path = stated("path").unwrap();
            let field = kind.stored_field(path).unwrap_or_else(|| panic!("{kind} has no {path}"));
            let most = if field.is_translatable() { "qualifiedMaxCount" } else { "maxCount" };
            assert_eq!(stated("uniqueLang").is_some(), field.is_translatable(), "{path}");
            let counts = ["minCount", most].map(|count| stated(count).map(Node::value));
            let expected = [field.required, !field.many].map(|is_bound| is_bound.then_some("1"));
            assert_eq!(counts, expected, "the counts of {kind}.{}", field.json);

            let stated_range = match (stated("datatype"), list(&shapes, shape, &term(SH, "in"))) {
                (Some(datatype), _) => Range::Datatype(datatype.clone()),
                (None, Some(members)) => Range::OneOf(members),
                _ if stated("node").is_some_and(|it| it.value().ends_with("/Text")) => Range::Text,
                (None, None) => Range::InstanceOf(required_classes(&shapes, shape)),
            };
            assert_eq!(stated_range, range(field), "the values of {kind}.{}", field.json);
            constrained.insert(path.clone());
        }
        let fields = kind.stored_fields().map(|field| field.property.clone());
        assert_eq!(constrained, fields.collect(), "the properties of a {kind}");
    }
}

/// Values of a field as JSON-LD gives them, each with the term that it has to become.
fn samples(field: &Field) -> Vec<(Value, Node)> {
    match field.shape {
        Shape::Choice(choices) => {
            choices.iter().map(|(name, value)| (json!(name), Node::clone(value))).collect()
        }
        Shape::Link(_) => vec![(json!("urn:x:b"), Node::iri("urn:x:b"))],
        Shape::Boolean => vec![(json!(true), Node::boolean(true))],
        Shape::Version => vec![(json!("0.1"), Node::typed("0.1", xsd::DECIMAL))],
        Shape::Timestamp => vec![(json!(17), Node::typed("17", xsd::INTEGER))],
        Shape::Json => vec![(json!({"a": 1}), Node::typed(r#"{"a":1}"#, vocab::RDF_JSON))],
        _ => vec![(json!("text"), Node::text("text"))],
    }
}

#[test]
fn the_context_turns_each_json_field_into_its_property() {
    let subject = Node::iri("urn:x:a");
    for (kind, field) in stored_fields() {
        for (given, expected) in samples(field) {
            let mut document: Value = vocab::CONTEXT.parse().unwrap();
            document["@type"] = json!(vocab::local_name(kind.class()));
            document["@id"] = json!(subject.value());
            document[field.json] = given;
            let format = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
            let graph = read(document.to_string().as_bytes(), format);
            let is_exact = graph.contains(&subject, field.property, &expected)
                && graph.contains(&subject, &vocab::TYPE, kind.class())
                && graph.triples().count() == 2;
            assert!(is_exact, "{kind}.{} gives {:?}", field.json, graph.describe(&subject));
        }
    }
}

/// An import that gives every field of every kind a value, but those that the store sets.
fn every_field() -> String {
    let mut turtle = String::new();
    for kind in Kind::ALL {
        let subject = format!("<urn:x:{kind}>");
        turtle += &format!("{subject} a {} .\n", kind.class());
        for field in
            kind.stored_fields().filter(|field| field.many || !super::is_managed(field.property))
        {
            let value = match field.shape {
                _ if *field.property == vocab::HAS_PARENT => Node::iri("urn:x:undescribed"),
                _ if *field.property == vocab::PLACEHOLDER => continue,
                // A rule has one holder, and the role is it.
                Shape::Link([Kind::Rule]) if kind == Kind::Policy => continue,
                Shape::Link([Kind::Operation]) => term(vocab::OM, "Read"),
                Shape::Link(kinds) => Node::iri(format!("urn:x:{}", kinds[0])),
                _ if *field.property == vocab::FORMER_NAME => Node::text("former"),
                Shape::OperationName => Node::text("Read"),
                Shape::Condition => Node::text("isOwner()"),
                _ => samples(field).remove(0).1,
            };
            turtle += &format!("{subject} {} {value} .\n", field.property);
        }
    }
    turtle
}

#[test]
fn an_export_has_the_properties_of_the_field_table_and_no_others() {
    let store = Store::in_memory().unwrap();
    let document = Document::new("fields.ttl", every_field().into_bytes());
    store.import(&[document], &ImportOptions::default()).unwrap();
    let mut turtle = Vec::new();
    store.snapshot().unwrap().export(Format::Turtle, &mut turtle).unwrap();
    let graph = read(&turtle, RdfFormat::Turtle);

    let class_of = |node: &Node| {
        let mut classes =
            [&graph, ontology()].into_iter().flat_map(|g| g.objects(node, &vocab::TYPE));
        classes.next().unwrap().clone()
    };
    let mut emitted = Nodes::new();
    for (node, description) in graph.descriptions() {
        let kind = Kind::ALL.into_iter().find(|kind| *kind.class() == class_of(node)).unwrap();
        assert!(node.as_iri().is_some(), "a {kind} has no IRI");
        let mut accounted_for = 1;
        for field in kind.stored_fields() {
            let values = description.objects(field.property);
            let allowed = usize::from(field.required)..=if field.many { usize::MAX } else { 1 };
            assert!(allowed.contains(&values.len()), "the count of {} on {node}", field.json);
            accounted_for += values.len();
            for value in values {
                let fits = match range(field) {
                    Range::Datatype(datatype) => value
                        .as_literal()
                        .is_some_and(|v| v.datatype().as_str() == datatype.value()),
                    Range::Text => value.is_text() || value.language().is_some(),
                    Range::OneOf(members) => members.contains(value),
                    Range::InstanceOf(classes) => classes.contains(&class_of(value)),
                };
                assert!(fits, "{value} is no value for {} on {node}", field.json);
                emitted.insert(field.property.clone());
            }
        }
        assert_eq!(description.pairs().len(), accounted_for, "beyond the table: {description:?}");
    }
    assert_eq!(emitted, stored_fields().map(|(_, field)| field.property.clone()).collect());
}
