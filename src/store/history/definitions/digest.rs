//! Structural digests of nested RDF values, which do not depend on blank node labels.

use foldhash::HashMap;
use sha2::{Digest as _, Sha256};

use crate::rdf::{Graph, Node, vocab};
use crate::shacl;

pub type Digest = [u8; 32];

/// A node, and whether it is used as a shape or as a list of shapes.
type Value<'a> = (&'a Node, bool);

/// Hashes a value together with the blank nodes, lists and named shapes that it refers to.
pub struct Digester<'a> {
    graph: &'a Graph,
    /// Selects the properties that are part of a value, besides those of an RDF list.
    is_included: fn(&Node) -> bool,
    cache: HashMap<Value<'a>, Digest>,
}

impl<'a> Digester<'a> {
    pub fn new(graph: &'a Graph, is_included: fn(&Node) -> bool) -> Self {
        Self { graph, is_included, cache: HashMap::default() }
    }

    /// The digest of `node` as the subject or object of a triple with `predicate`.
    pub fn hash_value(&mut self, predicate: &Node, node: &'a Node) -> Digest {
        let root = (node, takes_shape(predicate));
        // A post-order traversal with an explicit stack, since an RDF list nests once per member.
        let mut stack = vec![(root, false)];
        while let Some((value, has_hashed_children)) = stack.pop() {
            if has_hashed_children {
                let pairs = self.list_children(value).map(|(predicate, child)| {
                    hash_sequence([hash_term(predicate), self.get_digest(child)])
                });
                let name = (!value.0.is_blank()).then(|| hash_term(value.0));
                let digest = hash_set(pairs.chain(name).collect());
                self.cache.insert(value, digest);
            } else if (value.1 || is_inline(self.graph, value.0))
                && !self.cache.contains_key(&value)
            {
                // A back edge of a cycle reads this provisional digest.
                self.cache.insert(value, Digest::default());
                stack.push((value, true));
                stack.extend(self.list_children(value).map(|(_, child)| (child, false)));
            }
        }
        self.get_digest(root)
    }

    fn get_digest(&self, value: Value<'a>) -> Digest {
        self.cache.get(&value).copied().unwrap_or_else(|| hash_term(value.0))
    }

    fn list_children(
        &self,
        (node, is_shape): Value<'a>,
    ) -> impl Iterator<Item = (&'a Node, Value<'a>)> {
        self.graph.describe(node).pairs().iter().filter_map(move |(predicate, object)| {
            if is_list_property(predicate) {
                return Some((predicate, (object, is_shape)));
            }
            (self.is_included)(predicate).then(|| (predicate, (object, takes_shape(predicate))))
        })
    }
}

/// Whether `node` is a part of whatever refers to it: a blank node, or a node of an RDF list.
pub fn is_inline(graph: &Graph, node: &Node) -> bool {
    node.is_blank() || graph.describe(node).object(&vocab::FIRST).is_some()
}

pub fn is_list_property(predicate: &Node) -> bool {
    *predicate == vocab::FIRST || *predicate == vocab::REST
}

fn takes_shape(predicate: &Node) -> bool {
    matches!(
        shacl::local_name(predicate),
        Some("and" | "node" | "not" | "or" | "property" | "qualifiedValueShape" | "xone")
    )
}

fn hash_term(node: &Node) -> Digest {
    Sha256::digest(node.to_string()).into()
}

pub fn hash_sequence(digests: impl IntoIterator<Item = Digest>) -> Digest {
    digests.into_iter().fold(Sha256::new(), Sha256::chain_update).finalize().into()
}

/// Ignores the order of `digests`, and duplicates.
pub fn hash_set(mut digests: Vec<Digest>) -> Digest {
    digests.sort_unstable();
    digests.dedup();
    hash_sequence(digests)
}
