//! Runs [`fuzz::word_decoders`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| fuzz::word_decoders(input));
