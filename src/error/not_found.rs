//! Requests that name something that does not exist.

use serde::{Deserialize, Serialize};

/// What does not exist. A `kind` is in the singular, such as `user`. A `suggestion` is the most
/// similar existing name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum NotFoundError {
    /// There is no store at a location.
    #[error(
        "no store at {location}{}; `import` or `serve` makes one",
        format_file_state(*is_file_empty)
    )]
    Store {
        /// The path of the file, or the hosts and name of the database.
        location: String,
        /// Whether a file exists there, but has no tables.
        is_file_empty: bool,
    },
    /// There is no backup at a path.
    #[error("no backup at {path}{}", format_file_state(*is_file_empty))]
    Backup {
        /// The path of the file.
        path: String,
        /// Whether a file exists there, but has no tables.
        is_file_empty: bool,
    },
    /// The store has no revision, as after an interrupted restore.
    #[error("{location}: the store is empty")]
    EmptyStore {
        /// The path of the file, or the hosts and name of the database.
        location: String,
    },
    /// The revision is later than the head.
    #[error("there is no revision {revision}: the latest is {latest}")]
    Revision {
        /// The requested revision.
        revision: u64,
        /// The store's revision.
        latest: u64,
    },
    /// The time precedes the store's first revision.
    #[error("the store was made after {time}")]
    StateAtTime {
        /// The requested time, in RFC 3339.
        time: String,
    },
    /// No entity of a kind has a name.
    #[error(
        "no {}{kind} is called {name:?}{}",
        format_deleted(*is_deleted),
        format_suggestion(suggestion.as_deref())
    )]
    EntityName {
        /// The requested kind.
        kind: String,
        /// The requested name.
        name: String,
        /// Whether the lookup was restricted to deleted entities.
        is_deleted: bool,
        /// The most similar name.
        suggestion: Option<String>,
    },
    /// No entity of a kind has an id.
    #[error("no {}{kind} has the id {id:?}", format_deleted(*is_deleted))]
    EntityId {
        /// The requested kind.
        kind: String,
        /// The requested id.
        id: String,
        /// Whether the lookup was restricted to deleted entities.
        is_deleted: bool,
    },
    /// No entity has an IRI, or the caller may not read it. The two are indistinguishable.
    #[error("there is no entity {iri} that you may read")]
    EntityIri {
        /// The requested IRI.
        iri: String,
    },
    /// No asset of a type has a name.
    #[error(
        "no {}asset of type {resource_type:?} is called {name:?}",
        format_deleted(*is_deleted)
    )]
    Asset {
        /// The requested type.
        resource_type: String,
        /// The requested name.
        name: String,
        /// Whether the lookup was restricted to deleted assets.
        is_deleted: bool,
    },
    /// An entity never had a version.
    #[error("{entity} has no version {version}")]
    EntityVersion {
        /// The entity's kind and name.
        entity: String,
        /// The requested version.
        version: String,
    },
    /// No source has a name.
    #[error("there is no source {name:?}")]
    Source {
        /// The requested name.
        name: String,
    },
    /// No graph has an IRI.
    #[error("there is no graph <{iri}>{}", format_suggestion(suggestion.as_deref()))]
    Graph {
        /// The requested IRI.
        iri: String,
        /// The most similar IRI.
        suggestion: Option<String>,
    },
    /// A triple is neither stated nor entailed.
    #[error("{triple} is neither stated nor entailed")]
    Triple {
        /// The triple's three terms.
        triple: String,
    },
    /// No token has the given id or text. That input is omitted, since it may be a secret.
    #[error("there is no such token; `token list` shows the ids")]
    Token,
    /// No bundled mapping has a name.
    #[error("no mapping is named {name:?}{}", format_suggestion(suggestion.as_deref()))]
    Mapping {
        /// The requested name.
        name: String,
        /// The most similar name.
        suggestion: Option<String>,
    },
    /// No bundled query has a name.
    #[error("no bundled query is named {name:?}{}", format_suggestion(suggestion.as_deref()))]
    BundledQuery {
        /// The requested name.
        name: String,
        /// The most similar name.
        suggestion: Option<String>,
    },
    /// The console has no page at a path.
    #[error("there is no page {path}")]
    ConsolePage {
        /// The requested path.
        path: String,
    },
}

impl NotFoundError {
    pub(crate) fn entity_name(kind: &str, name: &str, suggestion: Option<&str>) -> Self {
        Self::EntityName {
            kind: kind.to_owned(),
            name: name.to_owned(),
            is_deleted: false,
            suggestion: suggestion.map(str::to_owned),
        }
    }
}

fn format_file_state(is_file_empty: bool) -> &'static str {
    if is_file_empty { ": the file is empty" } else { "" }
}

fn format_deleted(is_deleted: bool) -> &'static str {
    if is_deleted { "deleted " } else { "" }
}

fn format_suggestion(suggestion: Option<&str>) -> String {
    suggestion.map(|name| format!("; did you mean {name}?")).unwrap_or_default()
}
