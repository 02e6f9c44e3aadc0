//! Review: what a change does, what looks wrong, and whether policies pass their tests.

pub mod guardrails;
pub mod impact;
pub mod lint;
pub mod policy_test;
