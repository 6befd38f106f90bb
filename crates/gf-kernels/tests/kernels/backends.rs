//! Which backends exist, and which one is picked.

use std::io::Write;

use gf_kernels::{Backend, Field};

use crate::support::{Tested, for_each_field};

const NAMES: [&str; 9] = [
    "scalar",
    "ssse3",
    "avx2",
    "avx512",
    "avx2-gfni",
    "avx512-gfni",
    "neon",
    "neon-sha3",
    "simd128",
];

#[test]
fn every_backend_is_reported_as_tested_or_skipped() {
    let available: Vec<_> = Backend::available().map(|backend| backend.name()).collect();
    let (tested, skipped): (Vec<&str>, Vec<&str>) =
        NAMES.iter().partition(|name| available.contains(name));
    let line = format!("backends tested: {tested:?}; skipped: {skipped:?}\n");
    // The harness hides `eprintln!` when a test passes, but not a direct write.
    std::io::stderr().write_all(line.as_bytes()).unwrap();
    assert_eq!(tested.len(), available.len(), "unlisted or repeated in {available:?}");
    assert!(tested.contains(&"scalar"));
    for name in skipped {
        assert_eq!(Backend::named(name), None);
    }
}

/// Emulated runs set `EXPECT_BACKEND`, so that a silent fallback fails.
#[test]
fn the_expected_backend_is_detected() {
    let Ok(expected) = std::env::var("EXPECT_BACKEND") else {
        return std::io::stderr().write_all(b"EXPECT_BACKEND is not set: skipped\n").unwrap();
    };
    assert_eq!(Backend::detect().name(), expected);
}

#[test]
fn names_round_trip() {
    for backend in Backend::available() {
        assert_eq!(Backend::named(backend.name()), Some(backend));
        assert_eq!(backend.to_string(), backend.name());
    }
    assert_eq!(Backend::named(""), None);
}

#[cfg(all(feature = "simd", target_arch = "x86_64"))]
#[test]
fn availability_agrees_with_the_standard_library() {
    use std::arch::is_x86_feature_detected as has;
    let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512vl");
    let in_order_of_merit = [
        ("avx512-gfni", avx512 && has!("gfni")),
        ("avx2-gfni", has!("avx2") && has!("gfni")),
        ("avx512", avx512),
        ("avx2", has!("avx2")),
        ("ssse3", has!("ssse3")),
        ("scalar", true),
    ];
    for (name, supported) in in_order_of_merit {
        assert_eq!(Backend::named(name).is_some(), supported, "{name}");
    }
    let (best, _) = in_order_of_merit.into_iter().find(|&(_, supported)| supported).unwrap();
    assert_eq!(Backend::detect().name(), best);
}

#[cfg(all(feature = "simd", target_arch = "aarch64"))]
#[test]
fn availability_agrees_with_the_standard_library() {
    assert!(Backend::named("neon").is_some());
    assert_eq!(
        Backend::named("neon-sha3").is_some(),
        std::arch::is_aarch64_feature_detected!("sha3")
    );
}

/// WebAssembly has no environment in which to set `EXPECT_BACKEND`.
#[cfg(all(feature = "simd", target_family = "wasm"))]
#[test]
fn simd128_is_used_when_the_build_enables_it() {
    let expected = if cfg!(target_feature = "simd128") { "simd128" } else { "scalar" };
    assert_eq!(Backend::detect().name(), expected);
}

#[cfg(not(feature = "simd"))]
#[test]
fn only_scalar_exists_without_simd() {
    assert!(Backend::available().map(|backend| backend.name()).eq(["scalar"]));
}

for_each_field!(a_field_carries_its_backend);

fn a_field_carries_its_backend<F: Tested>() {
    let (field, _) = F::samples().remove(0);
    assert_eq!(field.backend(), Backend::detect());
    assert!(field.on_each_backend().map(|field| Field::backend(&field)).eq(Backend::available()));
}
