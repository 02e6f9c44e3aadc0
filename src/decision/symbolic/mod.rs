//! Conditions as Boolean formulas, for proofs about every possible question. Guarantees and lint
//! both build on this.

mod circuit;
mod scenario;
mod solver;

pub use circuit::{Circuit, Lit, Symbolic};
pub use scenario::{Atom, Scenario};
pub use solver::{Outcome, Solver};
