//! The FFT route, for a matrix that takes a polynomial's values at 0..k to its values at k..n.
//!
//! Cut the points into aligned blocks of B. In the [`basis`], f(x) = Σ Xᵢ(x)·gᵢ(Ŵ(x)) over
//! i < B, where Ŵ is constant on a block. An inverse transform of a block's values therefore gives one
//! value of each gᵢ. Those extrapolate to the other blocks by one matrix that is B times smaller each
//! way, and a forward transform turns them back into values of f.
//!
//! The inputs seldom end with a block, so the fused product *leads*: it computes the outputs up to the
//! end of their last block, and those then serve as inputs. From one or two
//! blocks of inputs, a single loop does both transforms. From more, they are [`staged`].

mod basis;
mod short;
mod staged;

use alloc::vec::Vec;
use core::ops::Range;

use self::basis::{Basis, extrapolation, point, scales};
use super::packed::{self, Packed};
use super::slices::Slices;
use crate::Field;
use crate::kernel::Mode;
use crate::kernel::arithmetic::Traits;
use crate::kernel::butterfly::{Butterflies, MAX_SHORTFALL, MIN_LONE_SIDE, SIDES, Transform};

const MAX_POINTS: usize = 256;
/// Symbols of two blocks of inputs that stay in the first-level cache after the leading outputs.
const LEAD_TILE: usize = 512;

#[derive(Clone, Copy)]
struct Blocks {
    side: usize,
    /// Blocks that hold inputs.
    known: usize,
    total: usize,
}

impl Blocks {
    /// The cost for k inputs, if the kernels can cut them this way.
    fn cost(self, traits: &Traits, k: usize) -> Option<usize> {
        let (Self { side, known, total }, costs) = (self, traits.costs);
        let fused =
            |rows, columns| packed::cost(traits, packed::cheapest(traits, rows, columns, |_| true));
        let (lead, row) = (known * side - k, costs.row[side / 8]);
        let butterflies = total * side / 2 * side.ilog2() as usize;
        // A single loop has no scratch, and in the block at zero some twiddles leave only an addition.
        let mul_add = costs.butterfly - 1;
        let direct =
            butterflies * costs.butterfly - (side - 1) * mul_add + total * side * row * 2 / 3;
        match known {
            _ if known == total => None,
            1 if lead > MAX_SHORTFALL || side < MIN_LONE_SIDE => None,
            1 => Some(direct + lead.saturating_sub(1) * k * mul_add + lead.min(1) * k),
            2 => Some(direct + fused(lead, k) + side * (1 + (total - 2) * (mul_add + 2))),
            _ => {
                let staged = butterflies * costs.butterfly + total * side * row;
                Some(staged + fused(lead, k) + side * fused(total - known, known))
            }
        }
    }
}

#[derive(Clone)]
pub struct Fft {
    blocks: Blocks,
    /// The matrix for the leading outputs, as a list of padded rows if there is one block of inputs.
    lead: Packed,
    twiddles: Packed,
    /// A factor for each point, and whether any differs from one in the known blocks and in the others.
    scales: Packed,
    scaled: [bool; 2],
    /// The matrix that extrapolates the gᵢ. From two blocks they are lines, and this is only its second
    /// column.
    middle: Packed,
}

impl Fft {
    /// The plan for the m × k `matrix`, if it has the form and costs less than `budget`.
    pub fn plan<F: Field>(
        field: &F,
        m: usize,
        k: usize,
        matrix: &[F::Symbol],
        budget: usize,
    ) -> Option<Self> {
        let (traits, n) = (&field.kernels().profile().traits, k + m);
        let fits = n <= MAX_POINTS && n as u64 <= field.order();
        if !traits.binary || m <= 4 || !fits || !has_cauchy_corners(field, matrix, k) {
            return None;
        }
        let cut = |side| Blocks { side, known: k.div_ceil(side), total: n.div_ceil(side) };
        let costed = SIDES.into_iter().rev().map(cut).filter_map(|b| Some((b.cost(traits, k)?, b)));
        let (_, blocks) =
            costed.filter(|&(cost, _)| cost < budget).min_by_key(|&(cost, _)| cost)?;
        let Blocks { side, known, total } = blocks;

        let points: Vec<_> = (0..n).map(|i| point(field, i)).collect();
        let model = extrapolation(field, &points, k);
        let mut factors = scales(field, matrix, &model, k)?;
        factors.resize(total * side, 1.into());
        let leading = known * side - k;
        let lead = if known == 1 {
            let padded = |row: &[_]| [row, &[0.into(); MAX_SHORTFALL][..leading]].concat();
            Packed::list(field, &model.chunks(k).take(leading).flat_map(padded).collect::<Vec<_>>())
        } else {
            // The transform reads these outputs back, scaled as they were stored.
            for factor in &mut factors[k..known * side] {
                *factor = field.inv(*factor)?;
            }
            Packed::new(field, leading, k, &matrix[..leading * k])
        };
        let halves = <[_; 2]>::from(factors.split_at(known * side));
        let scaled = halves.map(|factors| factors.iter().any(|&x| x != 1.into()));

        let basis = Basis::new(field, side, total * side);
        let twiddles: Vec<_> = (0..total).flat_map(|b| basis.twiddles(side, b * side)).collect();
        let block_points: Vec<_> = (0..total).map(|b| basis.w(side, b * side)).collect();
        let middle = extrapolation(field, &block_points, known);
        let middle = match known {
            2 => Packed::list(field, &middle.chunks(2).map(|row| row[1]).collect::<Vec<_>>()),
            _ => Packed::new(field, total - known, known, &middle),
        };
        let [twiddles, scales] = [twiddles, factors].map(|list| Packed::list(field, &list));
        Some(Self { blocks, lead, twiddles, scales, scaled, middle })
    }

