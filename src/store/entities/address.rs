//! How a request says which entity it means.

use std::str::FromStr;

use super::Entity;
use crate::error::{Error, NotFoundError, Result};
use crate::model::{Key, Kind};
use crate::rdf::Node;
use crate::store::Snapshot;

#[derive(Clone, Debug)]
pub enum Address {
    Id(Kind, String),
    /// A user also answers to an email or an external id.
    Name(Kind, String),
    Asset {
        resource_type: String,
        name: String,
    },
}

/// Whether soft-deleted entities count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub enum Include {
    #[default]
    NonDeleted,
    Deleted,
    All,
}

impl Include {
    pub fn admits(self, is_deleted: bool) -> bool {
        self == Self::All || is_deleted == (self == Self::Deleted)
    }
}

impl FromStr for Include {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        match word {
            "non-deleted" => Ok(Self::NonDeleted),
            "deleted" => Ok(Self::Deleted),
            "all" => Ok(Self::All),
            _ => Err(format!("use non-deleted, deleted or all, not {word:?}")),
        }
    }
}

impl Address {
    pub fn find<'a>(&self, snapshot: &'a Snapshot, include: Include) -> Result<Entity<'a>> {
        let model = &snapshot.model;
        let (kind, node) = match self {
            // A placeholder can be given another id than the one that its IRI was minted from.
            Self::Id(kind, id) => {
                let minted = || model.by_iri(&snapshot.minted_iri(*kind, id));
                (*kind, model.by_id(id).cloned().or_else(minted))
            }
            // OpenMetadata's clients put a name that has a dot in quotes.
            Self::Name(kind, name) => {
                let named = |name| model.by_key(&Key::new(*kind, name)).cloned();
                (*kind, named(name).or_else(|| named(name.strip_prefix('"')?.strip_suffix('"')?)))
            }
            Self::Asset { resource_type, name } => {
                (Kind::Asset, model.by_key(&Key::asset(resource_type, name)).cloned())
            }
        };
        let node = node.filter(|node| model.kind_of(node) == Some(kind));
        let entity = node.map(|node| Entity { model, kind, node });
        entity.filter(|entity| include.admits(entity.is_deleted())).ok_or_else(|| {
            let (kind, is_deleted) = (kind.to_string(), include == Include::Deleted);
            Error::NotFound(match self {
                Self::Id(_, id) => NotFoundError::EntityId { kind, id: id.clone(), is_deleted },
                Self::Name(_, name) => NotFoundError::EntityName {
                    kind,
                    name: name.clone(),
                    is_deleted,
                    suggestion: None,
                },
                Self::Asset { resource_type, name } => NotFoundError::Asset {
                    resource_type: resource_type.clone(),
                    name: name.clone(),
                    is_deleted,
                },
            })
        })
    }
}

impl Snapshot {
    /// The IRI of an entity that came without one: the URL at which the service answers for it.
    pub(in crate::store) fn minted_iri(&self, kind: Kind, id: &str) -> Node {
        Node::iri(format!("{}api/v1/{}/{id}", self.base_iri, kind.plural()))
    }
}
