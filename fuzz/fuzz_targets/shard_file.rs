//! Runs [`fuzz::shard_file`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| fuzz::shard_file(input));
