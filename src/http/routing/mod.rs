//! The route table, and what is built from it: the router and the OpenAPI document.

pub mod cors;
pub mod openapi;
pub mod pipeline;
pub mod route;
pub mod routes;
pub mod schema;
