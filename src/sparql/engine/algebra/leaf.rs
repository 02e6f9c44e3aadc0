//! Lowers the patterns that hold no others: triples, paths and `VALUES`.

use std::rc::Rc;

use oxigraph::model::Variable;
use smallvec::SmallVec;
use spargebra::algebra::PropertyPathExpression;
use spargebra::term::{self, GroundTerm, NamedNodePattern, TermPattern};

use super::{
    Group, Lowering, OperandKind, Path, PathPattern, PathScope, Place, Source, Statistics,
    TriplePattern, Usage, Values,
};
use crate::error::Result;
use crate::rdf::{Graph, Node, vocab};
use crate::sparql::engine::cost;
use crate::sparql::engine::slots::{Slot, SlotSet};

/// Triples for each subject, where the predicate is unknown.
const TYPICAL_DESCRIPTION: f64 = 10.0;

/// A graph, with its name if a `GRAPH` variable is to take it.
type Graphs<'a> = SmallVec<(Option<&'a Node>, &'a Graph), 3>;

impl<'q, 'a> Lowering<'q, 'a> {
    pub(super) fn triples(&mut self, triples: &'q [term::TriplePattern]) -> Result<Group<'a>> {
        let mut group = self.parameters();
        if let (Some(name), []) = (self.scope.graph, triples) {
            return Ok(group.join(self.graph_names(name)));
        }
        for triple in triples {
            self.count_pattern()?;
            let subject = self.place(&triple.subject);
            let predicate = self.predicate(&triple.predicate);
            let object = self.place(&triple.object);
            let graphs = self.graphs();
            self.context.budget.charge(cost::HASH_PROBE * graphs.len() as u64)?;
            let mut sources = sources(&graphs, predicate);
            let statistics = statistics(&mut sources, subject, object);
            let graph = self.scope.graph.and_then(Place::slot);
            let mut slots: SlotSet =
                [subject, predicate].into_iter().filter_map(Place::slot).chain(graph).collect();
            group.resources.insert_all(&slots);
            object.slot().into_iter().for_each(|slot| slots.insert(slot));
            let pattern = TriplePattern { subject, predicate, object, graph, sources, statistics };
            group = group.join(Group::of(OperandKind::Triple(Rc::new(pattern)), Usage::of(slots)));
        }
        Ok(group)
    }

    pub(super) fn path(
        &mut self,
        subject: &'q TermPattern,
        path: &PropertyPathExpression,
        object: &'q TermPattern,
    ) -> Result<Group<'a>> {
        let (subject, object) = (self.place(subject), self.place(object));
        let mut scopes = Vec::new();
        for graphs in self.graphs().chunk_by(|a, b| a.0 == b.0) {
            scopes.push(PathScope {
                name: graphs[0].0,
                graphs: graphs.iter().map(|(_, graph)| *graph).collect(),
                path: self.steps(path, graphs, false)?,
            });
        }
        let graph = self.scope.graph.and_then(Place::slot);
        let slots = [subject, object].into_iter().filter_map(Place::slot).chain(graph).collect();
        let text = self.context.describe(path);
        let pattern = PathPattern { subject, object, graph, scopes, text };
        Ok(self.parameters().join(Group::of(OperandKind::Path(Rc::new(pattern)), Usage::of(slots))))
    }

    pub(super) fn values(
        &mut self,
        variables: &'q [Variable],
        rows: &[Vec<Option<GroundTerm>>],
    ) -> Group<'a> {
        let slots: Vec<Slot> = variables.iter().map(|variable| self.slot(variable)).collect();
        let cell = |term: &Option<GroundTerm>| term.clone().map(|term| self.constant(term));
        let rows: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(cell).collect()).collect();
        let columns = slots.iter().enumerate();
        let full = columns.filter(|(column, _)| rows.iter().all(|row| row[*column].is_some()));
        let usage = Usage {
            certain: full.map(|(_, slot)| *slot).collect(),
            possible: slots.iter().copied().collect(),
            ..Usage::default()
        };
        let values = OperandKind::Values(Rc::new(Values { slots, rows }));
        self.parameters().join(Group::of(values, usage))
    }

    pub(super) fn predicate(&mut self, pattern: &'q NamedNodePattern) -> Place<'a> {
        match pattern {
            NamedNodePattern::NamedNode(iri) => Place::Constant(self.constant(iri.clone())),
            NamedNodePattern::Variable(variable) => Place::Variable(self.slot(variable)),
        }
    }

    fn place(&mut self, pattern: &'q TermPattern) -> Place<'a> {
        match pattern {
            TermPattern::NamedNode(iri) => Place::Constant(self.constant(iri.clone())),
            TermPattern::Literal(literal) => Place::Constant(self.constant(literal.clone())),
            TermPattern::Variable(variable) => Place::Variable(self.slot(variable)),
            TermPattern::BlankNode(blank) => {
                let known = self.blank_nodes.get(blank.as_str()).copied();
                let slot = known.unwrap_or_else(|| self.new_slot(""));
                self.blank_nodes.insert(blank.as_str(), slot);
                Place::Variable(slot)
            }
        }
    }

    /// The graphs that a pattern here reads.
    fn graphs(&self) -> Graphs<'a> {
        let dataset = self.context.dataset;
        match self.scope.graph {
            None => dataset.default.iter().map(|graph| (None, *graph)).collect(),
            Some(Place::Constant(name)) => {
                dataset.named_graph(name).into_iter().map(|graph| (None, graph)).collect()
            }
            Some(Place::Variable(_)) => {
                dataset.named.iter().map(|(name, graph)| (Some(name), *graph)).collect()
            }
        }
    }

    /// `GRAPH name {}`.
    fn graph_names(&self, name: Place<'a>) -> Group<'a> {
        let graphs = self.graphs();
        match name.slot() {
            Some(slot) => Group::of_values(slot, graphs.iter().filter_map(|(name, _)| *name)),
            None => {
                let values = Values { slots: Vec::new(), rows: vec![Vec::new(); graphs.len()] };
                Group::of(OperandKind::Values(Rc::new(values)), Usage::default())
            }
        }
    }

    fn steps(
        &mut self,
        path: &PropertyPathExpression,
        graphs: &[(Option<&'a Node>, &'a Graph)],
        is_inverse: bool,
    ) -> Result<Path<'a>> {
        use PropertyPathExpression as P;
        self.count_pattern()?;
        let mut part = |path| self.steps(path, graphs, is_inverse).map(Box::new);
        let repeat =
            |path, allows_zero, allows_many| Path::Repeat { path, allows_zero, allows_many };
        Ok(match path {
            P::Sequence(first, second) if is_inverse => Path::Sequence(part(second)?, part(first)?),
            P::Sequence(first, second) => Path::Sequence(part(first)?, part(second)?),
            P::Alternative(first, second) => Path::Alternative(part(first)?, part(second)?),
            P::ZeroOrOne(path) => repeat(part(path)?, true, false),
            P::ZeroOrMore(path) => repeat(part(path)?, true, true),
            P::OneOrMore(path) => repeat(part(path)?, false, true),
            P::Reverse(path) => self.steps(path, graphs, !is_inverse)?,
            P::NamedNode(iri) => {
                let sources = sources(graphs, Place::Constant(self.constant(iri.clone())));
                Path::Link { sources, is_inverse }
            }
            P::NegatedPropertySet(iris) => {
                let predicates = iris.iter().map(|iri| self.constant(iri.clone())).collect();
                Path::AnyBut { predicates, is_inverse }
            }
        })
    }
}

