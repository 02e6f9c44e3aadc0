//! Estimates rows and cost from the graphs' statistics.

use super::{Estimate, Known};
use crate::rdf::vocab;
use crate::sparql::engine::algebra::{
    Generator, Path, PathPattern, Place, SolutionModifier, TriplePattern, Values,
};
use crate::sparql::engine::cost;
use crate::sparql::engine::expression::{Builtin, Expr};
use crate::store::Snapshot;

const ROW: f64 = cost::ROW as f64;
/// The share of users or resources that a permission filter is taken to pass.
const ALLOWED_SHARE: f64 = 0.2;

fn is_given(place: Place<'_>, known: &Known) -> bool {
    place.slot().is_none_or(|slot| known.maybe_bound.contains(slot))
}

/// A bound variable keeps one in so many triples: the larger of the two sides' distinct values.
pub(super) fn triple(pattern: &TriplePattern<'_>, known: &Known) -> Estimate {
    let statistics = pattern.statistics;
    let mut rows = statistics.triples;
    for (place, distinct) in [
        (pattern.subject, statistics.subjects),
        (pattern.predicate, statistics.predicates),
        (pattern.object, statistics.objects),
    ] {
        if let Some(slot) = place.slot().filter(|slot| known.maybe_bound.contains(*slot)) {
            rows /= distinct.max(known.domain(slot)).max(1.0);
        }
    }
    let mut graphs = pattern.sources.len() as f64;
    if pattern.graph.is_some_and(|slot| known.maybe_bound.contains(slot)) {
        rows /= graphs.max(1.0);
        graphs = graphs.min(1.0);
    }
    let is_described = pattern.subject.slot().is_none_or(|slot| known.described.contains(slot));
    let lookup =
        match [pattern.subject, pattern.predicate, pattern.object].map(|it| is_given(it, known)) {
            [true, ..] if is_described => cost::CACHED_LOOKUP as f64,
            [true, ..] => cost::SUBJECT_LOOKUP as f64,
            [false, false, true] => cost::OBJECT_LOOKUP as f64 * statistics.predicates,
            [false, ..] => cost::OBJECT_LOOKUP as f64,
        };
    let each = if is_given(pattern.subject, known) { ROW } else { cost::INDEX_ENTRY as f64 };
    Estimate { rows, cost: ROW + lookup * graphs + rows * (each + ROW) }
}

pub(super) fn values(values: &Values<'_>, known: &Known) -> Estimate {
    let count = values.rows.len() as f64;
    let bound = values.slots.iter().filter(|slot| known.maybe_bound.contains(**slot));
    let distinct = bound.map(|slot| known.domain(*slot).max(count)).fold(1.0, f64::max);
    Estimate { rows: count / distinct, cost: ROW + count * ROW }
}

/// Also tells whether to walk from the object when both ends are bound.
pub(super) fn path(pattern: &PathPattern<'_>, known: &Known, rows: f64) -> (Estimate, bool) {
    let from = |start: Place<'_>, is_backward| {
        let mut total = Estimate { rows: 0.0, cost: 0.0 };
        for scope in &pattern.scopes {
            let walk = walk(&scope.path, is_backward);
            total = Estimate { rows: total.rows + walk.rows, cost: total.cost + walk.cost };
        }
        // Walks are cached by their start.
        let walks = if start.slot().is_none() { 1.0 / rows } else { 1.0 };
        Estimate { cost: total.cost * walks + cost::HASH_PROBE as f64, ..total }
    };
    let (forward, backward) = (from(pattern.subject, false), from(pattern.object, true));
    let with_rows = |it: Estimate| Estimate { cost: it.cost + it.rows * ROW, ..it };
    match (is_given(pattern.subject, known), is_given(pattern.object, known)) {
        (true, true) => (
            Estimate { rows: 0.2, cost: forward.cost.min(backward.cost) },
            backward.cost < forward.cost,
        ),
        (true, false) => (with_rows(forward), false),
        (false, true) => (with_rows(backward), true),
        (false, false) => {
            let starts = pattern.scopes.iter().map(|scope| match scope.path.is_nullable() {
                true => scope.graphs.iter().map(|it| 3.0 * it.subject_count() as f64).sum(),
                false => triples_in(&scope.path),
            });
            let (starts, each): (f64, _) = (starts.sum(), with_rows(forward));
            (Estimate { rows: starts * each.rows, cost: starts * each.cost }, false)
        }
    }
}

