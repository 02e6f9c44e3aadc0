//! Fuzzes `rolegraph::fuzzing::json`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| rolegraph::fuzzing::json(input));
