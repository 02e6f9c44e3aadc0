//! Fuzzes `rolegraph::fuzzing::csv`.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| rolegraph::fuzzing::csv(input));
