//! Runs [`fuzz::parity_file`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| fuzz::parity_file(input));
