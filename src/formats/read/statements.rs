//! What documents say, grouped by subject, with the place where each thing was said.

use std::collections::BTreeMap;

use foldhash::HashMap;
use oxigraph::model::Term;

use super::pending::Deferred;
use crate::error::Problem;
use crate::formats::read::openmetadata::ServiceRef;
use crate::model::{Field, Kind};
use crate::rdf::{Interner, Node, Triple, vocab};

/// A place in one of the documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    document: u32,
    location: Location,
}

impl Place {
    pub fn is_in_document_of(self, other: Self) -> bool {
        self.document == other.document
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Location {
    Unknown,
    Line(u32),
    /// A position in [`Sources::paths`].
    Path(u32),
}

/// One thing said about a record's node.
#[derive(Clone, Debug)]
pub struct Fact {
    pub predicate: Node,
    pub object: Node,
    /// The triple runs from `object` to the record's node.
    pub inverse: bool,
    pub place: Place,
}

/// How JSON points at an entity without describing it.
#[derive(Clone, Debug)]
pub struct Reference {
    /// The kinds that it may have.
    pub kinds: &'static [Kind],
    /// A bare string, which may be a name, an id or an IRI.
    pub handle: Option<String>,
}

/// All that the documents say about one node.
pub struct Record {
    pub node: Node,
    pub place: Place,
    pub kind: Option<Kind>,
    /// One of its `rdf:type` facts gives it its kind, so the class need not be added.
    pub is_typed: bool,
    pub facts: Vec<Fact>,
    /// The JSON fields that were present. Each replaces what is stored, even when empty.
    pub stated: Vec<&'static Field>,
    pub reference: Option<Reference>,
}

impl Record {
    pub fn new(node: Node, place: Place) -> Self {
        let (facts, stated) = Default::default();
        Self { node, place, kind: None, is_typed: false, facts, stated, reference: None }
    }

    pub fn add(&mut self, predicate: Node, object: Node, place: Place) {
        self.facts.push(Fact { predicate, object, inverse: false, place });
    }

    pub fn values<'a>(&'a self, predicate: &'a Node) -> impl Iterator<Item = &'a Node> {
        let facts = self.facts.iter().filter(move |f| !f.inverse && f.predicate == *predicate);
        facts.map(|fact| &fact.object)
    }

    pub fn text<'a>(&'a self, predicate: &'a Node) -> Option<&'a str> {
        self.values(predicate).next().map(Node::value)
    }

    pub fn name(&self) -> Option<&str> {
        self.text(self.kind?.name_property())
    }

    pub fn set_name(&mut self, name: Node) {
        let Some(property) = self.kind.map(Kind::name_property) else { return };
        self.facts.retain(|fact| fact.predicate != *property);
        self.add(property.clone(), name, self.place);
    }

    /// The record as messages name it.
    pub fn label(&self) -> String {
        match (self.kind, self.name()) {
            (Some(kind), Some(name)) => format!("{kind} {name:?}"),
            (Some(kind), None) if self.node.is_blank() => {
                format!("{} without a name", kind.with_article())
            }
            _ => vocab::short(&self.node),
        }
    }
}

/// A graph other than the data, with its triples as given.
pub struct NamedGraph {
    pub triples: Vec<Triple>,
    /// Where it starts.
    pub place: Place,
}

/// Turns places back into file names, lines and paths.
#[derive(Default)]
pub struct Sources {
    names: Vec<String>,
    paths: Vec<String>,
}

impl Sources {
    /// Adds the file and place to a problem.
    pub fn locate(&self, place: Place, problem: Problem) -> Problem {
        let problem = match self.names.get(place.document as usize) {
            Some(name) if !name.is_empty() => problem.in_file(name),
            _ => problem,
        };
        match place.location {
            Location::Line(line) => problem.at(format!("line {line}")),
            Location::Path(at) => problem.at(self.paths[at as usize].as_str()),
            Location::Unknown => problem,
        }
    }
}

/// The content of all the documents of one import.
pub struct Statements {
    pub records: Vec<Record>,
    pub positions: HashMap<Node, usize>,
    pub graphs: BTreeMap<Node, NamedGraph>,
    pub sources: Sources,
    pub problems: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// Each asset that refers to its service, whose tags it is yet to be given.
    pub services: Vec<(Node, ServiceRef)>,
    pub pending: Deferred,
    nodes: Interner,
}

impl Default for Statements {
    fn default() -> Self {
        Self {
            records: Vec::new(),
            positions: HashMap::default(),
            graphs: BTreeMap::new(),
            sources: Sources::default(),
            problems: Vec::new(),
            warnings: Vec::new(),
            services: Vec::new(),
            pending: Deferred::default(),
            nodes: vocab::terms().collect(),
        }
    }
}

impl Statements {
    /// Starts the next document.
    pub fn begin(&mut self, name: &str) {
        self.sources.names.push(name.to_owned());
    }

    pub fn nowhere(&self) -> Place {
        Place {
            document: self.sources.names.len().saturating_sub(1) as u32,
            location: Location::Unknown,
        }
    }

    /// The start of each document that states nothing.
    pub fn find_empty_documents(&self) -> Vec<Place> {
        let facts =
            self.records.iter().flat_map(|it| it.facts.iter().map(|it| it.place).chain([it.place]));
        let mut is_empty = vec![true; self.sources.names.len()];
        for place in facts.chain(self.graphs.values().map(|graph| graph.place)) {
            is_empty[place.document as usize] = false;
        }
        let documents = (0..).zip(is_empty).filter(|(_, is_empty)| *is_empty);
        documents.map(|(document, _)| Place { document, location: Location::Unknown }).collect()
    }

    pub fn line(&self, line: u32) -> Place {
        Place { location: Location::Line(line), ..self.nowhere() }
    }

    pub fn path(&mut self, path: &str) -> Place {
        self.sources.paths.push(path.to_owned());
        Place { location: Location::Path(self.sources.paths.len() as u32 - 1), ..self.nowhere() }
    }

    pub fn refuse(&mut self, place: Place, cause: impl Into<String>) -> &mut Problem {
        self.problems.push_mut(self.sources.locate(place, Problem::new(cause)))
    }

    pub fn warn(&mut self, place: Place, cause: impl Into<String>) -> &mut Problem {
        self.warnings.push_mut(self.sources.locate(place, Problem::new(cause)))
    }

    /// The node for a parsed term. Blank nodes of different documents stay apart.
    pub fn node(&mut self, term: impl Into<Term>) -> Node {
        let node = match term.into() {
            Term::BlankNode(blank) => {
                Node::blank(format!("d{}-{}", self.sources.names.len(), blank.as_str()))
            }
            Term::NamedNode(iri) => respelled_iri(iri.as_str()).unwrap_or_else(|| Node::new(iri)),
            literal => Node::new(literal),
        };
        self.nodes.share(node)
    }

    pub fn share(&mut self, node: Node) -> Node {
        self.nodes.share(node)
    }

    /// A blank node that no document can name.
    pub fn anonymous(&self) -> Node {
        Node::blank(format!("json-{}", self.records.len()))
    }

    /// The position of a node's record, which is made if there is none.
    pub fn position(&mut self, node: &Node, place: Place) -> usize {
        if self.records.last().is_some_and(|last| last.node == *node) {
            return self.records.len() - 1;
        }
        *self.positions.entry(node.clone()).or_insert_with(|| {
            self.records.push(Record::new(node.clone(), place));
            self.records.len() - 1
        })
    }

    pub fn record(&mut self, node: &Node, place: Place) -> &mut Record {
        let position = self.position(node, place);
        &mut self.records[position]
    }

    /// Forgets the nodes of which nothing is left. It must come after the last [`Self::anonymous`].
    pub fn drop_empty_records(&mut self) {
        self.records
            .retain(|it| it.kind.is_some() || it.reference.is_some() || !it.facts.is_empty());
        self.positions = self.records.iter().map(|record| record.node.clone()).zip(0..).collect();
    }

    pub fn get(&self, node: &Node) -> Option<&Record> {
        self.positions.get(node).map(|position| &self.records[*position])
    }

    pub fn add(&mut self, subject: &Node, predicate: Node, object: Node, place: Place) {
        self.record(subject, place).add(predicate, object, place);
    }
}

/// Mends the two namespaces that the Role specification's own files get wrong.
fn respelled_iri(iri: &str) -> Option<Node> {
    if let Some(local) = iri.strip_prefix("om:") {
        return Some(Node::iri([vocab::OM, local].concat()));
    }
    let local = iri.strip_prefix(vocab::XSD)?;
    matches!(local, "Class" | "DatatypeProperty" | "ObjectProperty" | "oneOf")
        .then(|| Node::iri([vocab::OWL, local].concat()))
}
