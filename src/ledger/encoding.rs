//! A change set as bytes. This is a stored format: see `FORMAT_VERSION` before changing it.
//!
//! Each chunk is a postcard-encoded [`Chunk`] followed by its CRC-32, little-endian. A chunk of a named
//! graph, which is new in format 2, opens with the byte 2 and the graph's IRI.

use foldhash::HashMap;
use oxigraph::model::{Literal, NamedNodeRef, Term};
use serde::{Deserialize, Serialize};

use super::{LedgerEntry, Revision};
use crate::error::{Result, StorageError};
use crate::rdf::{ChangeSet, Interner, Node, Triple, vocab};
use crate::util::parallel::in_parallel;

/// Large enough to share terms well, and far below any database's limit for one value.
const TRIPLES_PER_CHUNK: usize = 50_000;
/// Chunks decoded in parallel. Bounds the memory of terms that are not yet interned.
const PARALLEL_CHUNKS: usize = 8;
/// A chunk of the data opens with 0 or 1, so a release of format 1 fails to read this.
const IN_GRAPH: u8 = 2;

#[derive(Serialize, Deserialize)]
struct Chunk<'a> {
    is_added: bool,
    #[serde(borrow)]
    terms: Vec<StoredTerm<'a>>,
    /// Positions in `terms`.
    triples: Vec<[u32; 3]>,
}

