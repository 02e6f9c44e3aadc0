//! Roles, policies, users and teams as RDF, with exact permission answers.
//!
//! Open a [`Store`], import, and ask a [`Snapshot`]. No server is involved.
//!
//! ```
//! use rolegraph::{Access, Document, ImportOptions, Resource, Store};
//!
//! # fn main() -> rolegraph::Result<()> {
//! let store = Store::in_memory()?; // or Store::open("rolegraph.db")
//! let sample = r#"{
//!     "users": [{"name": "sample-reader", "roles": ["DataConsumer"]}],
//!     "assets": [
//!         {"resourceType": "table", "fullyQualifiedName": "shop.orders"},
//!         {"resourceType": "table", "fullyQualifiedName": "shop.cards", "tags": ["PII.Sensitive"]}
//!     ]
//! }"#;
//! store.import(&[Document::new("sample.json", sample)], &ImportOptions::default())?;
//!
//! let now = store.snapshot()?;
//! let may_sample = |table| now.check("sample-reader", "ViewSampleData", table);
//! assert_eq!(may_sample(Resource::named("table", "shop.orders"))?, Access::Allow);
//! assert_eq!(may_sample(Resource::named("table", "shop.cards"))?, Access::Deny);
//! assert_eq!(may_sample(Resource::of_type("table"))?, Access::ConditionalDeny);
//! # Ok(())
//! # }
//! ```

// Much of the core has only the server and the commands as its callers.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
#[cfg(feature = "cli")]
mod console;
mod integrations;
mod util;
// Public only so that the binary can call it.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod condition;
mod decision;
mod error;
mod formats;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "cli")]
mod http;
mod ledger;
mod library;
mod limits;
mod model;
mod rdf;
mod reasoner;
mod shacl;
mod sparql;
mod store;

pub use analysis::impact::ImpactRow;
pub use condition::Truth;
pub use decision::{
    Access, Attributes, Effect, Explanation, Found, Hop, Part, Resource, RuleTrace,
};
pub use error::{
    Error, ForbiddenError, GoneError, NotFoundError, Problem, Result, StaleError, StoppedError,
    StorageError, StorageFault, TaskKind, UncertainError,
};
pub use formats::{Document, Format};
#[cfg(feature = "grants")]
pub use integrations::postgres::{Drift, DriftKind, GrantPlan, Grants, LoginChange};
pub use ledger::Revision;
pub use library::{Finding, Impact, QueryAnswer, Row, Term};
pub use limits::Limits;
pub use model::{Kind, Proof, ProofStep};
pub use shacl::{ValidationReport, ValidationResult};
pub use store::{
    ChangeKind, DefinitionChange, DefinitionKind, ExportOptions, ExportScope, Follower, Guardrail,
    GuardrailKind, ImportOptions, Moment, OpenOptions, Outcome, RoleConflict, Snapshot, Source,
    Store,
};

/// Compiles and runs the programs of the manual's page.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct ManualPage;
