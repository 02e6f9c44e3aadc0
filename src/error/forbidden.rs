//! Requests that the caller is not authorized to make.

use serde::{Deserialize, Serialize};

/// Which right the caller lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum ForbiddenError {
    /// The request needs an administrator.
    #[error("only an administrator may do this")]
    AdministratorRequest,
    /// A change in the write needs an administrator.
    #[error("{change} is for administrators only")]
    AdministratorChange {
        /// A description of the change.
        change: String,
    },
    /// The caller lacks `Read` on the entity, which is omitted so that its name does not leak.
    #[error("this needs the Read operation on the entity")]
    ReadEntity,
    /// The caller lacks `ExecuteSparqlQuery` on `rdf`.
    #[error("this needs the ExecuteSparqlQuery operation on rdf")]
    ReadGraph,
    /// The caller lacks `Read` on the user whom a check request names.
    #[error("asking about {name:?} needs the Read operation on that user")]
    ReadUser {
        /// The name as the caller gave it.
        name: String,
    },
    /// The caller lacks `Create` on the type of a new asset.
    #[error("creating this asset needs the Create operation on {resource_type:?}")]
    CreateAsset {
        /// The asset's type.
        resource_type: String,
    },
    /// The caller lacks an operation on an entity that the write changes.
    #[error("{change} needs the {operation} operation on it")]
    ChangeEntity {
        /// A description of the change.
        change: String,
        /// The required operation.
        operation: String,
    },
}
