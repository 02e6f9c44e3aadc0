//! Tests of the real binary: its command line, and its server over HTTP.
#![allow(clippy::unwrap_used, reason = "a failed step should fail the test, in support code too")]

mod agreement;
mod auth;
mod authzen;
mod binding;
mod body_framing;
mod check;
mod cli;
mod console;
mod console_entities;
mod csv;
mod durability;
mod encodings;
mod functions;
mod history;
mod http;
mod impact;
mod import;
mod input;
mod large;
mod layers;
mod lifecycle;
mod limits;
mod lint;
mod observe;
mod openmetadata;
mod organisation;
mod permissions;
mod planner;
mod policy_tests;
mod preconditions;
mod protocol;
mod pull;
mod queries;
mod refusals;
mod released;
mod replicas;
mod rest;
mod round_trip;
mod routes;
#[cfg(target_os = "linux")]
mod runaway;
mod saved;
mod slow_clients;
mod support;
mod update;
