//! A shared RDF term that carries its own hash.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use foldhash::HashSet;
use foldhash::quality::FixedState;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{BlankNode, Literal, NamedNode, NamedNodeRef, Term};

/// An IRI, blank node or literal that is cheap to clone, hash and compare.
///
/// Nodes are ordered by hash, which is fast but means nothing: sort by [`Node::value`] for people.
#[derive(Clone)]
pub struct Node {
    hash: u64,
    term: Arc<Term>,
}

impl Node {
    pub fn new(term: impl Into<Term>) -> Self {
        let term = term.into();
        // Odd, so that `lowest` is below every real node.
        let hash = FixedState::default().hash_one(&term) | 1;
        Self { hash, term: Arc::new(term) }
    }

    /// An IRI that the caller knows to be valid.
    pub fn iri(iri: impl Into<String>) -> Self {
        Self::new(NamedNode::new_unchecked(iri))
    }

    pub fn blank(label: impl Into<String>) -> Self {
        Self::new(BlankNode::new_unchecked(label))
    }

    pub fn text(text: impl Into<String>) -> Self {
        Self::new(Literal::new_simple_literal(text))
    }

    pub fn typed(lexical: impl Into<String>, datatype: NamedNodeRef<'_>) -> Self {
        Self::new(Literal::new_typed_literal(lexical, datatype))
    }

    pub fn boolean(value: bool) -> Self {
        Self::new(Literal::from(value))
    }

    /// A bound for range scans that sorts before every node.
    pub(super) fn lowest() -> Self {
        static LOWEST: LazyLock<Node> = LazyLock::new(|| Node { hash: 0, ..Node::text("") });
        LOWEST.clone()
    }

    /// Equal for equal nodes. Its lowest bit is always set.
    pub fn hash_code(&self) -> u64 {
        self.hash
    }

    pub fn term(&self) -> &Term {
        &self.term
    }

    /// The IRI, the blank node's label or the literal's lexical form.
    pub fn value(&self) -> &str {
        match self.term() {
            Term::NamedNode(iri) => iri.as_str(),
            Term::BlankNode(blank) => blank.as_str(),
            Term::Literal(literal) => literal.value(),
        }
    }

    pub fn as_iri(&self) -> Option<&str> {
        self.term.is_named_node().then(|| self.value())
    }

    pub fn as_literal(&self) -> Option<&Literal> {
        match self.term() {
            Term::Literal(literal) => Some(literal),
            _ => None,
        }
    }

    pub fn language(&self) -> Option<&str> {
        self.as_literal()?.language()
    }

    /// Whether this is a plain string, with no language tag.
    pub fn is_text(&self) -> bool {
        self.has_datatype(xsd::STRING)
    }

    pub fn has_datatype(&self, datatype: NamedNodeRef<'_>) -> bool {
        self.as_literal().is_some_and(|literal| literal.datatype() == datatype)
    }

    pub fn is_blank(&self) -> bool {
        self.term.is_blank_node()
    }

    pub fn is_literal(&self) -> bool {
        self.term.is_literal()
    }

    /// Kept out of line, so that the usual comparison is small enough to inline.
    #[cold]
    fn cmp_terms(&self, other: &Self) -> Ordering {
        // Equal hashes nearly always mean equal terms, and that is the quicker test.
        if self.term == other.term {
            Ordering::Equal
        } else {
            self.sort_key().cmp(&other.sort_key())
        }
    }

    /// A key that gives the same order in every process and release.
    pub fn sort_key(&self) -> (u8, &str, &str, &str) {
        match self.term() {
            Term::NamedNode(iri) => (0, iri.as_str(), "", ""),
            Term::BlankNode(blank) => (1, blank.as_str(), "", ""),
            Term::Literal(literal) => (
                2,
                literal.value(),
                literal.datatype().as_str(),
                literal.language().unwrap_or_default(),
            ),
        }
    }
}

impl PartialEq for Node {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && (Arc::ptr_eq(&self.term, &other.term) || self.term == other.term)
    }
}

impl Eq for Node {}

impl PartialEq<LazyLock<Node>> for Node {
    #[inline]
    fn eq(&self, other: &LazyLock<Node>) -> bool {
        *self == **other
    }
}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.hash != other.hash {
            self.hash.cmp(&other.hash)
        } else if Arc::ptr_eq(&self.term, &other.term) {
            Ordering::Equal
        } else {
            self.cmp_terms(other)
        }
    }
}

impl PartialOrd for Node {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Node {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

/// N-Triples syntax.
impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.term.fmt(f)
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Makes equal terms share one allocation, which saves memory and string comparisons.
#[derive(Default)]
pub struct Interner(HashSet<Node>);

impl Interner {
    pub fn share(&mut self, node: Node) -> Node {
        if let Some(known) = self.0.get(&node) {
            return known.clone();
        }
        self.0.insert(node.clone());
        node
    }

    pub fn intern(&mut self, term: impl Into<Term>) -> Node {
        self.share(Node::new(term))
    }
}

impl FromIterator<Node> for Interner {
    fn from_iter<I: IntoIterator<Item = Node>>(nodes: I) -> Self {
        Self(nodes.into_iter().collect())
    }
}
