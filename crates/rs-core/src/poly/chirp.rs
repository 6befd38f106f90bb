//! Bluestein's chirp transform over GF(p): a polynomial's values at c, c·ρ, c·ρ², … by one product.
//!
//! With T(i) = i(i − 1)/2, the identity j·t = T(t + j) − T(t) − T(j) gives
//!
//! ```text
//! ρ^T(t) · f(c·ρᵗ) = Σⱼ (fⱼ·cʲ / ρ^T(j)) · ρ^T(t + j)
//! ```
//!
//! which is a correlation with one fixed sequence, the *chirp*.

use alloc::vec::Vec;

use gf_kernels::Field;

use super::ring::{Ring, Size};
use super::{div, fill_powers, geometric};
use crate::{Error, memory};

/// The least length of a product that takes one block of many.
const MIN_PRODUCT: usize = 2048;
/// Up to this length, such a product is made twice as long as it need be, so that less of it is wasted.
const ROOMY_PRODUCT: usize = 1 << 18;

/// How much of a long sequence to take at a time, in a product with `len` symbols.
pub fn block(len: usize) -> usize {
    let Some(least) = len.saturating_mul(2).checked_next_power_of_two() else { return len };
    (if least <= ROOMY_PRODUCT { 2 * least } else { least }).max(MIN_PRODUCT) - len + 1
}

/// `start`·`ratio`ʲ·`growth`^T(j) for each j below `len`.
pub fn sequence<F: Field>(
    field: &F,
    [start, ratio, growth]: [F::Symbol; 3],
    len: usize,
) -> Result<Vec<F::Symbol>, Error> {
    let mut terms = memory::filled(start, len)?;
    // Term h + j is term j times `jump`·(growthʰ)ʲ. `square` is growth^(h²).
    let (mut h, mut jump, mut power, mut square) = (1, ratio, growth, growth);
    while h < len {
        let (old, new) = terms[..len.min(2 * h)].split_at_mut(h);
        fill_powers(field, jump, power, new)?;
        field.mul_lanes(&old[..new.len()], new)?;
        jump = field.mul(field.mul(jump, jump), square);
        (h, power, square) = (2 * h, field.mul(power, power), field.pow(square, 4));
    }
    Ok(terms)
}

/// Each polynomial's values at `count` points from `first`, that at point t times `ratio`^T(t). The
/// coefficients need not be reduced.
pub fn evaluate_scaled<F: Field, const N: usize>(
    ring: &mut Ring,
    field: &F,
    polys: [&[F::Symbol]; N],
    [first, ratio]: [F::Symbol; 2],
    count: usize,
) -> Result<[Vec<F::Symbol>; N], Error> {
    let longest = polys.iter().map(|poly| poly.len()).max().unwrap_or(0).max(1);
    let piece = longest.min(block(count));
    let size = ring.fit(field, piece + count - 1)?;
    let inverse = div(field, 1.into(), ratio);
    let chirp = chirp(ring, field, size, [ratio, inverse])?;
    let scales = sequence(field, [1.into(), first, inverse], piece)?;
    // A longer polynomial is cut into pieces, which Horner's rule joins.
    let shifts = match piece < longest {
        true => geometric(field, [first, ratio].map(|x| field.pow(x, piece as u64)), count)?,
        false => Vec::new(),
    };
    let mut room = core::mem::take(&mut ring.room);
    let all = memory::each(polys, |poly| {
        let mut sum: Option<Vec<_>> = None;
        for piece in poly.chunks(piece).rev() {
            let factors = ([piece, &scales], &ring.chirps[chirp].1);
            let mut values =
                ring.convolve(field, factors, size.len - count..size.len, &mut room)?;
            values.reverse();
            if let Some(higher) = sum {
                field.mul_add_lanes(&higher, &shifts, &mut values)?;
            }
            sum = Some(values);
        }
        sum.map_or_else(|| memory::zeros(count), Ok)
    });
    ring.room = room;
    all
}

/// The values themselves.
pub fn evaluate<F: Field, const N: usize>(
    ring: &mut Ring,
    field: &F,
    polys: [&[F::Symbol]; N],
    [first, ratio]: [F::Symbol; 2],
    count: usize,
) -> Result<[Vec<F::Symbol>; N], Error> {
    let mut all = evaluate_scaled(ring, field, polys, [first, ratio], count)?;
    let scales = sequence(field, [1.into(), 1.into(), div(field, 1.into(), ratio)], count)?;
    all.iter_mut().try_for_each(|values| field.mul_lanes(&scales, values))?;
    Ok(all)
}

/// Where the ring keeps the spectrum of the chirp, last term first, which makes the correlation a product.
fn chirp<F: Field>(
    ring: &mut Ring,
    field: &F,
    size: Size,
    [ratio, inverse]: [F::Symbol; 2],
) -> Result<usize, Error> {
    let key: u32 = ratio.into();
    if let Some(kept) = ring.chirps.iter().position(|(r, chirp)| *r == key && chirp.size() == size)
    {
        return Ok(kept);
    }
    let last = size.len as u64 - 1;
    let start = field.pow(field.pow(ratio, last), (last - 1) / 2);
    let terms = sequence(field, [start, field.pow(inverse, last - 1), ratio], size.len)?;
    let spectrum = ring.spectrum(size, &terms)?;
    ring.chirps.push((key, spectrum));
    Ok(ring.chirps.len() - 1)
}
