//! The validation report, as data and as triples.

use std::sync::Arc;

use serde::Serialize;

use super::constraint::{ConstraintSource, Shape};
use super::path::PathExpr;
use super::vocab::{local_name, sh, short};
use crate::error::Problem;
use crate::rdf::{Graph, Node, Triple, vocab};

/// What a SHACL validation found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ValidationReport {
    /// True if there is no result, of any severity, and no problem.
    pub conforms: bool,
    /// Sorted by focus node and path.
    pub results: Vec<ValidationResult>,
    /// The shapes that could not be applied. Only a store from an earlier release holds any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub problems: Vec<Problem>,
}

/// One constraint that one node breaks. An IRI is given bare, and any other term as in N-Triples.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ValidationResult {
    /// The node that was validated.
    pub focus_node: String,
    /// The focus node's kind and name, if it is an entity or a rule of the store.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entity: Option<String>,
    /// A predicate's IRI, or a longer path in SPARQL's syntax.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    /// The value at fault, for a constraint that has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
    /// The shape that declares the constraint.
    pub source_shape: String,
    /// The IRI of the constraint component.
    pub component: String,
    /// The IRI of the severity.
    pub severity: String,
    /// The shape's `sh:message`, or else what the constraint asks for.
    pub message: String,
    #[serde(skip)]
    pub(crate) value_entity: Option<String>,
    #[serde(skip)]
    pub(crate) violation: Violation,
}

/// A validation result, as terms.
#[derive(Clone, Debug)]
pub struct Violation {
    /// The shape and the node that the validation began with.
    pub targeted_shape: Node,
    pub target_node: Node,
    pub focus: Node,
    pub value: Option<Node>,
    /// The predicate that `sh:closed` does not allow, which takes the place of the path.
    pub(super) predicate: Option<Node>,
    pub(super) shape: Arc<Shape>,
    pub(super) source: Arc<ConstraintSource>,
}

/// Equal for the same result of two validations.
#[derive(PartialEq, Eq, Hash)]
pub struct ResultKey<'a> {
    origin: [&'a Node; 2],
    shape: &'a Node,
    constraint: &'a ConstraintSource,
    focus: &'a Node,
    value: Option<&'a Node>,
    predicate: Option<&'a Node>,
}

impl Violation {
    pub fn key(&self) -> ResultKey<'_> {
        ResultKey {
            origin: [&self.targeted_shape, &self.target_node],
            shape: &self.shape.node,
            constraint: &self.source,
            focus: &self.focus,
            value: self.value.as_ref(),
            predicate: self.predicate.as_ref(),
        }
    }

    pub fn source_shape(&self) -> &Node {
        &self.shape.node
    }

    pub fn severity(&self) -> &Node {
        &self.shape.severity
    }

    /// Whether the severity is `sh:Warning` or `sh:Info`.
    pub fn is_advisory(&self) -> bool {
        matches!(local_name(self.severity()), Some("Warning" | "Info"))
    }

    pub fn path(&self) -> Option<PathExpr> {
        let closed = self.predicate.clone().map(PathExpr::Predicate);
        closed.or_else(|| Some(self.shape.path.as_ref()?.expr.clone()))
    }

    pub fn message(&self) -> &str {
        self.shape.messages.first().map_or(&self.source.message, Node::value)
    }

    fn component(&self) -> Node {
        let (first, rest) = self.source.parameter.split_at(1);
        sh(&format!("{}{rest}ConstraintComponent", first.to_uppercase()))
    }
}

impl From<Violation> for ValidationResult {
    fn from(violation: Violation) -> Self {
        let text = |node: &Node| node.as_iri().map_or_else(|| node.to_string(), str::to_owned);
        Self {
            focus_node: text(&violation.focus),
            path: violation.path().map(|path| match &path {
                PathExpr::Predicate(predicate) => text(predicate),
                _ => path.text(Node::to_string),
            }),
            value: violation.value.as_ref().map(text),
            source_shape: text(violation.source_shape()),
            component: text(&violation.component()),
            severity: text(violation.severity()),
            message: violation.message().to_owned(),
            entity: None,
            value_entity: None,
            violation,
        }
    }
}

impl ValidationResult {
    /// The focus node as messages show it.
    pub(crate) fn focus_label(&self) -> String {
        self.entity.clone().unwrap_or_else(|| short(&self.violation.focus))
    }

