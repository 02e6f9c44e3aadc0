//! An incremental reasoner for part of OWL 2 RL, without equality.
//!
//! Each axiom is compiled to Datalog rules whose properties are constants. Additions are evaluated
//! semi-naively, and removals by the Backward/Forward algorithm (Motik and others, 2015).

mod compile;
mod facts;
mod join;
mod notation;
mod prover;
mod rule;
mod rule_index;
mod schema;
mod table;
#[cfg(test)]
mod tests;
mod update;

pub use compile::{Rejection, compile};
pub use facts::{Facts, Status};
pub use notation::{is_definition, term_text, triple_text};
pub use prover::{Derivation, Prover};
pub use rule::{Atom, Builtin, Rule, Slot};
pub use rule_index::RuleIndex;
pub use schema::is_schema;
pub use update::{Failure, Reasoner};
