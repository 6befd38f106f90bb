//! The Rust peers, as contestants.

use anyhow::Result;
use reed_solomon_erasure::galois_8::ReedSolomon as Erasure;
use rs_core::Backend;
use rusty_erasure::{Coder, Matrix, kernel::Kernels};
use tape_reed_solomon::ReedSolomon as Tape;

use super::{ERASURE, NOT_HELD, RUSTY, SIMD, TAPE, locked_version, simd};
use crate::{
    losses::Losses,
    race::{Call, Race},
    shape::Shape,
    stripe::Stripe,
    suites::construct,
};

/// A crate's version, and how it stands to the backend that peers are `held` to.
pub(super) fn describe(name: &str, held: Option<Backend>) -> String {
    let narrower_than_avx2 = held.is_some_and(|held| ["scalar", "ssse3"].contains(&held.name()));
    let state = match (name, held) {
        (RUSTY, _) => format!(", kernels: {}", rusty_kernels(held).name),
        (SIMD, Some(held)) if narrower_than_avx2 => format!(", held to {held}"),
        (ERASURE, _) if narrower_than_avx2 => format!(", simd-accel, {NOT_HELD}"),
        (ERASURE, _) => ", simd-accel".into(),
        // Its features that pin a kernel also turn off its transforms, so they would not be fair.
        (TAPE, Some(_)) => format!(", {NOT_HELD}"),
        _ => String::new(),
    };
    format!("{}{state}", locked_version(name))
}

fn rusty_kernels(held: Option<Backend>) -> Kernels {
    let name = match held.map(|backend| backend.name()) {
        Some("avx512") => "avx2",
        Some(name) => name,
        None => "auto",
    };
    rusty_erasure::kernels_named(name).unwrap_or_else(rusty_erasure::best_kernels)
}

/// Enters every crate's encoder.
///
/// # Errors
/// If one refuses the shape or writes the wrong parity.
pub fn enter_encoders(race: &mut Race<Stripe>, held: Option<Backend>) -> Result<()> {
    let Shape { k, m, len } = race.state.shape;

    let tape = Tape::new(k, m)?;
    let note = if held.is_some() { NOT_HELD } else { tape.encode_route(len) };
    race.enter(TAPE, note, Stripe::writes_parity, move |stripe, clock| {
        clock.time(|| tape.encode(&mut stripe.shards).unwrap());
    })?;

    let identity = (0..k * k).map(|at| u8::from(at / k == at % k));
    let generator =
        Matrix::from_bytes(k + m, k, identity.chain(race.state.matrix.clone()).collect());
    let rusty = Coder::with_kernels(generator?, rusty_kernels(held))?;
    race.enter(RUSTY, "", Stripe::writes_parity, move |stripe, clock| {
        let indices: Vec<usize> = (0..k + m).collect();
        let (data, mut parity) = stripe.views(&indices[..k], &indices[k..]);
        clock.time(|| rusty.encode(&data, &mut parity).unwrap());
    })?;

    simd::enter_encoder(race, held)?;

    let erasure = Erasure::new(k, m)?;
    race.enter(ERASURE, "", Stripe::writes_parity, move |stripe, clock| {
        let (data, parity) = stripe.halves();
        clock.time(|| erasure.encode_sep(data, parity).unwrap());
    })
}

/// Enters the crates that recover in place, through their forms that allocate no shards.
///
/// # Errors
/// If one refuses the shape or recovers the wrong bytes.
pub fn enter_recoverers(race: &mut Race<Losses>, held: Option<Backend>) -> Result<()> {
    let Shape { k, m, .. } = race.state.stripe.shape;
    let (tape, erasure) = (Tape::new(k, m)?, Erasure::new(k, m)?);
    let note = if held.is_some() { NOT_HELD } else { "" };
    enter_flagged(race, TAPE, note, move |shards| tape.reconstruct(shards).unwrap())?;
    enter_flagged(race, ERASURE, "", move |shards| erasure.reconstruct(shards).unwrap())
}

fn enter_flagged(
    race: &mut Race<Losses>,
    name: &str,
    note: &str,
    recover: impl Fn(&mut [(&mut [u8], bool)]) + 'static,
) -> Result<()> {
    race.enter(name, note, Losses::recovers, move |Losses { stripe, patterns }, clock| {
        let mut shards: Vec<_> = stripe.shards.iter_mut().map(|s| (&mut s[..], true)).collect();
        clock.time(|| {
            let lost = patterns.draw();
            lost.iter().for_each(|&index| shards[index].1 = false);
            recover(&mut shards);
            lost.iter().for_each(|&index| shards[index].1 = true);
        });
    })
}

/// Enters the crates' constructors.
///
/// # Errors
/// If one refuses the shape or builds a codec that rejects a good stripe.
pub fn enter_constructors(race: &mut Race<Stripe>) -> Result<()> {
    let Shape { k, m, .. } = race.state.shape;
    let works = |stripe: &mut Stripe, _: Call<Stripe>| {
        Erasure::new(k, m).and_then(|code| code.verify(&stripe.shards)) == Ok(true)
    };
    race.enter(ERASURE, "", works, construct::timing(Erasure::new))?;
    let works = |stripe: &mut Stripe, _: Call<Stripe>| {
        Tape::new(k, m).and_then(|code| code.verify(&stripe.shards)) == Ok(true)
    };
    race.enter(TAPE, "", works, construct::timing(Tape::new))
}