    pub(crate) fn value_label(&self) -> Option<String> {
        self.value_entity.clone().or_else(|| self.violation.value.as_ref().map(short))
    }
}

impl ValidationReport {
    pub(crate) fn new(violations: Vec<Violation>, problems: Vec<Problem>) -> Self {
        let results: Vec<_> = violations.into_iter().map(ValidationResult::from).collect();
        Self { conforms: results.is_empty() && problems.is_empty(), results, problems }.sorted()
    }

    /// Adds the names of the nodes that are entities, since a minted IRI tells a reader nothing.
    pub(crate) fn with_entities(mut self, label: impl Fn(&Node) -> Option<String>) -> Self {
        for result in &mut self.results {
            result.entity = label(&result.violation.focus);
            result.value_entity = result.violation.value.as_ref().and_then(&label);
        }
        self.sorted()
    }

    fn sorted(mut self) -> Self {
        fn key(it: &ValidationResult) -> impl Ord {
            let constraint = (&it.component, &it.value, &it.message, &it.source_shape);
            (&it.entity, &it.focus_node, &it.path, constraint)
        }
        self.results.sort_unstable_by(|a, b| key(a).cmp(&key(b)));
        self
    }

    /// The standard report. It has no term for a problem, so each is an `rdfs:comment`.
    pub(crate) fn to_graph(&self) -> Graph {
        let mut out = ReportTriples::default();
        let report = out.new_node();
        out.add(&report, &vocab::TYPE, &sh("ValidationReport"));
        out.add(&report, &sh("conforms"), &Node::boolean(self.conforms));
        for problem in &self.problems {
            let comment = Node::iri([vocab::RDFS, "comment"].concat());
            out.add(&report, &comment, &Node::text(problem.to_string()));
        }
        for ValidationResult { violation, .. } in &self.results {
            let result = out.result(violation);
            out.add(&report, &sh("result"), &result);
        }
        out.triples.into_iter().collect()
    }
}

#[derive(Default)]
struct ReportTriples {
    triples: Vec<Triple>,
    blank_nodes: usize,
}

impl ReportTriples {
    fn new_node(&mut self) -> Node {
        self.blank_nodes += 1;
        Node::blank(format!("report-{:08}", self.blank_nodes))
    }

    fn add(&mut self, subject: &Node, predicate: &Node, object: &Node) {
        self.triples.push(Triple::new(subject, predicate, object));
    }

    fn result(&mut self, violation: &Violation) -> Node {
        let result = self.new_node();
        self.add(&result, &vocab::TYPE, &sh("ValidationResult"));
        let mut pairs = vec![
            ("focusNode", violation.focus.clone()),
            ("sourceShape", violation.source_shape().clone()),
            ("sourceConstraintComponent", violation.component()),
            ("resultSeverity", violation.severity().clone()),
        ];
        match &violation.shape.messages[..] {
            [] => pairs.push(("resultMessage", Node::text(violation.message()))),
            messages => pairs.extend(messages.iter().map(|it| ("resultMessage", it.clone()))),
        }
        pairs.extend(violation.value.clone().map(|value| ("value", value)));
        pairs.extend(violation.path().map(|path| ("resultPath", self.path(&path))));
        pairs.iter().for_each(|(name, object)| self.add(&result, &sh(name), object));
        result
    }

    fn path(&mut self, path: &PathExpr) -> Node {
        let (name, operand) = match path {
            PathExpr::Predicate(predicate) => return predicate.clone(),
            PathExpr::Sequence(parts) => return self.list(parts),
            PathExpr::Alternative(parts) => ("alternativePath", self.list(parts)),
            PathExpr::Inverse(path) => ("inversePath", self.path(path)),
            PathExpr::ZeroOrMore(path) => ("zeroOrMorePath", self.path(path)),
            PathExpr::OneOrMore(path) => ("oneOrMorePath", self.path(path)),
            PathExpr::ZeroOrOne(path) => ("zeroOrOnePath", self.path(path)),
        };
        let node = self.new_node();
        self.add(&node, &sh(name), &operand);
        node
    }

    fn list(&mut self, parts: &[PathExpr]) -> Node {
        parts.iter().rfold(vocab::NIL.clone(), |rest, part| {
            let (cell, first) = (self.new_node(), self.path(part));
            self.add(&cell, &vocab::FIRST, &first);
            self.add(&cell, &vocab::REST, &rest);
            cell
        })
    }
}
