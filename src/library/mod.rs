//! What the library offers beyond the store's own methods. The public types here are thin, so that
//! what lies behind them can change.

mod entities;
mod query;
mod review;
mod sources;

pub use query::{QueryAnswer, Row, Term};
pub use review::{Finding, Impact};
