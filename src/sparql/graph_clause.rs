//! Rewrites the `GRAPH` clauses that must be evaluated one graph at a time.
//!
//! The engine moves a clause's name into each triple pattern within it. That is quick, and right
//! for most clauses. But SPARQL evaluates the clause for each graph and binds the variable
//! afterwards, which differs for a sub-select, `MINUS`, `VALUES` or a use of the variable within.

use oxigraph::model::{NamedNode, Variable};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::NamedNodePattern;

use super::dataset::Dataset;
use super::engine::{Budget, cost};
use super::walk::{Visitor, walk};
use crate::error::Result;
use crate::rdf::Node;

pub fn expand_graph_clauses(
    pattern: &mut GraphPattern,
    dataset: &Dataset,
    budget: &Budget,
) -> Result<()> {
    walk(pattern, &mut Expander { dataset, budget })
}

struct Expander<'a> {
    dataset: &'a Dataset<'a>,
    budget: &'a Budget,
}

impl Visitor for Expander<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        let GraphPattern::Graph { name, inner } = pattern else { return Ok(()) };
        if let NamedNodePattern::NamedNode(name) = name
            && self.dataset.named_graph(&Node::new(name.clone())).is_some()
        {
            return Ok(());
        }
        if matches!(**inner, GraphPattern::Bgp { .. } | GraphPattern::Path { .. }) {
            return Ok(());
        }
        let NamedNodePattern::Variable(variable) = &*name else {
            *pattern = no_solutions();
            return Ok(());
        };
        let mut inspector = Inspector { variable, needs_expansion: false };
        walk(inner, &mut inspector)?;
        if inspector.needs_expansion {
            let graphs = &self.dataset.named;
            // Each graph gets a copy of the clause.
            let each = cost::LOWERING + cost::COPIED_PATTERN_BYTE * inner.to_string().len() as u64;
            self.budget.charge(each * graphs.len() as u64)?;
            *pattern = union_over(graphs, variable, inner);
        }
        Ok(())
    }
}

/// A balanced tree, so that its depth stays small with many graphs.
fn union_over<T>(graphs: &[(Node, T)], variable: &Variable, inner: &GraphPattern) -> GraphPattern {
    match graphs {
        [] => no_solutions(),
        [(name, _)] => {
            let name = NamedNode::new_unchecked(name.value());
            let (variables, bindings) =
                (vec![variable.clone()], vec![vec![Some(name.clone().into())]]);
            let clause = GraphPattern::Graph { name: name.into(), inner: Box::new(inner.clone()) };
            let binding = GraphPattern::Values { variables, bindings };
            GraphPattern::Join { left: Box::new(binding), right: Box::new(clause) }
        }
        _ => {
            let (left, right) = graphs.split_at(graphs.len() / 2);
            let [left, right] = [left, right].map(|it| Box::new(union_over(it, variable, inner)));
            GraphPattern::Union { left, right }
        }
    }
}

fn no_solutions() -> GraphPattern {
    GraphPattern::Values { variables: Vec::new(), bindings: Vec::new() }
}

struct Inspector<'a> {
    variable: &'a Variable,
    needs_expansion: bool,
}

impl Visitor for Inspector<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        use GraphPattern as P;
        match &*pattern {
            P::Bgp { .. } | P::Path { .. } => {
                pattern.on_in_scope_variable(|it| self.needs_expansion |= it == self.variable);
            }
            P::Extend { variable, .. } => self.needs_expansion |= variable == self.variable,
            P::Join { .. } | P::Union { .. } | P::LeftJoin { .. } | P::Filter { .. } => {}
            _ => self.needs_expansion = true,
        }
        Ok(())
    }

    fn expression(&mut self, expression: &mut Expression) -> Result<()> {
        if let Expression::Variable(variable) | Expression::Bound(variable) = expression {
            self.needs_expansion |= variable == self.variable;
        }
        Ok(())
    }
}