    /// Stores or compares. Returns false if a comparison finds a difference. It may do some symbols
    /// outside `range` too, and those before it must be done already.
    ///
    /// # Safety
    ///
    /// `field` must be the one that made the plan. There must be k inputs and m outputs, which hold
    /// `range`, and `mode` must be `Store` or `Compare`.
    #[inline]
    pub unsafe fn run<F: Field>(
        &self,
        field: &F,
        slices: &Slices<'_, F::Symbol>,
        mode: Mode,
        range: Range<usize>,
    ) -> bool {
        let least = field.kernels().profile().lanes * if self.blocks.known == 1 { 2 } else { 1 };
        if slices.len < least {
            // SAFETY: the caller's promise.
            return unsafe { self.run_short(field, slices, mode) };
        }
        let range = range.start..range.end.max(least);
        let transform = match self.blocks.known {
            1 => Transform::FromOne { inputs: slices.inputs, lead: self.lead.words().as_ptr() },
            2 => Transform::FromTwo { places: self.middle.words().as_ptr() },
            // SAFETY: the caller's promise.
            _ => return unsafe { self.run_staged(field, slices, mode, range) },
        };
        let job = Butterflies {
            transform,
            compare: mode == Mode::Compare,
            side: self.blocks.side,
            twiddles: self.twiddles.words().as_ptr(),
            scales: self.scaled.contains(&true).then(|| self.scales.words().as_ptr()),
            slices: slices.all,
        };
        // SAFETY: the caller's promise, and the plan has constants for every block.
        let transforms = |range| unsafe { field.kernels().butterflies(field, &job, range) };
        if self.blocks.known == 1 || slices.inputs == 2 * self.blocks.side {
            return transforms(range);
        }
        // SAFETY: the caller's promise.
        unsafe { self.by_tiles(field, slices, mode, range, LEAD_TILE, transforms) }
    }

    /// For each `tile` of the range, handles the leading outputs and then calls `rest`. Once stored or
    /// found equal, those outputs are right. A tile is a cache line or more.
    #[inline]
    unsafe fn by_tiles<F: Field>(
        &self,
        field: &F,
        slices: &Slices<'_, F::Symbol>,
        mode: Mode,
        range: Range<usize>,
        tile: usize,
        rest: impl Fn(Range<usize>) -> bool,
    ) -> bool {
        let leading = slices.all[..self.blocks.known * self.blocks.side].split_at(slices.inputs);
        // SAFETY: the caller's promise.
        let lead =
            |tile| leading.1.is_empty() || unsafe { self.lead.run(field, leading, mode, tile) };
        let mut start = range.start;
        while start < range.end {
            let end = range.end.min(start + tile);
            if !(lead(start..end) && rest(start..end)) {
                return false;
            }
            start = end;
        }
        true
    }
}

/// A quick test that turns most other matrices away: entry (i, j) times (k + i) ⊕ j must have rank one,
/// here on the corners.
fn has_cauchy_corners<F: Field>(field: &F, matrix: &[F::Symbol], k: usize) -> bool {
    let entry = |i: usize, j: usize| field.mul(matrix[i * k + j], point(field, (k + i) ^ j));
    let (i, j) = (matrix.len() / k - 1, k - 1);
    field.mul(entry(0, 0), entry(i, j)) == field.mul(entry(0, j), entry(i, 0))
}
