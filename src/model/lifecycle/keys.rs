//! The keys that decide whether two descriptions are of one entity.

use std::collections::BTreeSet;

use sha2::{Digest, Sha256};
use uuid::{Builder, Uuid};

use crate::model::uuid;
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// Bytes 6 and 7 of an id that the store mints: UUID version 8, and 12 constant bits.
const MINTED_ID_MARKER: [u8; 2] = [0x87, 0x26];
const DIGEST_BYTES: usize = 16;

const ID: &str = "id:";
const MINTED_ID: &str = "minted-id:";
const EXTERNAL_ID: &str = "external-id:";
const IRI: &str = "iri:";
const NAMESPACE: &str = "namespace:";
const NAME: &str = "name:";
const FORMER_NAME: &str = "former-name:";
const EMAIL: &str = "email:";

/// A random id that [`is_minted_id`] recognises.
pub fn mint_id() -> String {
    let mut bytes = Uuid::new_v4().into_bytes();
    bytes[6..8].copy_from_slice(&MINTED_ID_MARKER);
    Builder::from_custom_bytes(bytes).into_uuid().to_string()
}

/// The id of an entailed entity. An export omits it, so it must be reproducible.
pub fn derive_entailed_id(node: &Node) -> String {
    Uuid::new_v5(&Uuid::NAMESPACE_URL, node.value().as_bytes()).to_string()
}

