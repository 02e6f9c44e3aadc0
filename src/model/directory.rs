//! Finds entities by what people call them.

use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::Kind;
use crate::rdf::{Description, Node, SharedMap, vocab};
use crate::util::names::fold;

/// A name within the scope in which it is unique. Two keys are equal if their names [`fold`] alike.
#[derive(Clone, Debug)]
pub struct Key {
    kind: Kind,
    folded: Box<[u8]>,
    /// The name in lower case, if folding does more than that. An older store may hold two
    /// entities that only this tells apart.
    unnormalized: Option<Box<str>>,
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.folded == other.folded
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.kind, &self.folded).hash(state);
    }
}

impl Key {
    pub fn new(kind: Kind, name: &str) -> Self {
        Self::scoped(kind, [&[], &[]], name)
    }

    /// The key of an `om:formerName`. No name in UTF-8 begins with this scope.
    pub fn former(kind: Kind, name: &str) -> Self {
        Self::scoped(kind, [&[0xFF], &[]], name)
    }

    pub fn asset(resource_type: &str, name: &str) -> Self {
        // The length keeps type and name apart, whatever characters they hold.
        let resource_type = fold(resource_type);
        let length = resource_type.len().to_le_bytes();
        Self::scoped(Kind::Asset, [&length, resource_type.as_bytes()], name)
    }

    fn scoped(kind: Kind, scope: [&[u8]; 2], name: &str) -> Self {
        let folded = fold(name);
        let is_plain = name.is_ascii() && name.len() == folded.len();
        let lower = (!is_plain).then(|| name.to_lowercase()).filter(|lower| *lower != folded);
        Self {
            kind,
            folded: [scope[0], scope[1], folded.as_bytes()].concat().into(),
            unnormalized: lower.map(Into::into),
        }
    }

    /// Whether the two names differ at most in letter case.
    pub fn is_spelt_like(&self, other: &Self) -> bool {
        self == other && self.unnormalized == other.unnormalized
    }

    /// The key of the name in this description.
    pub fn of(kind: Kind, description: &Description) -> Option<Self> {
        let name = description.text(kind.name_property())?;
        match kind {
            Kind::Rule => None,
            Kind::Asset => Some(Self::asset(description.text(&vocab::RESOURCE_TYPE)?, name)),
            _ => Some(Self::new(kind, name)),
        }
    }
}

/// Every string that names this user: name, email, id, external id and IRIs.
fn user_handles<'a>(user: &'a Node, description: &'a Description) -> impl Iterator<Item = &'a str> {
    [&vocab::USER_NAME, &vocab::EMAIL, &vocab::ID, &vocab::EXTERNAL_ID, &vocab::SAME_AS]
        .into_iter()
        .flat_map(|property| description.objects(property))
        .chain([user])
        .filter(|handle| !handle.is_blank())
        .map(Node::value)
}

/// The keys that lead to a node, each with the text it was made from.
pub fn keys<'a>(kind: Kind, node: &'a Node, description: &'a Description) -> Vec<(Key, &'a str)> {
    let mut keys: Vec<_> = if kind == Kind::User {
        user_handles(node, description).map(|text| (Key::new(kind, text), text)).collect()
    } else {
        Key::of(kind, description).zip(description.text(kind.name_property())).into_iter().collect()
    };
    if kind != Kind::Asset {
        let former_names = description.objects(&vocab::FORMER_NAME).map(Node::value);
        keys.extend(former_names.map(|name| (Key::former(kind, name), name)));
    }
    keys
}

/// The nodes behind each key. A write that gives a key a second one is refused.
#[derive(Clone, Default)]
pub struct Directory(SharedMap<Key, SmallVec<Node, 1>>);

impl Directory {
    pub fn get(&self, key: &Key) -> &[Node] {
        self.0.get(key).map_or(&[], SmallVec::as_slice)
    }

    pub fn remove(&mut self, kind: Kind, node: &Node, description: &Description) {
        for (key, _) in keys(kind, node, description) {
            let Some(holders) = self.0.get_mut(&key) else { continue };
            holders.retain(|holder| holder != node);
            if holders.is_empty() {
                self.0.remove(&key);
            }
        }
    }

    pub fn add(&mut self, kind: Kind, node: &Node, description: &Description) {
        for (key, _) in keys(kind, node, description) {
            let holders = self.0.entry(key).or_default();
            if holders.last() != Some(node) {
                holders.push(node.clone());
            }
        }
    }
}
