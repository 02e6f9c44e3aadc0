//! Fills the triple templates of `CONSTRUCT`, `INSERT` and `DELETE` from solutions.

use oxigraph::model::{BlankNode, Variable};
use spargebra::term::{GraphNamePattern, TermPattern, TriplePattern};

use crate::rdf::{Node, Triple};

#[derive(Default)]
pub struct Template {
    /// The variables that it needs, in the order of a solution's values.
    pub variables: Vec<Variable>,
    blank_nodes: Vec<BlankNode>,
    quads: Vec<([Part; 3], Option<Part>)>,
}

enum Part {
    Constant(Node),
    Variable(usize),
    /// Stands for a new node in each solution.
    Blank(usize),
}

/// One template triple with a solution's values.
pub struct Filled {
    /// The template triple's position.
    pub position: usize,
    pub triple: Triple,
    pub graph: Option<Node>,
}

impl Template {
    pub fn push(&mut self, triple: &TriplePattern, graph: &GraphNamePattern) {
        let predicate = triple.predicate.clone().into();
        let parts = [&triple.subject, &predicate, &triple.object].map(|term| self.part(term));
        let graph = match graph {
            GraphNamePattern::DefaultGraph => None,
            GraphNamePattern::NamedNode(iri) => Some(self.part(&iri.clone().into())),
            GraphNamePattern::Variable(variable) => Some(self.part(&variable.clone().into())),
        };
        self.quads.push((parts, graph));
    }

    pub fn len(&self) -> usize {
        self.quads.len()
    }

    /// Leaves out a triple that has an unbound variable, or that RDF does not allow.
    pub fn fill(&self, values: &[Option<&Node>]) -> impl Iterator<Item = Filled> {
        let fresh: Vec<Node> =
            self.blank_nodes.iter().map(|_| Node::new(BlankNode::default())).collect();
        self.quads.iter().enumerate().filter_map(move |(position, ([s, p, o], graph))| {
            let node = |part: &Part| match part {
                Part::Constant(node) => Some(node.clone()),
                Part::Variable(at) => values[*at].cloned(),
                Part::Blank(at) => Some(fresh[*at].clone()),
            };
            let resource = |part| node(part).filter(|it| !it.is_literal());
            let (object, subject) = (node(o)?, resource(s)?);
            let predicate = node(p).filter(|it| it.as_iri().is_some())?;
            let graph = match graph {
                Some(graph) => Some(resource(graph)?),
                None => None,
            };
            Some(Filled { position, triple: Triple { subject, predicate, object }, graph })
        })
    }

    fn part(&mut self, term: &TermPattern) -> Part {
        match term {
            TermPattern::NamedNode(iri) => Part::Constant(Node::new(iri.clone())),
            TermPattern::Literal(literal) => Part::Constant(Node::new(literal.clone())),
            TermPattern::Variable(variable) => {
                Part::Variable(position(&mut self.variables, variable))
            }
            TermPattern::BlankNode(label) => Part::Blank(position(&mut self.blank_nodes, label)),
        }
    }
}

/// Adds the item if it is new.
fn position<T: PartialEq + Clone>(known: &mut Vec<T>, item: &T) -> usize {
    known.iter().position(|it| it == item).unwrap_or_else(|| {
        known.push(item.clone());
        known.len() - 1
    })
}
