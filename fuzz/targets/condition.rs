//! Fuzzes `rolegraph::fuzzing::condition`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| rolegraph::fuzzing::condition(input));
