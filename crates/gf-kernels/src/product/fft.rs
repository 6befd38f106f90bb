//! The FFT route, for a matrix that takes a polynomial's values at 0..k to its values at k..n.
//!
//! Cut the points into aligned blocks of B. In the [basis](super::basis), f(x) = Σ Xᵢ(x)·gᵢ(Ŵ(x)) over
//! i < B, where Ŵ is constant on a block. An inverse transform of a block's values therefore gives one
//! value of each gᵢ. Those extrapolate to the other blocks by one matrix that is B times smaller each
//! way, and a forward transform turns them back into values of f.
//!
//! With k = q·B + r, the gᵢ with i ≥ r have degree below q, so the q whole blocks determine them. The
//! others need one more value, which comes from the r inputs in the cut block and its other coefficients.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::ops::Range;

use super::basis::{Basis, extrapolation, point, scales};
use super::packed::{self, Packed};
use crate::Field;
use crate::kernel::Mode;
use crate::kernel::arithmetic::Traits;
use crate::kernel::butterfly::{Butterflies, SIDES};

const MAX_POINTS: usize = 256;
const MAX_SIDE: usize = SIDES[SIDES.len() - 1];
/// Room for 256 bytes of the most rows that a plan can have.
const SCRATCH_BYTES: usize = (MAX_POINTS + MAX_SIDE) * 256;
/// The scratch that a tile should keep to, so that it stays in the first-level cache.
const TILE_BYTES: usize = 20 << 10;

#[repr(align(64))]
struct Scratch([MaybeUninit<u8>; SCRATCH_BYTES]);

#[derive(Clone, Copy)]
struct Blocks {
    side: usize,
    /// Blocks that hold only inputs: q.
    whole: usize,
    /// Inputs in the next block: r.
    rest: usize,
    total: usize,
}

impl Blocks {
    fn new(side: usize, k: usize, n: usize) -> Self {
        Self { side, whole: k / side, rest: k % side, total: n.div_ceil(side) }
    }

    fn cost(self, traits: &Traits) -> usize {
        let Self { side, whole, rest, total } = self;
        let costs = traits.costs;
        let fused = |rows, columns, blocks: bool| {
            packed::cost(traits, packed::cheapest(traits, rows, columns, |_| blocks))
        };
        let transform = side / 2 * side.ilog2() as usize * costs.butterfly + side * costs.store;
        let mut cost = total * transform + (side - rest) * fused(total - whole, whole, true);
        if rest > 0 {
            cost += fused(rest, side, false) + rest * costs.store;
            cost += rest * fused(total - whole - 1, whole + 1, true);
        }
        cost
    }
}

#[derive(Clone)]
pub struct Fft {
    blocks: Blocks,
    twiddles: Packed,
    /// For the inputs and for the outputs, unless all are one.
    scales: [Option<Packed>; 2],
    /// Extrapolates the gᵢ with i ≥ r from the whole blocks.
    high: Packed,
    /// If r > 0: what completes the cut block, and what then extrapolates the gᵢ with i < r.
    cut: Option<[Packed; 2]>,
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
        if !traits.binary || m <= 4 || n > MAX_POINTS || n as u64 > field.order() {
            return None;
        }
        let candidates =
            SIDES.iter().filter(|&&side| side <= k).map(|&side| Blocks::new(side, k, n));
        let (cost, blocks) =
            candidates.map(|b| (b.cost(traits), b)).min_by_key(|&(cost, _)| cost)?;
        if cost >= budget || !has_cauchy_corners(field, matrix, k) {
            return None;
        }
        let points: Vec<_> = (0..n).map(|i| point(field, i)).collect();
        let scales = scales(field, matrix, &extrapolation(field, &points, k), k)?.map(|scales| {
            scales.iter().any(|&scale| scale != 1.into()).then(|| Packed::list(field, &scales))
        });

