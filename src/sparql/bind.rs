//! Makes variables into constants throughout a parsed query.
//!
//! With constants the planner has exact counts, and they reach into sub-selects.

use std::collections::{BTreeMap, BTreeSet};

use oxigraph::model::{Literal, Variable};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

use super::walk::{Visitor, pattern_of, walk};
use crate::error::{Error, Result};

/// Terms by the name of their variable.
pub type Bindings = BTreeMap<String, GroundTerm>;

/// Binding a variable that the query lacks is an error, since a typo would leave one unbound.
pub fn bind(query: &mut Query, bindings: &Bindings) -> Result<()> {
    let mut binder = Binder { bindings, used: BTreeSet::new(), markers: 0 };
    if let Query::Construct { template, .. } = query {
        binder.triples(template)?;
    }
    walk(pattern_of(query), &mut binder)?;
    binder.restore_projected(pattern_of(query));
    match bindings.keys().find(|name| !binder.used.contains(name.as_str())) {
        Some(name) => Err(Error::invalid(format!("the query has no variable ?{name} to bind"))),
        None => Ok(()),
    }
}

/// Afterwards no row holds a bound variable. It may stay in `GROUP BY` and in inner projections,
/// where being unbound in every row acts as a constant does.
struct Binder<'a> {
    bindings: &'a Bindings,
    used: BTreeSet<&'a str>,
    markers: usize,
}

impl<'a> Binder<'a> {
    fn value(&mut self, variable: &Variable) -> Option<&'a GroundTerm> {
        let (name, value) = self.bindings.get_key_value(variable.as_str())?;
        self.used.insert(name);
        Some(value)
    }

    fn triples(&mut self, triples: &mut [TriplePattern]) -> Result<()> {
        triples.iter_mut().try_for_each(|triple| {
            self.term(&mut triple.subject);
            self.term(&mut triple.object);
            self.iri(&mut triple.predicate)
        })
    }

    fn term(&mut self, term: &mut TermPattern) {
        if let TermPattern::Variable(variable) = term
            && let Some(value) = self.value(variable)
        {
            *term = match value.clone() {
                GroundTerm::NamedNode(iri) => iri.into(),
                GroundTerm::Literal(literal) => literal.into(),
            };
        }
    }

    fn iri(&mut self, place: &mut NamedNodePattern) -> Result<()> {
        let NamedNodePattern::Variable(variable) = place else { return Ok(()) };
        match self.value(variable) {
            Some(GroundTerm::NamedNode(iri)) => *place = iri.clone().into(),
            Some(literal) => {
                return Err(Error::invalid(format!(
                    "{variable} names a property or a graph, so it needs an <IRI>, not {literal}"
                )));
            }
            None => {}
        }
        Ok(())
    }

    /// Keeps the `VALUES` rows that agree with the bindings, without the bound columns.
    fn values(&mut self, variables: &mut Vec<Variable>, rows: &mut Vec<Vec<Option<GroundTerm>>>) {
        for column in (0..variables.len()).rev() {
            if let Some(value) = self.value(&variables[column]) {
                variables.remove(column);
                rows.retain_mut(|row| row.remove(column).is_none_or(|cell| cell == *value));
            }
        }
    }

    /// `MINUS` removes nothing unless its sides share a variable. If a shared one is about to
    /// become a constant, a marker that no query can spell takes its place.
    fn keep_sides_related(&mut self, left: &mut GraphPattern, right: &mut GraphPattern) {
        if !self.bound_in(left).is_disjoint(&self.bound_in(right)) {
            self.markers += 1;
            let marker = Variable::new_unchecked(format!("minus-{}", self.markers));
            for side in [left, right] {
                extend(side, marker.clone(), Literal::from(true).into());
            }
        }
    }

    fn bound_in(&self, pattern: &GraphPattern) -> BTreeSet<&'a String> {
        let mut names = BTreeSet::new();
        pattern.on_in_scope_variable(|variable| {
            names.extend(self.bindings.get_key_value(variable.as_str()).map(|(name, _)| name));
        });
        names
    }

    /// Gives the outermost projection its bound variables back.
    fn restore_projected(&mut self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Slice { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner } => self.restore_projected(inner),
            GraphPattern::Project { inner, variables } => {
                // Under the sort, so that it stays next to a `LIMIT`.
                let inner = match &mut **inner {
                    GraphPattern::OrderBy { inner, .. } => &mut **inner,
                    unsorted => unsorted,
                };
                for variable in variables {
                    if let Some(value) = self.value(variable) {
                        extend(inner, variable.clone(), constant(value));
                    }
                }
            }
            _ => {}
        }
    }
}

impl Visitor for Binder<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        match pattern {
            GraphPattern::Bgp { patterns } => self.triples(patterns)?,
            GraphPattern::Path { subject, object, .. } => {
                self.term(subject);
                self.term(object);
            }
            GraphPattern::Graph { name, .. } => self.iri(name)?,
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings),
            GraphPattern::Minus { left, right } => self.keep_sides_related(left, right),
            GraphPattern::Extend { variable, .. } if self.value(variable).is_some() => {
                return Err(Error::invalid(format!(
                    "{variable} cannot be bound, because the query assigns it with AS"
                )));
            }
            _ => {}
        }
        Ok(())
    }

    fn expression(&mut self, expression: &mut Expression) -> Result<()> {
        let replacement = match expression {
            Expression::Variable(variable) => self.value(variable).map(constant),
            Expression::Bound(variable) => self.value(variable).map(|_| Literal::from(true).into()),
            _ => None,
        };
        if let Some(replacement) = replacement {
            *expression = replacement;
        }
        Ok(())
    }
}

fn constant(term: &GroundTerm) -> Expression {
    match term.clone() {
        GroundTerm::NamedNode(iri) => iri.into(),
        GroundTerm::Literal(literal) => literal.into(),
    }
}

fn extend(pattern: &mut GraphPattern, variable: Variable, expression: Expression) {
    let inner = Box::new(std::mem::take(pattern));
    *pattern = GraphPattern::Extend { inner, variable, expression };
}