/// Whether a store generated `id` for `node`. No source knows such an id, so it cannot disagree
/// with one that a source gives.
pub fn is_minted_id(node: &Node, id: &str) -> bool {
    Uuid::try_parse(id).is_ok_and(|parsed| match parsed.get_version_num() {
        5 => id == derive_entailed_id(node),
        _ => parsed.as_bytes()[6..8] == MINTED_ID_MARKER,
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyMatch {
    /// A stable key is equal.
    Same,
    /// A stable key disagrees.
    Different,
    /// No stable key decides, so an equal name or email does.
    Undecided,
}

/// An entity's keys, name and email, each as `kind:digest`. Digests let a deactivation outlast the
/// erasure of the user's personal data.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IdentityKeys(BTreeSet<String>);

impl IdentityKeys {
    /// `node` is blank if the description gives no IRI.
    pub fn from_pairs<'a>(node: &Node, pairs: impl Iterator<Item = (&'a Node, &'a Node)>) -> Self {
        let (mut keys, mut has_id) = (Self::default(), false);
        for (predicate, object) in pairs {
            let value = object.value();
            if *predicate == vocab::ID {
                has_id |= keys.insert_id(node, value);
            } else if *predicate == vocab::EXTERNAL_ID {
                keys.insert(EXTERNAL_ID, &fold(value));
            } else if *predicate == vocab::USER_NAME && value != node.value() {
                keys.insert(NAME, &fold(value));
            } else if *predicate == vocab::EMAIL {
                keys.insert(EMAIL, &fold(value));
            } else if *predicate == vocab::SAME_AS {
                keys.insert_iri(object);
            }
        }
        keys.insert_iri(node);
        if let Some(id) = parse_api_id(node).filter(|_| !has_id) {
            keys.insert_id(node, id);
        }
        keys
    }

    pub fn from_description(node: &Node, pairs: &[(Node, Node)]) -> Self {
        Self::from_pairs(node, pairs.iter().map(|(predicate, object)| (predicate, object)))
    }

    pub(super) fn from_digests<'a>(digests: impl Iterator<Item = &'a Node>) -> Self {
        Self(digests.map(|digest| digest.value().to_owned()).collect())
    }

    pub(super) fn digests(&self) -> impl Iterator<Item = Node> {
        self.0.iter().map(Node::text)
    }

    /// The digests that can identify one entity. A namespace is shared by many, and a former name
    /// passes to whoever takes it.
    pub fn lookup_digests(&self) -> impl Iterator<Item = Node> {
        let keys = self.0.iter().filter(|key| !key.starts_with(NAMESPACE));
        keys.filter(|key| !key.starts_with(FORMER_NAME)).map(Node::text)
    }

    pub(super) fn hash_former_name(name: &str) -> Node {
        Node::text(format!("{FORMER_NAME}{}", hash_text(&fold(name))))
    }

    pub fn with_former_names<'a>(mut self, names: impl Iterator<Item = &'a Node>) -> Self {
        names.for_each(|name| self.insert(FORMER_NAME, &fold(name.value())));
        self
    }

    /// Adds the names of `earlier`, except the current name, as former names.
    pub fn with_names_of(mut self, earlier: &Self) -> Self {
        for kind in [NAME, FORMER_NAME] {
            for digest in earlier.values(kind).filter_map(|key| key.strip_prefix(kind)) {
                if !self.0.contains(&format!("{NAME}{digest}")) {
                    self.0.insert(format!("{FORMER_NAME}{digest}"));
                }
            }
        }
        self
    }

    pub fn into_former_names(mut self) -> Self {
        self.0.retain(|key| key.starts_with(FORMER_NAME));
        self
    }

    /// One digest of all the keys.
    pub(super) fn fingerprint(&self) -> String {
        hash_text(&self.0.iter().map(String::as_str).collect::<String>())
    }

    /// Adds each kind of key that only `earlier` has, such as an email that a source withdrew.
    pub fn fill_from(mut self, earlier: &Self) -> Self {
        for kind in [ID, MINTED_ID, EXTERNAL_ID, IRI, NAMESPACE, NAME, FORMER_NAME, EMAIL] {
            if self.values(kind).next().is_none() {
                self.0.extend(earlier.values(kind).cloned());
            }
        }
        self
    }

    /// Compares a stored entity with an `incoming` description. An id outranks an external id, and
    /// both outrank an IRI, which is often derived from the name.
    pub fn compare(&self, incoming: &Self) -> KeyMatch {
        let is_equal = |kind| self.compare_kind(incoming, kind) == Some(true);
        let differs = |kind| self.compare_kind(incoming, kind) == Some(false);
        let gives_key =
            || [ID, MINTED_ID, EXTERNAL_ID, IRI].iter().any(|it| incoming.values(it).count() > 0);
        if is_equal(ID) || is_equal(MINTED_ID) || is_equal(EXTERNAL_ID) {
            KeyMatch::Same
        } else if differs(ID) || differs(EXTERNAL_ID) {
            KeyMatch::Different
        } else if is_equal(IRI) {
            KeyMatch::Same
        } else if is_equal(NAMESPACE) || (differs(EMAIL) && gives_key()) {
            KeyMatch::Different
        } else {
            KeyMatch::Undecided
        }
    }

    /// Whether these keys include a kind of stable key that `other` lacks.
    pub fn has_stable_key_beyond(&self, other: &Self) -> bool {
        let has_kind = |keys: &Self, kind| keys.values(kind).next().is_some();
        [ID, EXTERNAL_ID, IRI].iter().any(|kind| has_kind(self, kind) && !has_kind(other, kind))
    }

    /// Whether both have IRIs that a source gave, and none in common.
    pub fn has_other_iri(&self, other: &Self) -> bool {
        self.compare_kind(other, IRI) == Some(false)
    }

    /// These keys without an id that a store generated.
    pub fn without_minted_id(mut self) -> Self {
        self.0.retain(|key| !key.starts_with(MINTED_ID));
        self
    }

    /// None unless both have a key of this kind.
    fn compare_kind(&self, other: &Self, kind: &str) -> Option<bool> {
        self.values(kind).next().and(other.values(kind).next())?;
        Some(self.values(kind).any(|key| other.0.contains(key)))
    }

    fn values(&self, kind: &str) -> impl Iterator<Item = &String> {
        self.0.iter().filter(move |key| key.starts_with(kind))
    }

    fn insert(&mut self, kind: &str, value: &str) {
        self.0.insert(format!("{kind}{}", hash_text(value)));
    }

    /// False if `text` is no UUID. Such an id only links references within one import.
    fn insert_id(&mut self, node: &Node, text: &str) -> bool {
        let Some(id) = uuid(text) else { return false };
        self.insert(if is_minted_id(node, &id) { MINTED_ID } else { ID }, &id);
        true
    }

    fn insert_iri(&mut self, node: &Node) {
        let Some(iri) = node.as_iri().filter(|_| parse_api_id(node).is_none()) else { return };
        self.insert(IRI, iri);
        self.insert(NAMESPACE, iri.rfind(['/', '#', ':']).map_or(iri, |index| &iri[..index]));
    }
}

/// The id in an IRI of the form `…/api/v1/COLLECTION/ID`, which is how stores mint IRIs.
fn parse_api_id(node: &Node) -> Option<&str> {
    let (_, path) = node.as_iri()?.rsplit_once("/api/v1/")?;
    path.split_once('/').map(|(_, id)| id).filter(|id| Uuid::try_parse(id).is_ok())
}

fn hash_text(text: &str) -> String {
    Sha256::digest(text)[..DIGEST_BYTES].iter().map(|byte| format!("{byte:02x}")).collect()
}
