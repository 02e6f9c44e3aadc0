//! The handlers of the HTTP API.

pub mod authzen;
pub mod compaction;
pub mod entities;
pub mod graph_etag;
pub mod graphs;
pub mod guardrails;
pub mod history;
pub mod impact;
pub mod lint;
pub mod open;
pub mod permissions;
pub mod queries;
pub mod reasoning;
pub mod service_description;
pub mod sources;
pub mod sparql;
pub mod sparql_runner;
pub mod transfer;
pub mod validate;
pub mod void;
pub mod warning_header;
pub mod watch;