/// From one node.
fn walk(path: &Path<'_>, is_backward: bool) -> Estimate {
    match path {
        Path::Link { sources, is_inverse } => {
            let mut total = Estimate { rows: 0.0, cost: 0.0 };
            for (_, index) in sources.iter().filter_map(|source| source.index) {
                let (starts, lookup) = match *is_inverse == is_backward {
                    true => (index.distinct_subjects(), cost::SUBJECT_LOOKUP),
                    false => (index.distinct_objects(), cost::OBJECT_LOOKUP),
                };
                total.rows += index.triples() as f64 / starts.max(1) as f64;
                total.cost += lookup as f64;
            }
            Estimate { cost: total.cost + total.rows * ROW, ..total }
        }
        Path::AnyBut { is_inverse, .. } => {
            let lookups = if *is_inverse == is_backward { 2 } else { 100 };
            Estimate { rows: 10.0, cost: (lookups * cost::OBJECT_LOOKUP) as f64 }
        }
        Path::Sequence(a, b) => {
            let (first, second) = if is_backward { (b, a) } else { (a, b) };
            let (first, second) = (walk(first, is_backward), walk(second, is_backward));
            Estimate { rows: first.rows * second.rows, cost: first.cost + first.rows * second.cost }
        }
        Path::Alternative(a, b) => {
            let (a, b) = (walk(a, is_backward), walk(b, is_backward));
            Estimate { rows: a.rows + b.rows, cost: a.cost + b.cost }
        }
        Path::Repeat { path, allows_zero, allows_many } => {
            let (once, itself) = (walk(path, is_backward), f64::from(u8::from(*allows_zero)));
            if !allows_many {
                return Estimate { rows: once.rows + itself, ..once };
            }
            // Hierarchies are a few levels deep.
            let reached = (once.rows * (2.0 + once.rows)).min(triples_in(path));
            Estimate { rows: reached + itself, cost: (reached + 1.0) * once.cost }
        }
    }
}

fn triples_in(path: &Path<'_>) -> f64 {
    match path {
        Path::Link { sources, .. } => {
            sources.iter().filter_map(|it| it.index).map(|(_, it)| it.triples() as f64).sum()
        }
        Path::AnyBut { .. } => 1e6,
        Path::Sequence(a, b) | Path::Alternative(a, b) => triples_in(a) + triples_in(b),
        Path::Repeat { path, .. } => triples_in(path),
    }
}

pub(super) fn generator(generator: Generator, snapshot: &Snapshot) -> Estimate {
    let (name, lists) = match generator {
        Generator::Copy { .. } => return Estimate { rows: 1.0, cost: ROW },
        Generator::AllowedUsers(_) => (&vocab::USER_NAME, 1),
        Generator::AllowedResources(_) => (&vocab::RESOURCE_TYPE, 4),
    };
    let index = snapshot.model.graph.predicate_index(name);
    let listed = index.map_or(0, |(_, index)| index.triples()) as f64;
    // A short list is quick, and one of many types is several lists.
    let setup = ((lists * cost::PERMISSION_LIST) as f64).min(listed * cost::HASH_INSERT as f64);
    Estimate { rows: listed * ALLOWED_SHARE, cost: setup + listed * ALLOWED_SHARE * 2.0 * ROW }
}

pub(super) fn subquery(operator: &SolutionModifier, input: Estimate, known: &Known) -> Estimate {
    let Estimate { rows, cost } = input;
    let (rows_out, each) = match operator {
        SolutionModifier::Distinct(_) => (rows.min(rows.powf(0.9)), cost::HASH_INSERT),
        SolutionModifier::Sort { .. } => (rows, cost::SORT_ROW),
        SolutionModifier::Slice { limit, .. } => (limit.map_or(rows, |it| rows.min(it as f64)), 0),
        SolutionModifier::Aggregate { keys, .. } => {
            let is_one_group = keys.iter().all(|key| known.bound.contains(*key));
            (if is_one_group { 1.0 } else { rows.min(rows.powf(0.7)) }, cost::HASH_INSERT)
        }
    };
    Estimate { rows: rows_out, cost: cost + rows * each as f64 + cost::HASH_SETUP as f64 }
}

/// That a row has a match, given how many it has on average.
pub(super) fn match_probability(matches: f64) -> f64 {
    matches.clamp(0.02, 0.9)
}

/// The share of rows that pass a test. `exists` holds the probability of each `EXISTS` in it.
pub(super) fn selectivity(test: &Expr<'_>, exists: &[f64]) -> f64 {
    let each = |test| selectivity(test, exists);
    match test {
        Expr::Exists(at) => exists[*at],
        Expr::Not(test) => 1.0 - each(test),
        Expr::And(tests) => tests.iter().map(each).product(),
        Expr::Or(tests) => 1.0 - tests.iter().map(|test| 1.0 - each(test)).product::<f64>(),
        Expr::Regex(_) => 0.05,
        Expr::In(..) => 0.2,
        Expr::Permission(_) => ALLOWED_SHARE,
        Expr::Call(call) => match call.builtin {
            Some(Builtin::Contains | Builtin::StartsWith | Builtin::EndsWith) => 0.05,
            Some(Builtin::Equal | Builtin::SameTerm) => 0.05,
            _ => 0.5,
        },
        _ => 0.5,
    }
}
