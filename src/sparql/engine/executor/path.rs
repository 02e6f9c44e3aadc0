//! Walks a property path from whichever end is bound.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::scan::value_at;
use super::{Executor, Sink, bind};
use crate::rdf::{Node, TripleRef};
use crate::sparql::engine::algebra::{Path, PathPattern, PathScope};
use crate::sparql::engine::budget::{Flow, Stop};
use crate::sparql::engine::cost;
use crate::sparql::engine::slots::Row;

const MAX_CACHED_NODES: usize = 1 << 20;

type Nodes<'a> = Vec<&'a Node>;

/// Where each walk so far has led, by its scope, its direction and its start.
#[derive(Default)]
pub struct PathCache<'a> {
    ends: HashMap<(usize, bool, &'a Node), Rc<[&'a Node]>>,
    nodes: usize,
}

struct Walker<'w, 'a> {
    executor: &'w Executor<'a>,
    scope: &'w PathScope<'a>,
    is_backward: bool,
}

impl<'a> Executor<'a> {
    pub(super) fn path(
        &self,
        pattern: &PathPattern<'a>,
        prefers_backward: bool,
        cache: &RefCell<PathCache<'a>>,
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        for (number, scope) in pattern.scopes.iter().enumerate() {
            let mut in_scope = |row: &mut Row<'a>| {
                let (subject, object) =
                    (value_at(pattern.subject, row), value_at(pattern.object, row));
                let is_backward = object.is_some() && (subject.is_none() || prefers_backward);
                let walker = Walker { executor: self, scope, is_backward };
                let (start, end) =
                    if is_backward { (object, pattern.subject) } else { (subject, pattern.object) };
                let Some(start) = start else { return walker.all_pairs(pattern, row, sink) };
                let ends = walker.cached_ends(cache, number, start)?;
                let mut ends = &ends[..];
                if let Some(end) = value_at(end, row) {
                    ends = &ends[ends.partition_point(|it| *it < end)..];
                    ends = &ends[..ends.partition_point(|it| *it == end)];
                    if pattern.subject.slot().or(pattern.object.slot()).is_none() {
                        ends = &ends[..ends.len().min(1)];
                    }
                }
                ends.iter().try_for_each(|value| {
                    self.spend(cost::ROW)?;
                    bind(row, end.slot(), value, &mut *sink)
                })
            };
            match scope.name {
                Some(name) => bind(row, pattern.graph, name, in_scope)?,
                None => in_scope(row)?,
            }
        }
        Ok(())
    }
}

