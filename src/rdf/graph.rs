//! A set of triples whose clones share memory, so that every revision is a true snapshot.

use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::{HashMap, HashSet};

use super::{ChangeSet, Description, Node, PredicateIndex, SharedMap, Triple};
use crate::util::parallel::both;

/// Triples indexed by subject, and by predicate and object. Cloning takes constant time.
#[derive(Clone, Default)]
pub struct Graph {
    by_subject: SharedMap<Node, Description>,
    by_predicate: SharedMap<Node, Inbound>,
    indexing: Indexing,
}

/// When the indexes over a large change are built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Indexing {
    /// With the change, so that no read waits for one.
    #[default]
    Eager,
    /// On first use. A command that runs once needs few of them.
    Lazy,
}

impl Indexing {
    /// Whether indexing this many triples is put off. A small change is always indexed at once.
    pub fn defers(self, triples: usize) -> bool {
        const MIN_DEFERRED_TRIPLES: usize = 20_000;
        self == Self::Lazy && triples >= MIN_DEFERRED_TRIPLES
    }
}

#[derive(Clone)]
enum Inbound {
    Built(PredicateIndex),
    /// To be read off the descriptions when it is first needed.
    Deferred(Arc<OnceLock<PredicateIndex>>),
}

impl Inbound {
    fn index(&self, graph: &Graph, predicate: &Node) -> &PredicateIndex {
        let build = || {
            let (mut index, mut pairs) = (PredicateIndex::default(), Vec::new());
            for (subject, description) in graph.descriptions_in_memory_order() {
                let objects = description.objects(predicate);
                index.distinct_subjects += usize::from(objects.len() > 0);
                pairs.extend(objects.map(|object| (object.clone(), subject.clone())));
            }
            index.insert_all(pairs);
            index
        };
        match self {
            Self::Built(index) => index,
            Self::Deferred(index) => index.get_or_init(build),
        }
    }

    /// The index to update, or None if still deferred. A deferred index stops being shared with the
    /// graph that this one was cloned from.
    fn index_to_change(&mut self) -> Option<&mut PredicateIndex> {
        if let Self::Deferred(index) = self {
            *self =
                index.get().cloned().map_or_else(|| Self::Deferred(Arc::default()), Self::Built);
        }
        match self {
            Self::Built(index) => Some(index),
            Self::Deferred(_) => None,
        }
    }
}

/// A triple borrowed from a graph.
pub type TripleRef<'a> = (&'a Node, &'a Node, &'a Node);

impl Graph {
    /// An empty graph. The graphs that are made from it are indexed in the same way.
    pub fn new(indexing: Indexing) -> Self {
        Self { indexing, ..Self::default() }
    }

