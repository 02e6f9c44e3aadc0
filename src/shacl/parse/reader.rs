//! Access to the shapes graph that records what was read.

use foldhash::{HashMap, HashSet};
use oxigraph::model::vocab::xsd;

use crate::rdf::{Description, Graph, Node, vocab};
use crate::shacl::literal;
use crate::shacl::vocab::{is_shacl, sh, short};

/// Counted over all shapes, since any number of them can share one long list.
const MAX_LIST_MEMBERS: usize = 1_000_000;

/// The error is the syntax rule that is broken.
pub type Syntax<T> = Result<T, String>;

/// Whether a graph has any SHACL property. It builds no deferred index.
pub fn has_shapes(graph: &Graph) -> bool {
    graph.predicates().any(is_shacl)
}

/// All that a parse depends on.
#[derive(Default)]
pub struct Footprint {
    descriptions: HashMap<Node, Description>,
    /// The parameters of custom components. They and SHACL's properties can make a node a shape.
    pub(super) parameters: Vec<Node>,
    /// How many triples have one of those. All their subjects are in `descriptions`.
    pub(super) triples: usize,
}

impl Footprint {
    pub(super) fn predicates<'a>(&self, graph: &'a Graph) -> impl Iterator<Item = &'a Node> {
        graph.predicates().filter(|it| is_shacl(it) || self.parameters.contains(it))
    }

    pub fn matches(&self, graph: &Graph) -> bool {
        let indexes = self.predicates(graph).filter_map(|it| graph.predicate_index(it));
        indexes.map(|(_, index)| index.triples()).sum::<usize>() == self.triples
            && self.descriptions.iter().all(|(node, known)| {
                let now = graph.describe(node);
                std::ptr::eq(now.pairs(), known.pairs()) || now == known
            })
    }
}

pub struct Reader<'a> {
    pub graph: &'a Graph,
    ontology: &'a Graph,
    pub footprint: Footprint,
    list_members: usize,
}

impl<'a> Reader<'a> {
    pub fn new(graph: &'a Graph, ontology: &'a Graph) -> Self {
        Self { graph, ontology, footprint: Footprint::default(), list_members: 0 }
    }

    pub fn properties(&mut self, node: &Node) -> Properties<'a> {
        let description = self.graph.describe(node);
        self.footprint.descriptions.entry(node.clone()).or_insert_with(|| description.clone());
        Properties(description)
    }

    pub fn is_instance(&mut self, node: &Node, class: &Node) -> bool {
        let stated = self.properties(node).0.objects(&vocab::TYPE);
        let mut pending: Vec<_> = stated.chain(self.ontology.objects(node, &vocab::TYPE)).collect();
        let mut seen = HashSet::default();
        while let Some(next) = pending.pop() {
            if seen.insert(next) {
                pending.extend(self.properties(next).0.objects(&vocab::SUB_CLASS_OF));
            }
        }
        seen.contains(class)
    }

    /// The members of the list that is the value of the property `name`.
    pub fn list(&mut self, name: &str, mut cell: &'a Node) -> Syntax<Vec<&'a Node>> {
        let (mut members, mut seen) = (Vec::new(), HashSet::default());
        while *cell != vocab::NIL {
            let Properties(description) = self.properties(cell);
            let ([(_, first)], [(_, rest)]) =
                (description.with(&vocab::FIRST), description.with(&vocab::REST))
            else {
                return Err(format!(
                    "sh:{name} takes a list, each node of which has one rdf:first and one rdf:rest"
                ));
            };
            if !seen.insert(cell) {
                return Err(format!("the list of sh:{name} is circular"));
            }
            self.count_members(1)?;
            members.push(first);
            cell = rest;
        }
        Ok(members)
    }

    pub fn count_members(&mut self, count: usize) -> Syntax<()> {
        self.list_members += count;
        if self.list_members > MAX_LIST_MEMBERS {
            return Err(format!("the shapes' lists have more than {MAX_LIST_MEMBERS} members"));
        }
        Ok(())
    }
}

/// A node's description, read by the local names of SHACL's properties.
#[derive(Clone, Copy)]
pub struct Properties<'a>(pub &'a Description);

impl<'a> Properties<'a> {
    pub fn all(self, name: &str) -> impl ExactSizeIterator<Item = &'a Node> + use<'a> {
        self.0.objects(&sh(name))
    }

    pub fn has(self, name: &str) -> bool {
        self.all(name).len() > 0
    }

    pub fn one(self, name: &str) -> Syntax<Option<&'a Node>> {
        match self.all(name) {
            mut values if values.len() <= 1 => Ok(values.next()),
            values => Err(format!("sh:{name} takes one value, and has {}", values.len())),
        }
    }

    pub fn flag(self, name: &str) -> Syntax<bool> {
        match self.one(name)? {
            Some(it) if !it.has_datatype(xsd::BOOLEAN) || !literal::is_well_formed(it) => {
                Err(expected(name, "true or false", it))
            }
            value => Ok(value.is_some_and(|it| matches!(it.value(), "true" | "1"))),
        }
    }
}

pub fn expected(name: &str, wanted: &str, found: &Node) -> String {
    format!("sh:{name} takes {wanted}, not {}", short(found))
}

pub fn iri<'a>(name: &str, value: &'a Node) -> Syntax<&'a Node> {
    value.as_iri().map(|_| value).ok_or_else(|| expected(name, "an IRI", value))
}

pub fn string<'a>(name: &str, value: &'a Node) -> Syntax<&'a Node> {
    if value.is_text() { Ok(value) } else { Err(expected(name, "a string", value)) }
}

pub fn integer(name: &str, value: &Node) -> Syntax<i128> {
    let number = literal::integer(value.value()).filter(|_| value.has_datatype(xsd::INTEGER));
    number.ok_or_else(|| expected(name, "an xsd:integer", value))
}
