//! Fuzzes `rolegraph::fuzzing::guard`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| rolegraph::fuzzing::guard(input));
