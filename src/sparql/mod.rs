//! SPARQL 1.1 queries and updates over a snapshot.

mod answer;
mod bind;
mod bundled;
pub mod complexity;
mod dataset;
mod deletion;
mod engine;
mod forms;
mod functions;
mod in_process;
mod modify;
mod parameters;
mod parse;
mod parse_cost;
mod query;
mod respell;
mod step;
mod template;
mod terms;
mod unmatched;
mod update;
mod vocabulary;
mod walk;
mod warnings;
mod worker;

pub use answer::{QueryPlan, QueryResult, Table};
pub use bundled::{BUNDLED, Bundled};
pub use dataset::{GRAPH_NAMES, Graphs};
pub use engine::Budget;
pub use in_process::{INLINE_STACK_BYTES, run_inline, run_on_thread, run_trusted};
pub use parameters::Header;
pub use query::Query;
pub use update::Update;
pub use worker::{Job, run, run_streaming, stop_workers};
