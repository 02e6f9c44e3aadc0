//! Graphs as node objects that are both expanded and flattened.

use foldhash::HashMap;
use oxigraph::model::Term;
use serde_json::{Map, Value, json};

use crate::formats::write::Dataset;
use crate::formats::write::json_ld::is_canonical;
use crate::formats::write::outline::{Outline, OutlineSubject};
use crate::formats::write::terms::{blank_label, embeddable_object};
use crate::model::Classes;
use crate::rdf::{Graph, Node, vocab};

pub struct Expansion<'a> {
    dataset: &'a Dataset,
    /// That of the default graph.
    outline: Outline<'a>,
}

impl<'a> Expansion<'a> {
    pub fn of(dataset: &'a Dataset) -> Self {
        Self { dataset, outline: outline(&dataset.default) }
    }

    /// One object for each subject and graph name. A name that is also a subject has only one.
    pub fn node_objects(&self) -> impl Iterator<Item = Value> {
        let Dataset { default, named } = self.dataset;
        let graphs: HashMap<&Node, &Graph> = named.iter().map(|(name, it)| (name, it)).collect();
        let subjects = self.outline.flattened().map(move |subject| {
            let mut object = node_object(subject);
            if let Some(graph) = graphs.get(subject.node) {
                object["@graph"] = graph_value(graph);
            }
            object
        });
        let others = named.iter().filter(|(name, _)| default.describe(name).pairs().is_empty());
        let others = others.map(|(name, graph)| {
            let mut object = json!({"@id": id(name)});
            object["@graph"] = graph_value(graph);
            object
        });
        subjects.chain(others)
    }
}

fn outline(graph: &Graph) -> Outline<'_> {
    Outline::of(graph, &Classes::of(graph))
}

fn graph_value(graph: &Graph) -> Value {
    outline(graph).flattened().map(node_object).collect()
}

fn node_object(subject: &OutlineSubject<'_>) -> Value {
    let mut object = Map::new();
    object.insert("@id".into(), id(subject.node).into());
    for mut property in subject.properties() {
        if *property.predicate == vocab::TYPE {
            let classes = property.values.extract_if(.., |class| !class.is_literal());
            let classes: Vec<String> = classes.map(id).collect();
            if !classes.is_empty() {
                object.insert("@type".into(), classes.into());
            }
        }
        // A term of type `@json` would take several values for one array.
        let embeds_json = property.values.len() == 1;
        let values: Vec<Value> = property.values.iter().map(|it| value(it, embeds_json)).collect();
        if !values.is_empty() {
            object.insert(id(property.predicate), values.into());
        }
    }
    object.into()
}

fn id(node: &Node) -> String {
    node.as_iri().map_or_else(|| ["_:", &blank_label(node.value())].concat(), str::to_owned)
}

/// Numbers and booleans keep their datatypes, so that a term with a type coercion fits them.
fn value(node: &Node, embeds_json: bool) -> Value {
    let Term::Literal(literal) = node.term() else { return json!({"@id": id(node)}) };
    if let Some(object) = embeddable_object(node).filter(|it| embeds_json && is_canonical(it)) {
        return json!({"@type": "@json", "@value": object});
    }
    match literal.language() {
        Some(language) => json!({"@value": literal.value(), "@language": language}),
        None if node.is_text() => json!({"@value": literal.value()}),
        None => json!({"@type": literal.datatype().as_str(), "@value": literal.value()}),
    }
}