    pub fn empty() -> &'static Self {
        static EMPTY: LazyLock<Graph> = LazyLock::new(Graph::default);
        &EMPTY
    }

    pub fn is_empty(&self) -> bool {
        self.by_subject.is_empty()
    }

    pub fn has(&self, triple: &Triple) -> bool {
        self.contains(&triple.subject, &triple.predicate, &triple.object)
    }

    pub fn indexing(&self) -> Indexing {
        self.indexing
    }

    /// What the graph says about `subject`, which may be nothing.
    pub fn describe(&self, subject: &Node) -> &Description {
        self.by_subject.get(subject).unwrap_or_else(|| Description::empty())
    }

    /// Every subject with its description, in no meaningful order.
    pub fn descriptions(&self) -> impl Iterator<Item = (&Node, &Description)> {
        self.by_subject.iter()
    }

    /// Like [`Self::descriptions`], in the order in which they lie in memory. Reading them all, and
    /// what they lead to, then misses the cache less.
    pub fn descriptions_in_memory_order(&self) -> Vec<(&Node, &Description)> {
        let mut all: Vec<_> = self.descriptions().collect();
        all.sort_by_cached_key(|(_, description)| description.pairs().as_ptr());
        all
    }

    pub fn contains(&self, subject: &Node, predicate: &Node, object: &Node) -> bool {
        self.describe(subject).contains(predicate, object)
    }

    pub fn objects<'a>(
        &'a self,
        subject: &Node,
        predicate: &Node,
    ) -> impl ExactSizeIterator<Item = &'a Node> + Clone + use<'a> {
        self.describe(subject).objects(predicate)
    }

    pub fn subjects<'a>(
        &'a self,
        predicate: &Node,
        object: &Node,
    ) -> impl Iterator<Item = &'a Node> + use<'a> {
        let pairs = self.predicate_index(predicate).map(|(_, index)| index.with_object(object));
        pairs.into_iter().flatten().map(|(_, subject)| subject)
    }

    /// The subject and object of each triple with this predicate.
    pub fn links<'a>(
        &'a self,
        predicate: &Node,
    ) -> impl Iterator<Item = (&'a Node, &'a Node)> + use<'a> {
        let pairs = self.predicate_index(predicate).into_iter().flat_map(|(_, it)| it.pairs());
        pairs.map(|(object, subject)| (subject, object))
    }

    /// The triples whose object is `object`.
    pub fn inbound<'a>(&'a self, object: &Node) -> impl Iterator<Item = TripleRef<'a>> + use<'a> {
        let object = object.clone();
        self.by_predicate.iter().flat_map(move |(predicate, inbound)| {
            inbound
                .index(self, predicate)
                .with_object(&object)
                .map(move |(object, subject)| (subject, predicate, object))
        })
    }

    pub fn triples(&self) -> impl Iterator<Item = TripleRef<'_>> {
        self.descriptions().flat_map(|(subject, description)| {
            description.pairs().iter().map(move |(predicate, object)| (subject, predicate, object))
        })
    }

    /// The triples that fit a pattern, in which `None` stands for anything.
    pub fn matching<'a>(
        &'a self,
        subject: Option<&Node>,
        predicate: Option<&Node>,
        object: Option<&Node>,
    ) -> Box<dyn Iterator<Item = TripleRef<'a>> + 'a> {
        let nothing = || Box::new(std::iter::empty());
        match (subject, predicate, object) {
            (Some(subject), _, _) => {
                let Some((subject, description)) = self.by_subject.get_key_value(subject) else {
                    return nothing();
                };
                let mut pairs = predicate.map_or(description.pairs(), |p| description.with(p));
                if let (Some(_), Some(object)) = (predicate, object) {
                    let found = pairs.binary_search_by(|(_, o)| o.cmp(object));
                    pairs = found.map_or(&[], |at| &pairs[at..=at]);
                }
                let wanted = object.cloned();
                let fitting =
                    pairs.iter().filter(move |(_, o)| wanted.as_ref().is_none_or(|w| w == o));
                Box::new(fitting.map(move |(p, o)| (subject, p, o)))
            }
            (None, Some(predicate), _) => {
                let Some((predicate, index)) = self.predicate_index(predicate) else {
                    return nothing();
                };
                let triple = move |(o, s): &'a (Node, Node)| (s, predicate, o);
                match object {
                    Some(object) => Box::new(index.with_object(object).map(triple)),
                    None => Box::new(index.pairs().map(triple)),
                }
            }
            (None, None, Some(object)) => Box::new(self.inbound(object)),
            (None, None, None) => Box::new(self.triples()),
        }
    }

    /// This graph after `changes`, in time that follows their size and not the graph's.
    pub fn changed(&self, changes: &ChangeSet) -> Self {
        let mut next = self.clone();
        next.remove(&changes.removed);
        next.add(&changes.added);
        next
    }

    /// The graph's own copy of a predicate, which compares by address, and its index.
    pub fn predicate_index(&self, predicate: &Node) -> Option<(&Node, &PredicateIndex)> {
        let (predicate, inbound) = self.by_predicate.get_key_value(predicate)?;
        Some((predicate, inbound.index(self, predicate)))
    }

    /// Every predicate, and perhaps some whose last triple left while their index was deferred.
    pub fn predicates(&self) -> impl Iterator<Item = &Node> {
        self.by_predicate.keys()
    }

    pub fn subject_count(&self) -> usize {
        self.by_subject.len()
    }

    pub fn predicate_count(&self) -> usize {
        self.by_predicate.len()
    }

    fn remove(&mut self, triples: &[Triple]) {
        for group in triples.chunk_by(|a, b| a.subject == b.subject) {
            let subject = &group[0].subject;
            let gone = Description::new(group.iter().map(pair).collect());
            let before = self.describe(subject).clone();
            let kept = Description::new(before.without(&gone).cloned().collect());
            for pairs in gone.pairs().chunk_by(|a, b| a.0 == b.0) {
                let predicate = &pairs[0].0;
                let inbound = self.by_predicate.get_mut(predicate);
                let Some(index) = inbound.and_then(Inbound::index_to_change) else { continue };
                pairs.iter().for_each(|(_, object)| index.remove(object, subject));
                if kept.with(predicate).is_empty() && !before.with(predicate).is_empty() {
                    index.distinct_subjects -= 1;
                }
                if index.triples() == 0 {
                    self.by_predicate.remove(predicate);
                }
            }
            self.replace(subject, kept);
        }
    }

    fn add(&mut self, triples: &[Triple]) {
        let before = self.clone();
        let Self { by_subject, by_predicate, .. } = self;
        let inbound = || before.inbound_with(triples);
        (*by_predicate, ()) = both(triples.len(), inbound, || {
            for group in triples.chunk_by(|a, b| a.subject == b.subject) {
                let description = by_subject.entry(group[0].subject.clone());
                let description = description.or_insert_with(|| Description::empty().clone());
                let stored = description.pairs().iter().cloned();
                *description = Description::new(stored.chain(group.iter().map(pair)).collect());
            }
        });
    }

    /// The predicate indexes once `added` is in them.
    fn inbound_with(&self, added: &[Triple]) -> SharedMap<Node, Inbound> {
        let mut by_predicate: HashMap<&Node, Vec<&Triple>> = HashMap::default();
        for triple in added {
            by_predicate.entry(&triple.predicate).or_default().push(triple);
        }
        let mut known = self.by_predicate.clone();
        for (predicate, mut triples) in by_predicate {
            let inbound = known.entry(predicate.clone());
            let inbound = inbound.or_insert_with(|| Inbound::Built(PredicateIndex::default()));
            if self.indexing.defers(triples.len()) {
                *inbound = Inbound::Deferred(Arc::default());
            } else if let Some(index) = inbound.index_to_change() {
                let pairs = triples.iter().map(|it| (it.object.clone(), it.subject.clone()));
                index.insert_all(pairs.collect());
                let mut seen = HashSet::default();
                triples.retain(|it| self.objects(&it.subject, predicate).len() == 0);
                index.distinct_subjects +=
                    triples.iter().filter(|it| seen.insert(&it.subject)).count();
            }
        }
        known
    }

    fn replace(&mut self, subject: &Node, description: Description) {
        if description.is_empty() {
            self.by_subject.remove(subject);
        } else {
            self.by_subject.insert(subject.clone(), description);
        }
    }
}

impl FromIterator<Triple> for Graph {
    fn from_iter<I: IntoIterator<Item = Triple>>(triples: I) -> Self {
        let mut added: Vec<Triple> = triples.into_iter().collect();
        added.sort_unstable();
        let mut graph = Self::default();
        graph.add(&added);
        graph
    }
}

fn pair(triple: &Triple) -> (Node, Node) {
    (triple.predicate.clone(), triple.object.clone())
}
