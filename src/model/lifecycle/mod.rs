//! An entity's identity and state: its stable keys, placeholders and deactivations.
//!
//! This module defines them. `store::lifecycle` applies them to each write.

mod deactivation;
mod keys;
pub mod placeholder;

pub use deactivation::{ANY_SOURCE, Cause, DEACTIVATIONS_GRAPH, Deactivation, find_records};
pub use keys::{IdentityKeys, KeyMatch, derive_entailed_id, is_minted_id, mint_id};
