//! Warns of the graphs, aliases and OpenMetadata terms that a query names and cannot match.

use foldhash::HashSet;
use oxigraph::model::NamedNode;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression, QueryDataset};
use spargebra::term::GroundTerm;

use super::dataset::{Dataset, GRAPH_NAMES, find_graph};
use super::engine::Budget;
use super::functions::PermissionFunction;
use super::terms::{Constants, alias_warning, constant, predicate_constant, shown};
use super::vocabulary::{property_warning, term_warning, value_warning};
use super::walk::{Visitor, walk};
use super::warnings::Warnings;
use crate::error::Result;
use crate::model::{GraphKind, Model};
use crate::rdf::{Node, vocab};
use crate::store::Snapshot;

/// `graphs` is the dataset that the query chose, if it chose one.
pub fn unmatched_names(
    pattern: &mut GraphPattern,
    graphs: Option<&QueryDataset>,
    snapshot: &Snapshot,
    dataset: &Dataset,
    budget: &Budget,
) -> Result<Vec<String>> {
    let mut names = Names::default();
    walk(pattern, &mut names)?;
    let mut warnings = Warnings::within(budget);
    let named = graphs.and_then(|graphs| graphs.named.as_ref());
    let chosen = graphs.into_iter().flat_map(|it| &it.default).chain(named.into_iter().flatten());
    for graph in chosen {
        warnings.check(|| graph_warning(snapshot, &Node::new(graph.clone())));
    }
    for graph in &names.graphs {
        let is_left_out = named.is_some_and(|named| !named.iter().any(|it| it == graph.value()));
        let left_out =
            || format!("the graph {} is not among the chosen named graphs", shown(graph));
        warnings.check(|| graph_warning(snapshot, graph).or_else(|| is_left_out.then(left_out)));
    }
    names.check_terms(&snapshot.model, dataset, &mut warnings);
    budget.result().map(|()| warnings.into_list())
}

pub fn graph_warning(snapshot: &Snapshot, graph: &Node) -> Option<String> {
    find_graph(snapshot, graph).is_none().then(|| {
        let [data, ontology, inferred] = &*GRAPH_NAMES;
        let hint = match GraphKind::of(graph) {
            GraphKind::Own => format!("nothing is stored under that name; the data is in {data}"),
            GraphKind::Source(source) => format!("the source {source:?} has none"),
            _ => format!("the built-in graphs are {data}, {ontology} and {inferred}"),
        };
        format!("there is no graph {}: {hint}", shown(graph))
    })
}

/// The constants of a query, by where they stand.
#[derive(Default)]
struct Names {
    graphs: Vec<Node>,
    triples: Vec<Constants>,
    path_steps: Vec<Node>,
    /// From expressions, `VALUES` and the ends of paths.
    others: Vec<Node>,
    /// The arguments of permission functions, which resolve aliases themselves.
    arguments: Vec<Node>,
}

impl Names {
    fn check_terms(&self, model: &Model, dataset: &Dataset, warnings: &mut Warnings) {
        // A user's graph holds an alias as it was given.
        let alias = |node| alias_warning(model, node).filter(|_| !dataset.others_mention(node));
        for Constants { subject, predicate, object } in &self.triples {
            if let Some(subject) = subject {
                warnings.check(|| alias(subject));
                warnings.check(|| term_warning(dataset, subject));
            }
            warnings.check(|| property_warning(dataset, predicate.as_ref()?));
            let Some(object) = object else { continue };
            let matches =
                || predicate.is_some() && dataset.has(None, predicate.as_ref(), Some(object));
            warnings.check(|| alias(object).filter(|_| !matches()));
            warnings.check(|| {
                term_warning(dataset, object)
                    .or_else(|| value_warning(dataset, predicate.as_ref()?, object))
            });
        }
        for step in &self.path_steps {
            warnings.check(|| property_warning(dataset, step));
        }
        let mut properties =
            self.triples.iter().flat_map(|it| &it.predicate).chain(&self.path_steps);
        let follows_aliases = properties.any(|property| *property == vocab::SAME_AS);
        let mut seen: HashSet<&Node> = self.arguments.iter().collect();
        for term in self.others.iter().filter(|term| seen.insert(term)) {
            warnings.check(|| alias(term).filter(|_| !follows_aliases));
            warnings.check(|| term_warning(dataset, term));
        }
    }

    fn path(&mut self, path: &PropertyPathExpression) {
        use PropertyPathExpression as P;
        let node = |iri: &NamedNode| Node::new(iri.clone());
        match path {
            P::NamedNode(step) => self.path_steps.push(node(step)),
            P::NegatedPropertySet(steps) => self.path_steps.extend(steps.iter().map(node)),
            P::Reverse(inner)
            | P::ZeroOrMore(inner)
            | P::OneOrMore(inner)
            | P::ZeroOrOne(inner) => {
                self.path(inner);
            }
            P::Sequence(first, second) | P::Alternative(first, second) => {
                self.path(first);
                self.path(second);
            }
        }
    }
}

impl Visitor for Names {
    fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        match &*pattern {
            GraphPattern::Bgp { patterns } => self.triples.extend(patterns.iter().map(Into::into)),
            GraphPattern::Path { subject, path, object } => {
                self.others.extend([subject, object].into_iter().filter_map(constant));
                self.path(path);
            }
            GraphPattern::Graph { name, .. } => self.graphs.extend(predicate_constant(name)),
            GraphPattern::Values { bindings, .. } => {
                for term in bindings.iter().flatten().flatten() {
                    if let GroundTerm::NamedNode(iri) = term {
                        self.others.push(Node::new(iri.clone()));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn expression(&mut self, expression: &mut Expression) -> Result<()> {
        let iri = |expression: &Expression| match expression {
            Expression::NamedNode(iri) => Some(Node::new(iri.clone())),
            _ => None,
        };
        match &*expression {
            Expression::FunctionCall(function, arguments)
                if PermissionFunction::named(function).is_some() =>
            {
                self.arguments.extend(arguments.iter().filter_map(iri));
            }
            other => self.others.extend(iri(other)),
        }
        Ok(())
    }
}
