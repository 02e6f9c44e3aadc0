//! The engine: the one place that says whether a user may do something.
//!
//! [`functions`] gives conditions their meaning, and [`access`] weighs the rules. Checks,
//! explanations and lists all go through those two, over an [`Index`] compiled from the triples.

mod access;
mod attributes;
mod check;
mod compare;
mod condition_facts;
mod explain;
mod functions;
mod grant_paths;
mod guarantee;
mod index;
mod lists;
#[cfg(feature = "grants")]
mod principal;
mod resource;
mod resource_type;
pub mod symbolic;

pub use access::{Access, Effect};
pub use attributes::Attributes;
pub use compare::{AccessChange, AccessChanges, ImpactScope, compare};
pub use explain::{Explanation, Hop, Part, RuleTrace};
pub use functions::is_pii;
pub use guarantee::{GuaranteeProver, Verdict};
pub use index::{Index, Reach};
pub use lists::Found;
#[cfg(feature = "grants")]
pub use principal::Principal;
pub use resource::Resource;
pub use resource_type::Family;

use crate::model::Model;

/// One revision's triples, with the index that was compiled from them.
#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub model: &'a Model,
    pub index: &'a Index,
}