impl<'a> Group<'a> {
    /// `VALUES` for one variable.
    pub(super) fn of_values(slot: Slot, terms: impl IntoIterator<Item = &'a Node>) -> Self {
        let rows = terms.into_iter().map(|term| vec![Some(term)]).collect();
        let values = OperandKind::Values(Rc::new(Values { slots: vec![slot], rows }));
        Self::of(values, Usage::of(SlotSet::from_iter([slot])))
    }
}

fn sources<'a>(
    graphs: &[(Option<&'a Node>, &'a Graph)],
    predicate: Place<'a>,
) -> SmallVec<Source<'a>, 2> {
    let source = |&(name, graph): &(Option<&'a Node>, &'a Graph)| {
        let index = match predicate {
            Place::Constant(predicate) => Some(graph.predicate_index(predicate)?),
            Place::Variable(_) => None,
        };
        Some(Source { name, graph, index })
    };
    graphs.iter().filter_map(source).collect()
}

/// Exact if the predicate is a constant. Drops the sources that cannot match.
fn statistics(
    sources: &mut SmallVec<Source<'_>, 2>,
    subject: Place<'_>,
    object: Place<'_>,
) -> Statistics {
    let mut total = Statistics { predicates: 1.0, ..Statistics::default() };
    sources.retain(|source| {
        let one = source_statistics(source, subject, object);
        // The graphs mostly describe the same nodes.
        total = Statistics {
            triples: total.triples + one.triples,
            subjects: total.subjects.max(one.subjects),
            predicates: total.predicates.max(one.predicates),
            objects: total.objects.max(one.objects),
            subject_domain: total.subject_domain.max(one.subject_domain),
            object_domain: total.object_domain.max(one.object_domain),
        };
        one.triples > 0.0
    });
    total
}

fn source_statistics(source: &Source<'_>, subject: Place<'_>, object: Place<'_>) -> Statistics {
    let graph = source.graph;
    let mut all = match source.index {
        Some((_, index)) => Statistics {
            triples: index.triples() as f64,
            subjects: index.distinct_subjects() as f64,
            predicates: 1.0,
            objects: index.distinct_objects() as f64,
            ..Statistics::default()
        },
        None => Statistics {
            triples: graph.subject_count() as f64 * TYPICAL_DESCRIPTION,
            subjects: graph.subject_count() as f64,
            predicates: graph.predicate_count() as f64,
            objects: graph.subject_count() as f64,
            ..Statistics::default()
        },
    };
    (all.subject_domain, all.object_domain) = (all.subjects, all.objects);
    match (subject, source.index, object) {
        (Place::Constant(subject), index, _) => {
            let description = graph.describe(subject);
            let pairs =
                index.map_or(description.pairs(), |(predicate, _)| description.with(predicate));
            Statistics {
                triples: pairs.len() as f64,
                subjects: 1.0,
                objects: pairs.len() as f64,
                ..all
            }
        }
        (_, index, Place::Constant(object)) => {
            let triples =
                index.map_or(TYPICAL_DESCRIPTION, |(_, index)| index.count(object) as f64);
            // The members of a class share their properties, so they are a domain of their own.
            let is_class = index.is_some_and(|(predicate, _)| *predicate == vocab::TYPE);
            let subject_domain = if is_class { triples } else { all.subjects };
            Statistics { triples, subjects: triples, objects: 1.0, subject_domain, ..all }
        }
        _ => all,
    }
}
