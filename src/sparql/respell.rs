//! Lets a typed constant in a pattern match the usual spellings of its value.
//!
//! This rewrites the query and not the lookups, where a constant looks the same as a joined
//! variable. Joins compare terms.

use oxigraph::model::Variable;
use oxigraph::model::vocab::xsd;
use spareval::ExpressionTerm;
use spargebra::algebra::GraphPattern;
use spargebra::term::{GroundTerm, TermPattern};

use super::dataset::Dataset;
use super::walk::{Visitor, walk};
use crate::error::Result;
use crate::rdf::Node;

pub fn respell_constants(pattern: &mut GraphPattern, dataset: &Dataset) -> Result<()> {
    walk(pattern, &mut Respeller { dataset, variables: 0 })
}

/// The usual stored forms of a typed value, other than the given one: `true` for
/// `"1"^^xsd:boolean`, `7` for `007`, and both `1` and `1.0` for the decimal `1.00`.
pub fn other_spellings(node: &Node) -> Vec<Node> {
    if !node.is_literal() || node.is_text() {
        return Vec::new();
    }
    let canonical = Node::new(ExpressionTerm::from(node.term().clone()));
    let is_whole_decimal = canonical.has_datatype(xsd::DECIMAL) && !canonical.value().contains('.');
    let with_point =
        is_whole_decimal.then(|| Node::typed(format!("{}.0", canonical.value()), xsd::DECIMAL));
    with_point.into_iter().chain([canonical]).filter(|spelling| spelling != node).collect()
}

struct Respeller<'a> {
    dataset: &'a Dataset<'a>,
    variables: usize,
}

impl Respeller<'_> {
    /// Replaces a constant with its stored spelling. If several are stored, it becomes a variable,
    /// and the result is the `VALUES` that binds it.
    fn respell(
        &mut self,
        term: &mut TermPattern,
        predicate: Option<&Node>,
    ) -> Option<GraphPattern> {
        let TermPattern::Literal(literal) = term else { return None };
        let written = Node::new(literal.clone());
        let mut spellings = other_spellings(&written);
        if spellings.is_empty() {
            return None;
        }
        spellings.push(written);
        spellings.retain(|spelling| self.dataset.has(None, predicate, Some(spelling)));
        if let [only] = spellings.as_slice() {
            *term = only.term().clone().into();
        }
        if spellings.len() < 2 {
            return None;
        }
        self.variables += 1;
        // No query can write this name.
        let variable = Variable::new_unchecked(format!("spelling-{}", self.variables));
        *term = variable.clone().into();
        let row = |spelling: &Node| vec![spelling.as_literal().cloned().map(GroundTerm::Literal)];
        let bindings = spellings.iter().map(row).collect();
        Some(GraphPattern::Values { variables: vec![variable], bindings })
    }
}

impl Visitor for Respeller<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        let mut choices = Vec::new();
        match pattern {
            GraphPattern::Bgp { patterns } => {
                for triple in patterns {
                    let predicate = super::terms::predicate_constant(&triple.predicate);
                    choices.extend(self.respell(&mut triple.object, predicate.as_ref()));
                }
            }
            GraphPattern::Path { subject, object, .. } => {
                choices
                    .extend([subject, object].into_iter().filter_map(|it| self.respell(it, None)));
            }
            _ => {}
        }
        for values in choices {
            let right = Box::new(std::mem::take(pattern));
            *pattern = GraphPattern::Join { left: Box::new(values), right };
        }
        Ok(())
    }
}
