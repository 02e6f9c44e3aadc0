//! Reads the shapes of a graph, and refuses those that SHACL Core cannot apply.

mod constraints;
mod discovery;
mod paths;
mod reader;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use regex::Regex;

use self::discovery::Component;
pub use self::reader::{Footprint, has_shapes};
use self::reader::{Properties, Reader, Syntax};
use super::budget::Budget;
use super::constraint::{Constraints, Shape, ShapeId};
use super::path::Path;
use super::shapes::{Refusal, Shapes};
use super::vocab::{sh, shape_name, short};
use crate::error::{Problem, Result};
use crate::rdf::{Graph, Node, vocab};

/// Parsing and validation recurse as deep as shapes nest.
const MAX_NESTING: usize = 64;

/// Why a shape is refused.
#[derive(Clone)]
enum Fault {
    /// The cause lies in the shape's own triples.
    Own(String),
    Nested {
        shape: Node,
        cause: String,
    },
    Recursive,
    TooDeep,
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self::Own(cause)
    }
}

struct Parser<'a> {
    reader: Reader<'a>,
    components: Vec<Component<'a>>,
    shapes: Vec<Arc<Shape>>,
    parsed: HashMap<&'a Node, Result<ShapeId, Fault>>,
    /// The shapes that are being parsed, outermost first.
    stack: Vec<&'a Node>,
    /// The refused shapes that another shape refers to.
    nested_refusals: HashSet<&'a Node>,
    patterns: HashMap<(&'a str, &'a str), Arc<Regex>>,
}

impl Shapes {
    /// `ontology` says which further terms are classes. It fails only if the budget is spent.
    pub fn parse(graph: &Graph, ontology: &Graph, budget: &Budget) -> Result<Self> {
        let mut reader = Reader::new(graph, ontology);
        let components = reader.custom_components();
        let candidates = reader.candidates(&components);
        let mut parser = Parser {
            reader,
            components,
            shapes: Vec::new(),
            parsed: HashMap::default(),
            stack: Vec::new(),
            nested_refusals: HashSet::default(),
            patterns: HashMap::default(),
        };
        let mut faults = Vec::new();
        for node in candidates {
            budget.check_time()?;
            faults.extend(parser.shape(node).err().map(|fault| (node, fault)));
        }
        let refusals = faults.into_iter().map(|(node, it)| parser.refusal(node, it)).collect();
        let targeted = parser.shapes.iter().zip(0..).filter(|(shape, _)| !shape.targets.is_empty());
        Ok(Self {
            targeted: targeted.map(|(shape, id)| (shape.node.clone(), id)).collect(),
            all: parser.shapes,
            refusals,
            footprint: parser.reader.footprint,
        })
    }
}

impl<'a> Parser<'a> {
    fn refusal(&mut self, node: &'a Node, fault: Fault) -> Refusal {
        let graph = self.reader.graph;
        let cause = match fault {
            Fault::Own(cause) => cause,
            Fault::Nested { shape, cause } => format!("in {}: {cause}", shape_name(graph, &shape)),
            Fault::Recursive => "it is recursive, and SHACL gives that no meaning: \
                use sh:zeroOrMorePath or sh:oneOrMorePath in place of the cycle of shapes"
                .to_owned(),
            Fault::TooDeep => format!("its shapes nest more than {MAX_NESTING} deep"),
        };
        let has_target = self.reader.has_target(node);
        Refusal {
            shape: node.clone(),
            problem: Problem::new(cause).about(format!("shape {}", shape_name(graph, node))),
            has_target,
            is_repeated: !has_target && self.nested_refusals.contains(node),
        }
    }

    /// Parses a shape that another one refers to.
    fn nested(&mut self, node: &'a Node) -> Result<ShapeId, Fault> {
        if node.is_literal() {
            return Err(format!("the literal {node} cannot be a shape").into());
        }
        if self.stack.contains(&node) {
            return Err(Fault::Recursive);
        }
        self.shape(node).map_err(|fault| {
            self.nested_refusals.insert(node);
            match fault {
                Fault::Own(cause) => Fault::Nested { shape: node.clone(), cause },
                other => other,
            }
        })
    }

    fn shape(&mut self, node: &'a Node) -> Result<ShapeId, Fault> {
        if let Some(known) = self.parsed.get(node) {
            return known.clone();
        }
        if self.stack.len() > MAX_NESTING {
            return Err(Fault::TooDeep);
        }
        self.stack.push(node);
        let parsed = self.read_shape(node).map(|shape| {
            self.shapes.push(Arc::new(shape));
            self.shapes.len() - 1
        });
        self.stack.pop();
        // A shape that is too deep within another may be sound by itself.
        if self.stack.is_empty() || !matches!(parsed, Err(Fault::TooDeep)) {
            self.parsed.insert(node, parsed.clone());
        }
        parsed
    }

    fn read_shape(&mut self, node: &'a Node) -> Result<Shape, Fault> {
        let properties = self.reader.properties(node);
        discovery::require_core(properties, &self.components)?;
        switch(properties, &vocab::ENFORCED)?;
        let targets = self.reader.targets(node)?;
        let path = properties.one("path")?.map(|it| self.reader.path(it)).transpose()?;
        match path {
            Some(_) if self.reader.is_instance(node, &sh("NodeShape")) => {
                return Err("a sh:NodeShape cannot have sh:path".to_owned().into());
            }
            None if self.reader.is_instance(node, &sh("PropertyShape")) => {
                return Err("a sh:PropertyShape needs sh:path".to_owned().into());
            }
            _ => {}
        }
        let severity = properties.one("severity")?.map(|it| reader::iri("severity", it));
        let severity = severity.transpose()?.cloned().unwrap_or_else(|| sh("Violation"));
        let messages = messages(properties)?;
        let mut constraints = self.constraints(node, path.is_some())?;
        let nested = constraints.tested_shapes().into_iter().chain(constraints.properties.clone());
        let height = nested.map(|id| self.shapes[id].height + 1).max().unwrap_or(0);
        if height > MAX_NESTING {
            return Err(Fault::TooDeep);
        }
        if switch(properties, &sh("deactivated"))? {
            constraints = Constraints::default();
        }
        let path = path.map(Path::new);
        Ok(Shape { node: node.clone(), targets, path, severity, messages, constraints, height })
    }
}

/// The one to show comes first: without a language, else in English.
fn messages(properties: Properties) -> Syntax<Vec<Node>> {
    let mut messages: Vec<Node> = properties.all("message").cloned().collect();
    if let Some(other) = messages.iter().find(|it| !it.is_text() && it.language().is_none()) {
        return Err(reader::expected("message", "a string", other));
    }
    messages.sort_by_cached_key(|it| {
        (
            it.language().map(|tag| (tag.split('-').next() != Some("en"), tag.to_owned())),
            it.to_string(),
        )
    });
    Ok(messages)
}

/// A property that takes only the terms `true` and `false`. It is false if it is absent.
fn switch(properties: Properties, property: &Node) -> Syntax<bool> {
    match properties.0.with(property) {
        [] => Ok(false),
        [(_, value)] if [true, false].map(Node::boolean).contains(value) => {
            Ok(value.value() == "true")
        }
        _ => Err(format!("{} takes one value, true or false", short(property))),
    }
}