#[derive(Serialize, Deserialize)]
enum StoredTerm<'a> {
    Iri(&'a str),
    Blank(&'a str),
    Text(&'a str),
    Tagged { text: &'a str, language: &'a str },
    Typed { lexical: &'a str, datatype: &'a str },
}

/// A graph's name, unless it is the data; whether the triples are added; and the triples.
type Part<'a> = (Option<&'a Node>, bool, &'a [Triple]);

pub fn encode(changes: &ChangeSet) -> Result<Vec<Vec<u8>>> {
    let named = changes.graphs.iter().map(|(name, changes)| (Some(name), changes));
    let mut parts: Vec<Part> = Vec::new();
    for (graph, changes) in [(None, changes)].into_iter().chain(named) {
        for (is_added, triples) in [(true, &changes.added), (false, &changes.removed)] {
            parts.extend(triples.chunks(TRIPLES_PER_CHUNK).map(|part| (graph, is_added, part)));
        }
    }
    each_chunk(&parts, encode_chunk).into_iter().collect()
}

/// The oldest format that can hold an entry.
pub fn format_of(entry: &LedgerEntry) -> u32 {
    let format = |chunk: &Vec<u8>| match postcard::take_from_bytes::<(u8, &str)>(chunk) {
        // A release of format 3 would ignore the recorded deactivations.
        Ok(((IN_GRAPH, vocab::FORMAT_GRAPH), _)) => 4,
        // An earlier release would take entailed facts for stated ones, and write past guardrails.
        Ok(((IN_GRAPH, graph), _)) if graph.starts_with(vocab::INTERNAL_GRAPHS) => 3,
        Ok(((IN_GRAPH, _), _)) => 2,
        _ => 1,
    };
    entry.chunks.iter().map(format).max().unwrap_or(1)
}

/// The changes of an entry, unless it fails its checksums and counts.
pub fn decode(entry: &LedgerEntry, nodes: &mut Interner) -> Option<ChangeSet> {
    let mut changes = ChangeSet::default();
    for chunks in entry.chunks.chunks(PARALLEL_CHUNKS) {
        for chunk in each_chunk(chunks, |bytes| decode_chunk(bytes)) {
            let (graph, Chunk { is_added, triples, .. }, terms) = chunk?;
            let changes = match graph {
                Some(iri) => changes.graphs.entry(Node::iri(iri)).or_default(),
                None => &mut changes,
            };
            let terms: Vec<Node> = terms.into_iter().map(|term| nodes.share(term)).collect();
            let side = if is_added { &mut changes.added } else { &mut changes.removed };
            for positions in triples {
                let [subject, predicate, object] = positions.map(|at| terms.get(at as usize));
                side.push(Triple::new(subject?, predicate?, object?));
            }
        }
    }
    let Revision { added, removed, .. } = entry.revision;
    (changes.counts() == (added.try_into().ok()?, removed.try_into().ok()?)).then_some(changes)
}

/// A small change has two chunks, one of each sign, which are not worth a thread.
fn each_chunk<'a, T: Sync, R: Send>(chunks: &'a [T], work: impl Fn(&'a T) -> R + Sync) -> Vec<R> {
    if chunks.len() > 2 { in_parallel(chunks, work) } else { chunks.iter().map(work).collect() }
}

fn encode_chunk(&(graph, is_added, triples): &Part) -> Result<Vec<u8>> {
    let mut positions: HashMap<&Node, u32> = HashMap::default();
    let mut terms = Vec::new();
    let triples = triples.iter().map(|Triple { subject, predicate, object }| {
        [subject, predicate, object].map(|node| {
            *positions.entry(node).or_insert_with(|| {
                terms.push(stored_term(node));
                terms.len() as u32 - 1
            })
        })
    });
    let triples = triples.collect();
    let chunk = Chunk { is_added, terms, triples };
    let encoded = match graph {
        Some(name) => postcard::to_vec(&(IN_GRAPH, name.value(), chunk)),
        None => postcard::to_vec(&chunk),
    };
    let mut bytes = encoded.map_err(|error| StorageError::Encoding { cause: error.to_string() })?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

/// The graph's IRI, the chunk, and its terms as nodes.
fn decode_chunk(bytes: &[u8]) -> Option<(Option<&str>, Chunk<'_>, Vec<Node>)> {
    let (body, checksum) = bytes.split_last_chunk()?;
    if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
        return None;
    }
    let (graph, body) = match body {
        [IN_GRAPH, rest @ ..] => {
            postcard::take_from_bytes(rest).ok().map(|(iri, rest)| (Some(iri), rest))?
        }
        _ => (None, body),
    };
    let chunk: Chunk = postcard::from_bytes(body).ok()?;
    let terms = chunk.terms.iter().map(node).collect();
    Some((graph, chunk, terms))
}

fn stored_term(node: &Node) -> StoredTerm<'_> {
    let value = node.value();
    match node.term() {
        Term::NamedNode(_) => StoredTerm::Iri(value),
        Term::BlankNode(_) => StoredTerm::Blank(value),
        Term::Literal(_) if node.is_text() => StoredTerm::Text(value),
        Term::Literal(literal) => match literal.language() {
            Some(language) => StoredTerm::Tagged { text: value, language },
            None => StoredTerm::Typed { lexical: value, datatype: literal.datatype().as_str() },
        },
    }
}

fn node(term: &StoredTerm) -> Node {
    match *term {
        StoredTerm::Iri(iri) => Node::iri(iri),
        StoredTerm::Blank(label) => Node::blank(label),
        StoredTerm::Text(text) => Node::text(text),
        StoredTerm::Tagged { text, language } => {
            Node::new(Literal::new_language_tagged_literal_unchecked(text, language))
        }
        StoredTerm::Typed { lexical, datatype } => {
            Node::typed(lexical, NamedNodeRef::new_unchecked(datatype))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry() -> (ChangeSet, LedgerEntry) {
        let (iri, blank) = (Node::iri("a:"), Node::blank("b"));
        let tagged = Node::new(Literal::new_language_tagged_literal_unchecked("c", "en"));
        let typed = Node::typed("1", NamedNodeRef::new_unchecked("a:"));
        let changes = ChangeSet {
            added: vec![Triple::new(&blank, &iri, &tagged), Triple::new(&iri, &iri, &typed)],
            removed: vec![Triple::new(&iri, &iri, &Node::text("d"))],
            ..ChangeSet::default()
        };
        let revision = Revision { added: 2, removed: 1, ..Revision::default() };
        let chunks = encode(&changes).unwrap();
        (changes, LedgerEntry { revision, chunks })
    }

    #[test]
    fn format_one_keeps_its_bytes() {
        let (changes, entry) = entry();
        let bodies: Vec<&[u8]> = entry.chunks.iter().map(|c| &c[..c.len() - 4]).collect();
        let added =
            b"\x01\x04\x01\x01b\x00\x02a:\x03\x01c\x02en\x04\x011\x02a:\x02\0\x01\x02\x01\x01\x03";
        assert_eq!(bodies, [&added[..], b"\0\x02\0\x02a:\x02\x01d\x01\0\0\x01"]);
        assert_eq!(decode(&entry, &mut Interner::default()).unwrap(), changes);
    }

    #[test]
    fn format_two_keeps_its_bytes() {
        let iri = Node::iri("a:");
        let graph =
            ChangeSet { added: vec![Triple::new(&iri, &iri, &iri)], ..ChangeSet::default() };
        let changes =
            ChangeSet { graphs: [(Node::iri("g:"), graph)].into(), ..ChangeSet::default() };
        let revision = Revision { added: 1, ..Revision::default() };
        let named = LedgerEntry { revision, chunks: encode(&changes).unwrap() };
        assert!(named.chunks[0].starts_with(b"\x02\x02g:\x01\x01\0\x02a:\x01\0\0\0"));
        assert_eq!(decode(&named, &mut Interner::default()).unwrap(), changes);
        assert_eq!((format_of(&entry().1), format_of(&named)), (1, 2));
    }

    #[test]
    fn any_changed_byte_or_lost_chunk_is_noticed() {
        let (_, mut entry) = entry();
        for at in 0..entry.chunks[0].len() {
            let mut damaged = entry.clone();
            damaged.chunks[0][at] ^= 1;
            assert!(decode(&damaged, &mut Interner::default()).is_none());
        }
        entry.chunks.pop();
        assert!(decode(&entry, &mut Interner::default()).is_none());
    }
}
