//! What the triples mean: kinds, fields, names, validity and inference.

mod classes;
mod conditions;
mod cycles;
mod directory;
mod extract;
mod fields;
mod graphs;
mod guardrails;
mod inference;
mod inheritance;
mod kind;
mod lifecycle;
mod no_effect;
mod ontology;
mod operations;
mod reasoning;
mod resemblance;
mod resource_types;
mod spellings;
mod state;
mod system;
#[cfg(test)]
mod tests;
mod uniqueness;
mod validate;
mod values;
mod walk;

pub use classes::Classes;
pub use conditions::normalized;
pub use directory::Key;
pub use fields::{Field, Shape, is_managed};
pub use graphs::{GraphKind, LOCAL, NamedGraphs, source_graph};
pub use guardrails::{
    Claim, Definition, Guarantee, guardrail_properties, is_single_guardrail_property,
    marks_guardrail,
};
pub use inference::{infer, inferred_subjects};
pub use inheritance::inherits_from_teams;
pub use kind::Kind;
pub use lifecycle::{
    ANY_SOURCE, Cause, DEACTIVATIONS_GRAPH, Deactivation, IdentityKeys, KeyMatch,
    derive_entailed_id, find_records, is_minted_id, mint_id, placeholder,
};
pub use no_effect::{NoEffect, no_effect};
pub use ontology::{is_in_ontology, ontology};
pub use operations::{OperationId, Operations, is_built_in};
pub use reasoning::{
    CLOSURE_GRAPH, IN_FORCE_GRAPH, Justification, Proof, ProofStep, Reasoning, in_force_form,
    switch,
};
pub use resemblance::{resembles_attribute, resembles_restriction};
pub use resource_types::{ALL_TYPES, SCIM, known_type, known_types};
pub use state::{Model, format_marker};
pub use system::{false_roots, lost_organization, shipped};
pub use validate::{Fault, Step, bears_on_access, faults, misnamed_roles, unknown_property};
pub use values::{stored_form, tenths, timestamp_node, uuid, version_node};
pub use walk::reachable;
