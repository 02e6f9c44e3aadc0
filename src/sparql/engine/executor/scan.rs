//! Matches a triple pattern against the indexes.

use std::cell::Cell;

use super::{Executor, Sink, bind};
use crate::rdf::{Description, Graph, Node, TripleRef};
use crate::sparql::engine::algebra::{Place, Source, TriplePattern};
use crate::sparql::engine::budget::{Flow, Stop};
use crate::sparql::engine::cost;
use crate::sparql::engine::slots::Row;

const CACHED_DESCRIPTIONS: usize = 64;

type CachedDescription<'a> = Option<(&'a Graph, &'a Node, &'a Description)>;

/// The descriptions that were read last. Patterns about one subject then cost one lookup in all.
pub struct DescriptionCache<'a>([Cell<CachedDescription<'a>>; CACHED_DESCRIPTIONS]);

impl DescriptionCache<'_> {
    pub fn new() -> Self {
        Self([const { Cell::new(None) }; CACHED_DESCRIPTIONS])
    }
}

pub fn value_at<'a>(place: Place<'a>, row: &Row<'a>) -> Option<&'a Node> {
    match place {
        Place::Constant(node) => Some(node),
        Place::Variable(slot) => row[slot],
    }
}

impl<'a> Executor<'a> {
    pub(super) fn scan(
        &self,
        pattern: &TriplePattern<'a>,
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let mut sources = &pattern.sources[..];
        if let Some(name) = pattern.graph.and_then(|slot| row[slot]) {
            let wanted = Some(name.value());
            let found = sources.binary_search_by(|it| it.name.map(Node::value).cmp(&wanted));
            sources = found.map_or(&[], |at| &sources[at..=at]);
        }
        let overlaps = self.context.dataset.default_overlaps;
        sources.iter().enumerate().try_for_each(|(at, source)| match source.name {
            Some(name) => bind(row, pattern.graph, name, |row| {
                self.scan_graph(pattern, source, &[], row, sink)
            }),
            None => {
                let earlier = if overlaps { &sources[..at] } else { &[] };
                self.scan_graph(pattern, source, earlier, row, sink)
            }
        })
    }

    /// Whether one of the graphs holds the triple.
    pub(super) fn is_in_any(
        &self,
        graphs: impl IntoIterator<Item = &'a Graph>,
        (subject, predicate, object): TripleRef<'a>,
    ) -> Result<bool, Stop> {
        for graph in graphs {
            if self.describe(graph, subject)?.contains(predicate, object) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    pub(super) fn describe(
        &self,
        graph: &'a Graph,
        subject: &'a Node,
    ) -> Result<&'a Description, Stop> {
        let position =
            (subject.hash_code() >> 8) as usize ^ (std::ptr::from_ref(graph).addr() >> 4);
        let entry = &self.descriptions.0[position % CACHED_DESCRIPTIONS];
        if let Some((known_graph, known, description)) = entry.get()
            && std::ptr::eq(known_graph, graph)
            && known == subject
        {
            self.spend(cost::CACHED_LOOKUP)?;
            return Ok(description);
        }
        self.spend(cost::SUBJECT_LOOKUP)?;
        let description = graph.describe(subject);
        entry.set(Some((graph, subject, description)));
        Ok(description)
    }

    /// Skips the triples that are in `earlier`, since a merge of graphs holds each triple once.
    fn scan_graph(
        &self,
        pattern: &TriplePattern<'a>,
        source: &Source<'a>,
        earlier: &[Source<'a>],
        row: &mut Row<'a>,
        sink: Sink<'_, 'a>,
    ) -> Flow {
        let predicate = source.index.map(|(own, _)| own).or(value_at(pattern.predicate, row));
        let (subject, object) = (value_at(pattern.subject, row), value_at(pattern.object, row));
        let open = |place: Place<'a>| place.slot().filter(|slot| row[*slot].is_none());
        let [open_subject, open_predicate, open_object] =
            [pattern.subject, pattern.predicate, pattern.object].map(open);
        let mut emit = |s: &'a Node, p: &'a Node, o: &'a Node| {
            self.spend(cost::ROW)?;
            if !earlier.is_empty()
                && self.is_in_any(earlier.iter().map(|it| it.graph), (s, p, o))?
            {
                return Ok(());
            }
            bind(row, open_subject, s, |row| {
                bind(row, open_predicate, p, |row| bind(row, open_object, o, &mut *sink))
            })
        };
        match (subject, predicate) {
            (Some(subject), Some(predicate)) => {
                let mut pairs = self.describe(source.graph, subject)?.with(predicate);
                if let Some(object) = object {
                    let found = pairs.binary_search_by(|(_, o)| o.cmp(object));
                    pairs = found.map_or(&[], |at| &pairs[at..=at]);
                }
                pairs.iter().try_for_each(|(p, o)| emit(subject, p, o))
            }
            (Some(subject), None) => {
                let pairs = self.describe(source.graph, subject)?.pairs();
                self.spend(pairs.len() as u64)?;
                let mut pairs = pairs.iter().filter(|(_, o)| object.is_none_or(|it| it == o));
                pairs.try_for_each(|(p, o)| emit(subject, p, o))
            }
            (None, Some(predicate)) => {
                self.spend(cost::OBJECT_LOOKUP)?;
                let index = source.index.or_else(|| source.graph.predicate_index(predicate));
                let Some((_, index)) = index else { return Ok(()) };
                let emit = |(o, s): &'a (Node, Node)| {
                    self.spend(cost::INDEX_ENTRY)?;
                    emit(s, predicate, o)
                };
                match object {
                    Some(object) => index.with_object(object).try_for_each(emit),
                    None => index.pairs().try_for_each(emit),
                }
            }
            (None, None) => match object {
                Some(object) => {
                    self.spend(cost::OBJECT_LOOKUP * source.graph.predicate_count() as u64)?;
                    source.graph.inbound(object).try_for_each(|(s, p, o)| emit(s, p, o))
                }
                None => source.graph.triples().try_for_each(|(s, p, o)| emit(s, p, o)),
            },
        }
    }
}
