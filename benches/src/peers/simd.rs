//! reed-solomon-simd, as a contestant.
//!
//! It must copy its input, and keeps its output. It is not made to copy that out, and is let off
//! the last byte of an odd length, which it cannot take. Its encoder and decoder are reused.

use anyhow::{Result, ensure};
use reed_solomon_simd::{
    engine::{self, DefaultEngine, Engine},
    rate::{DefaultRateDecoder, DefaultRateEncoder, RateDecoder, RateEncoder},
};
use rs_core::Backend;

use super::SIMD;
use crate::{
    losses::Losses,
    race::{Clock, Race},
    shape::Shape,
    stripe::Stripe,
};

/// Calls `$enter` with the engine that keeps to the instructions of `$held`. The engines are of
/// different types, so no function can return one.
macro_rules! with_engine {
    ($enter:ident, $race:expr, $held:expr) => {
        match $held.map(Backend::name) {
            Some("scalar") => $enter($race, engine::NoSimd::new()),
            #[cfg(target_arch = "x86_64")]
            Some("ssse3") => $enter($race, engine::Ssse3::new()),
            _ => $enter($race, DefaultEngine::new()),
        }
    };
}

/// Enters its encoder.
///
/// # Errors
/// If it refuses the shape, or cannot decode its own parity.
pub fn enter_encoder(race: &mut Race<Stripe>, held: Option<Backend>) -> Result<()> {
    with_engine!(encoder, race, held)
}

/// Enters its decoder, on parity of its own format.
///
/// # Errors
/// If it refuses the shape or recovers the wrong bytes.
pub fn enter_decoder(race: &mut Race<Losses>, held: Option<Backend>) -> Result<()> {
    with_engine!(decoder, race, held)
}

/// Compares a stripe that should be in its format with its own parity.
///
/// # Errors
/// If it refuses the shape, or the parity differs.
pub fn check_parity(stripe: &Stripe) -> Result<()> {
    let (data, parity) = stripe.shards.split_at(stripe.shape.k);
    let theirs = reed_solomon_simd::encode(data.len(), parity.len(), data)?;
    ensure!(theirs == parity, "the parity differs from that of {SIMD}");
    Ok(())
}

/// The bytes of each shard that it is given, and a note if that is not all of them.
fn even_part(len: usize) -> Option<(usize, String)> {
    let even = len & !1;
    (even > 0).then(|| (even, if even == len { String::new() } else { format!("on {even} bytes") }))
}

fn encoder(race: &mut Race<Stripe>, engine: impl Engine + 'static) -> Result<()> {
    let Shape { k, m, len } = race.state.shape;
    let Some((even, note)) = even_part(len) else { return Ok(()) };
    let mut encoder = DefaultRateEncoder::new(k, m, even, engine, None)?;
    let mut encode = move |data: &[Vec<u8>], see: &mut dyn FnMut(&[u8])| {
        data.iter().for_each(|shard| encoder.add_original_shard(&shard[..even]).unwrap());
        encoder.encode().unwrap().recovery_iter().for_each(see);
    };

    // Its format may not be the stripe's, so the check is that its decoder gets the data back.
    let (data, _) = race.state.halves();
    let mut parity = Vec::new();
    encode(data, &mut |shard| parity.push(shard.to_vec()));
    let kept = data.iter().map(|shard| &shard[..even]).enumerate().skip(m);
    let restored = reed_solomon_simd::decode(k, m, kept, parity.iter().enumerate())?;
    let decodes =
        (0..k.min(m)).all(|j| restored.get(&j).is_some_and(|got| *got == data[j][..even]));
    let run = move |stripe: &mut Stripe, clock: &mut Clock| {
        clock.time(|| encode(&stripe.shards[..k], &mut |_| ()));
    };
    race.enter(SIMD, &note, |_, _| decodes, run)
}

fn decoder(race: &mut Race<Losses>, engine: impl Engine + 'static) -> Result<()> {
    let Shape { k, m, len } = race.state.stripe.shape;
    let Some((even, note)) = even_part(len) else { return Ok(()) };
    let data = race.state.stripe.intact[..k].iter().map(|shard| &shard[..even]);
    let parity = reed_solomon_simd::encode(k, m, data)?;
    let mut decoder = DefaultRateDecoder::new(k, m, even, engine, None)?;
    let mut decode = move |losses: &mut Losses, see: &mut dyn FnMut(usize, &[u8])| {
        let mut lost = losses.patterns.draw().iter().peekable();
        let present = (0..k + m).filter(|index| lost.next_if_eq(&index).is_none());
        // It would copy any shard past the k that it needs.
        for index in present.take(k) {
            let added = match index.checked_sub(k) {
                None => decoder.add_original_shard(index, &losses.stripe.shards[index][..even]),
                Some(row) => decoder.add_recovery_shard(row, &parity[row]),
            };
            added.unwrap();
        }
        let result = decoder.decode().unwrap();
        result.restored_original_iter().for_each(|(index, shard)| see(index, shard));
    };

    let mut restored = Vec::new();
    let lost_data = race.state.patterns.peek().partition_point(|&index| index < k);
    decode(&mut race.state, &mut |index, shard| restored.push((index, shard.to_vec())));
    let intact = &race.state.stripe.intact;
    let decodes = restored.len() == lost_data
        && restored.iter().all(|(index, shard)| *shard == intact[*index][..even]);
    let run = move |losses: &mut Losses, clock: &mut Clock| {
        clock.time(|| decode(losses, &mut |_, _| ()));
    };
    race.enter(SIMD, &note, |_, _| decodes, run)
}