        let Blocks { side, whole, rest, total } = blocks;
        let basis = Basis::new(field, side, total * side);
        let twiddles: Vec<_> = (0..total).flat_map(|b| basis.twiddles(side, b * side)).collect();
        let block_points: Vec<_> = (0..total).map(|b| basis.w(side, b * side)).collect();
        let from = |known: usize| {
            Packed::new(field, total - known, known, &extrapolation(field, &block_points, known))
        };
        let cut = (rest > 0).then(|| {
            let completion = basis.truncated_inverse(side, whole * side, rest);
            [Packed::new(field, rest, side, &completion), from(whole + 1)]
        });
        Some(Self {
            blocks,
            twiddles: Packed::list(field, &twiddles),
            scales,
            high: from(whole),
            cut,
        })
    }

    /// Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// `field` must be the one that made the plan. There must be k inputs and m outputs, with `range`
    /// within each, and outputs that are written must overlap nothing.
    #[inline(never)]
    pub unsafe fn run<F: Field>(
        &self,
        field: &F,
        rows: (&[*mut F::Symbol], &[*mut F::Symbol]),
        mode: Mode,
        range: Range<usize>,
    ) -> bool {
        let Blocks { side, rest, total, .. } = self.blocks;
        let mut scratch = Scratch([MaybeUninit::uninit(); SCRATCH_BYTES]);
        let scratch = scratch.0.as_mut_ptr().cast();
        let tile_bytes = (TILE_BYTES / (total * side + rest) / 256).max(1) * 256;
        let tile = tile_bytes / size_of::<F::Symbol>();
        range.clone().step_by(tile).all(|start| {
            // SAFETY: the caller's promise, and the scratch holds a tile of every row.
            unsafe { self.run_tile(field, rows, mode, start..range.end.min(start + tile), scratch) }
        })
    }

    /// Scratch row i holds coefficient i mod B of block i / B, and the cut block's inputs follow. Rows
    /// have no gaps between them, so a run of rows is one long slice to the fused product.
    #[inline]
    unsafe fn run_tile<F: Field>(
        &self,
        field: &F,
        (inputs, outputs): (&[*mut F::Symbol], &[*mut F::Symbol]),
        mode: Mode,
        range: Range<usize>,
        scratch: *mut F::Symbol,
    ) -> bool {
        let Blocks { side, whole, rest, total } = self.blocks;
        let (kernels, first_cut) = (field.kernels(), whole * side);
        let profile = kernels.profile();
        let pitch = (range.len() + profile.lanes - 1) & !(profile.lanes - 1);
        let row = |i: usize| scratch.wrapping_add(i * pitch);
        let constant = |list: &Packed, i: usize| list.words()[i * profile.words..].as_ptr();
        let scales = |of: usize, i: usize| self.scales[of].as_ref().map(|list| constant(list, i));
        let mut room = [MaybeUninit::uninit(); MAX_POINTS / 2];
        let blocks = list(&mut room, (0..total).map(|block| row(block * side)));

        let inverse = Butterflies {
            forward: None,
            side,
            twiddles: constant(&self.twiddles, 0),
            scales: scales(0, 0),
            slices: &inputs[..first_cut],
            skip: 0,
            scratch,
            pitch,
        };
        // SAFETY: the caller's promise. The transform fills the rows that the product reads.
        unsafe {
            kernels.butterflies(field, &inverse, range.clone());
            self.high.run(field, blocks.split_at(whole), Mode::Store, rest * pitch..side * pitch);
        }
        if let Some([completion, low]) = &self.cut {
            let (slices, scratch) = (&inputs[first_cut..], row(total * side));
            let copy =
                Butterflies { side: 1, scales: scales(0, first_cut), slices, scratch, ..inverse };
            let mut room = [MaybeUninit::uninit(); 2 * MAX_SIDE];
            let copies = total * side..total * side + rest;
            let order =
                copies.chain(first_cut + rest..first_cut + side).chain(first_cut..first_cut + rest);
            let rows = list(&mut room, order.map(row)).split_at(side);
            // SAFETY: the caller's promise. Each step reads only rows that an earlier one filled.
            unsafe {
                kernels.butterflies(field, &copy, range.clone());
                completion.run(field, rows, Mode::Store, 0..pitch);
                low.run(field, blocks.split_at(whole + 1), Mode::Store, 0..rest * pitch);
            }
        }
        let forward = Butterflies {
            forward: Some(mode),
            twiddles: constant(&self.twiddles, whole * (side - 1)),
            scales: scales(1, 0),
            slices: outputs,
            skip: rest,
            scratch: row(first_cut),
            ..inverse
        };
        // SAFETY: the caller's promise, and every row of the remaining blocks is now filled.
        unsafe { kernels.butterflies(field, &forward, range) }
    }
}

/// Collects as many `items` as fit in `room`.
#[inline]
fn list<T>(room: &mut [MaybeUninit<T>], items: impl Iterator<Item = T>) -> &[T] {
    let mut len = 0;
    for (slot, item) in room.iter_mut().zip(items) {
        slot.write(item);
        len += 1;
    }
    // SAFETY: the loop wrote the first `len` slots.
    unsafe { room[..len].assume_init_ref() }
}

/// A quick test that turns most other matrices away: entry (i, j) times (k + i) ⊕ j must have rank one,
/// here on the corners.
fn has_cauchy_corners<F: Field>(field: &F, matrix: &[F::Symbol], k: usize) -> bool {
    let entry = |i: usize, j: usize| field.mul(matrix[i * k + j], point(field, (k + i) ^ j));
    let (i, j) = (matrix.len() / k - 1, k - 1);
    field.mul(entry(0, 0), entry(i, j)) == field.mul(entry(0, j), entry(i, 0))
}