impl<'a> Walker<'_, 'a> {
    fn all_pairs(&self, pattern: &PathPattern<'a>, row: &mut Row<'a>, sink: Sink<'_, 'a>) -> Flow {
        let mut starts = Vec::new();
        self.starts(&self.scope.path, &mut starts)?;
        self.deduplicate(&mut starts)?;
        starts.into_iter().try_for_each(|start| {
            let ends = self.ends(start)?;
            bind(row, pattern.subject.slot(), start, |row| {
                ends.into_iter()
                    .try_for_each(|end| bind(row, pattern.object.slot(), end, &mut *sink))
            })
        })
    }

    /// Adds every node that the path may start from, and perhaps others.
    fn starts(&self, path: &Path<'a>, starts: &mut Nodes<'a>) -> Flow {
        let mut add = |node| self.executor.spend(cost::ROW).map(|()| starts.push(node));
        match path {
            _ if path.is_nullable() || matches!(path, Path::AnyBut { .. }) => {
                let mut triples = self.scope.graphs.iter().flat_map(|graph| graph.triples());
                triples.try_for_each(|(subject, _, object)| add(subject).and_then(|()| add(object)))
            }
            Path::Link { sources, is_inverse } => {
                let mut pairs =
                    sources.iter().filter_map(|it| it.index).flat_map(|it| it.1.pairs());
                pairs.try_for_each(|(object, subject)| {
                    add(if *is_inverse { object } else { subject })
                })
            }
            Path::Sequence(first, second) if first.is_nullable() => {
                self.moving_starts(first, starts)?;
                self.starts(second, starts)
            }
            Path::Sequence(path, _) | Path::Repeat { path, .. } => self.starts(path, starts),
            Path::Alternative(first, second) => {
                self.starts(first, starts)?;
                self.starts(second, starts)
            }
            Path::AnyBut { .. } => Ok(()),
        }
    }

    /// Like [`Self::starts`], for the walks that take at least one step.
    fn moving_starts(&self, path: &Path<'a>, starts: &mut Nodes<'a>) -> Flow {
        match path {
            Path::Repeat { path, .. } => self.moving_starts(path, starts),
            Path::Sequence(first, second) | Path::Alternative(first, second) => {
                self.moving_starts(first, starts)?;
                self.moving_starts(second, starts)
            }
            step => self.starts(step, starts),
        }
    }

    fn cached_ends(
        &self,
        cache: &RefCell<PathCache<'a>>,
        scope: usize,
        start: &'a Node,
    ) -> Result<Rc<[&'a Node]>, Stop> {
        self.executor.spend(cost::HASH_PROBE)?;
        let (mut cache, key) = (cache.borrow_mut(), (scope, self.is_backward, start));
        if let Some(ends) = cache.ends.get(&key) {
            return Ok(Rc::clone(ends));
        }
        let ends: Rc<[&'a Node]> = self.ends(start)?.into();
        if cache.nodes < MAX_CACHED_NODES {
            cache.nodes += ends.len() + 8;
            cache.ends.insert(key, Rc::clone(&ends));
        }
        Ok(ends)
    }

    /// Sorted. Only `!p` gives an end more than once, as it stands for a triple pattern.
    fn ends(&self, start: &'a Node) -> Result<Nodes<'a>, Stop> {
        let mut ends = Vec::new();
        self.walk(&self.scope.path, start, &mut ends)?;
        if matches!(self.scope.path, Path::AnyBut { .. }) {
            ends.sort_unstable();
            return Ok(ends);
        }
        self.deduplicate(&mut ends)?;
        // A path of length zero matches only the graph's own nodes, so that it commutes with joins.
        if ends == [start] && !self.is_node(start)? {
            ends.clear();
        }
        Ok(ends)
    }

    fn is_node(&self, node: &'a Node) -> Result<bool, Stop> {
        for graph in &self.scope.graphs {
            if !self.executor.describe(graph, node)?.is_empty() {
                return Ok(true);
            }
        }
        for graph in &self.scope.graphs {
            self.executor.spend(cost::OBJECT_LOOKUP * graph.predicate_count() as u64)?;
            if graph.inbound(node).next().is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn deduplicate(&self, nodes: &mut Nodes<'a>) -> Flow {
        self.executor.spend(cost::HASH_INSERT * nodes.len() as u64)?;
        nodes.sort_unstable();
        nodes.dedup();
        Ok(())
    }

    /// Adds where the path leads from `start`, perhaps with repeats.
    fn walk(&self, path: &Path<'a>, start: &'a Node, ends: &mut Nodes<'a>) -> Flow {
        let executor = self.executor;
        executor.spend(cost::ROW)?;
        let mut add = |node| executor.spend(cost::ROW).map(|()| ends.push(node));
        match path {
            Path::Link { sources, is_inverse } => sources.iter().try_for_each(|source| {
                let Some((predicate, index)) = source.index else { return Ok(()) };
                if *is_inverse == self.is_backward {
                    return executor
                        .describe(source.graph, start)?
                        .objects(predicate)
                        .try_for_each(&mut add);
                }
                executor.spend(cost::OBJECT_LOOKUP)?;
                index.with_object(start).try_for_each(|(_, subject)| add(subject))
            }),
            Path::AnyBut { predicates, is_inverse } => {
                let (graphs, overlaps) =
                    (&self.scope.graphs, executor.context.dataset.default_overlaps);
                graphs.iter().enumerate().try_for_each(|(at, graph)| {
                    let earlier = if overlaps { &graphs[..at] } else { &[] };
                    let mut step = |triple: TripleRef<'a>, end| {
                        executor.spend(predicates.len() as u64)?;
                        let is_skipped = predicates.contains(&triple.1)
                            || executor.is_in_any(earlier.iter().copied(), triple)?;
                        if is_skipped { Ok(()) } else { add(end) }
                    };
                    if *is_inverse == self.is_backward {
                        return executor
                            .describe(graph, start)?
                            .pairs()
                            .iter()
                            .try_for_each(|(p, o)| step((start, p, o), o));
                    }
                    executor.spend(cost::OBJECT_LOOKUP * graph.predicate_count() as u64)?;
                    graph.inbound(start).try_for_each(|triple| step(triple, triple.0))
                })
            }
            Path::Sequence(a, b) => {
                let (first, second) = if self.is_backward { (b, a) } else { (a, b) };
                let mut middles = Vec::new();
                self.walk(first, start, &mut middles)?;
                self.deduplicate(&mut middles)?;
                middles.into_iter().try_for_each(|middle| self.walk(second, middle, ends))
            }
            Path::Alternative(first, second) => {
                self.walk(first, start, ends)?;
                self.walk(second, start, ends)
            }
            Path::Repeat { path, allows_zero, allows_many } => {
                ends.extend(allows_zero.then_some(start));
                if *allows_many {
                    self.closure(path, start, ends)
                } else {
                    self.walk(path, start, ends)
                }
            }
        }
    }

    fn closure(&self, path: &Path<'a>, start: &'a Node, ends: &mut Nodes<'a>) -> Flow {
        let (mut seen, mut pending) = (HashSet::default(), Vec::new());
        self.walk(path, start, &mut pending)?;
        while let Some(node) = pending.pop() {
            self.executor.spend(cost::HASH_INSERT)?;
            if seen.insert(node) {
                ends.push(node);
                self.walk(path, node, &mut pending)?;
            }
        }
        Ok(())
    }
}
