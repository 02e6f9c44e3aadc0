//! Makes each query form's answer from the solutions of its pattern.

use std::time::{Duration, Instant};

use foldhash::HashSet;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::GraphNamePattern;

use super::answer::{QueryPlan, QueryResult, RowVisitor, Solutions, Table};
use super::engine::{Context, Prepared, cost};
use super::template::Template;
use crate::error::Result;
use crate::rdf::{Graph, Node, Triple};

/// Indexing, sorting and writing one triple of an answer, before its bytes.
const TRIPLE_COST: u64 = 1_500;
/// A plan is not started under a budget that its estimate exceeds this many times.
const ESTIMATE_TOLERANCE: f64 = 1.25;

/// `started` is when parsing began.
pub fn answer<T>(
    context: Context<'_>,
    query: &Query,
    started: Instant,
    take: impl FnOnce(QueryResult<'_>) -> Result<T>,
) -> Result<T> {
    let (Query::Select { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }
    | Query::Ask { pattern, .. }) = query;
    let mut template = Template::default();
    let mut variables = Vec::new();
    match query {
        Query::Construct { template: triples, .. } => {
            triples
                .iter()
                .for_each(|triple| template.push(triple, &GraphNamePattern::DefaultGraph));
            variables.clone_from(&template.variables);
        }
        Query::Ask { .. } => {}
        _ => pattern.on_in_scope_variable(|variable| variables.push(variable.clone())),
    }
    let prepared = Prepared::new(&context, pattern, &variables)?;
    let is_ask = matches!(query, Query::Ask { .. });
    if !is_ask && !may_end_early(pattern) {
        let _ = context.budget.require((prepared.estimated_cost / ESTIMATE_TOLERANCE) as u64);
        context.budget.result()?;
    }
    let run = |visit: RowVisitor<'_>| {
        prepared.run(&mut |row| {
            let bytes: usize = row.iter().flatten().map(|node| node.value().len()).sum();
            context.budget.charge(cost::OUTPUT_TERM * row.len() as u64 + bytes as u64)?;
            visit(row).map(|()| !is_ask)
        })
    };
    let solutions = Solutions { variables: &variables, run: &run };
    take(match query {
        _ if context.explains => QueryResult::Plan(explain(&prepared, &solutions, started)?),
        Query::Select { .. } => QueryResult::Table(Table::Solutions(solutions)),
        Query::Ask { .. } => QueryResult::Table(Table::Boolean(count(&solutions)? > 0)),
        Query::Construct { .. } => QueryResult::Graph(construct(&context, &template, &solutions)?),
        Query::Describe { .. } => QueryResult::Graph(describe(&context, &solutions)?),
    })
}

/// Whether a `LIMIT` can stop it before it has read most of what its estimate counts.
fn may_end_early(pattern: &GraphPattern) -> bool {
    let GraphPattern::Slice { inner, length: Some(_), .. } = pattern else { return false };
    let mut inner = &**inner;
    while let GraphPattern::Distinct { inner: next } | GraphPattern::Project { inner: next, .. } =
        inner
    {
        inner = next;
    }
    !matches!(inner, GraphPattern::OrderBy { .. })
}

fn count(solutions: &Solutions<'_>) -> Result<u64> {
    let mut rows = 0;
    solutions.for_each(|_| {
        rows += 1;
        Ok(())
    })?;
    Ok(rows)
}

fn explain(
    prepared: &Prepared<'_>,
    solutions: &Solutions<'_>,
    started: Instant,
) -> Result<QueryPlan> {
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1e3;
    let (planning, planned) = (started.elapsed(), Instant::now());
    let rows = count(solutions)?;
    Ok(QueryPlan {
        rows,
        planning_milliseconds: milliseconds(planning),
        execution_milliseconds: milliseconds(planned.elapsed()),
        rewrites: prepared.rewrites.iter().map(|it| (*it).to_owned()).collect(),
        steps: prepared.explain(),
    })
}

fn construct(
    context: &Context<'_>,
    template: &Template,
    solutions: &Solutions<'_>,
) -> Result<Graph> {
    let mut triples = HashSet::default();
    solutions.for_each(|row| {
        context.budget.charge(cost::HASH_INSERT * template.len() as u64)?;
        template.fill(row).try_for_each(|filled| add(context, &mut triples, filled.triple))
    })?;
    Ok(triples.into_iter().collect())
}

/// What the default graph says of each value, and of the blank nodes that this leads to.
fn describe(context: &Context<'_>, solutions: &Solutions<'_>) -> Result<Graph> {
    let (mut triples, mut described) = (HashSet::default(), HashSet::default());
    solutions.for_each(|row| {
        let mut pending: Vec<Node> = row.iter().flatten().copied().cloned().collect();
        while let Some(subject) = pending.pop() {
            if !described.insert(subject.clone()) {
                continue;
            }
            for graph in &context.dataset.default {
                context.budget.charge(cost::SUBJECT_LOOKUP)?;
                for (predicate, object) in graph.describe(&subject).pairs() {
                    add(context, &mut triples, Triple::new(&subject, predicate, object))?;
                    pending.extend(object.is_blank().then(|| object.clone()));
                }
            }
        }
        Ok(())
    })?;
    Ok(triples.into_iter().collect())
}

fn add(context: &Context<'_>, triples: &mut HashSet<Triple>, triple: Triple) -> Result<()> {
    let bytes = triple.subject.value().len() + triple.object.value().len();
    if triples.insert(triple) { context.budget.charge(TRIPLE_COST + bytes as u64) } else { Ok(()) }
}
