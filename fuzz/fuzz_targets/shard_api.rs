//! Runs [`fuzz::shard_api`] under libFuzzer.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| fuzz::shard_api(input));
