//! The FFT route, for a matrix that takes a polynomial's values at 0..k to its values at k..n.
//!
//! Cut the points into aligned blocks of B. In the [basis](super::basis), f(x) = Σ Xᵢ(x)·gᵢ(Ŵ(x)) over
//! i < B, where Ŵ is constant on a block. An inverse transform of a block's values therefore gives one
//! value of each gᵢ. Those extrapolate to the other blocks by one matrix that is B times smaller each
//! way, and a forward transform turns them back into values of f.
//!
//! The inputs seldom end with a block, so the fused product *leads*: it computes the outputs up to the
//! end of their last block, and those then serve as inputs.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::ops::Range;

use super::basis::{Basis, extrapolation, point, scales};
use super::packed::{self, Packed};
use super::slices::Slices;
use crate::Field;
use crate::kernel::arithmetic::Traits;
use crate::kernel::butterfly::{Butterflies, SIDES, Transform};
use crate::kernel::{CACHE_LINE, Mode};

const MAX_POINTS: usize = 256;
/// Scratch that stays in the first-level cache. It holds a cache line of every point.
const SMALL_SCRATCH: usize = MAX_POINTS * CACHE_LINE;
const LARGE_SCRATCH: usize = 4 * SMALL_SCRATCH;
/// Past this many bytes in all, the slices come from the last cache or from memory.
const FAR: usize = 4 << 20;

#[repr(align(64))]
struct Scratch<const BYTES: usize>([MaybeUninit<u8>; BYTES]);

#[derive(Clone, Copy)]
struct Blocks {
    side: usize,
    /// Blocks that hold inputs.
    known: usize,
    total: usize,
}

impl Blocks {
    /// Whether the gᵢ take a product to extrapolate. From one block they are constant, and from two they
    /// are lines, which the forward transform evaluates as it reads them.
    fn has_middle(self) -> bool {
        self.known > 2
    }

    /// Blocks that have their coefficients in the scratch.
    fn stored(self) -> usize {
        if self.has_middle() { self.total } else { self.known }
    }

    /// The bytes that a tile takes from each slice, when there are `bytes` in each. Long slices arrive
    /// faster in long runs, even if the scratch then outgrows the first-level cache. The exception is the
    /// line from two blocks, which measures best when its loads and stores alternate closely.
    fn tile(self, bytes: usize) -> usize {
        let rows = self.stored() * self.side;
        let scratch = if bytes >= rows * CACHE_LINE { LARGE_SCRATCH } else { SMALL_SCRATCH };
        let near = bytes <= FAR / (self.total * self.side);
        let lines = if self.known == 2 && near { 2 } else { 16 };
        (scratch / CACHE_LINE / rows).min(lines) * CACHE_LINE
    }

    fn cost(self, traits: &Traits, k: usize) -> usize {
        let Self { side, known, total } = self;
        let fused =
            |rows, columns| packed::cost(traits, packed::cheapest(traits, rows, columns, |_| true));
        let butterflies = side / 2 * side.ilog2() as usize;
        let transform = butterflies * traits.costs.butterfly + side * traits.costs.row[side / 8];
        let middle = match known {
            1 => 0,
            2 => (total - known) * traits.costs.butterfly,
            _ => fused(total - known, known),
        };
        fused(known * side - k, k) + total * transform + side * middle
    }
}

#[derive(Clone)]
pub struct Fft {
    blocks: Blocks,
    lead: Packed,
    twiddles: Packed,
    /// Factors for the known blocks' slices and for the others', unless all are one.
    scales: [Option<Packed>; 2],
    /// The matrix that extrapolates the gᵢ or, from two blocks, only its second column.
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
        let candidates = SIDES.into_iter().rev().map(cut).filter(|b| b.known < b.total);
        let (cost, blocks) = candidates.map(|b| (b.cost(traits, k), b)).min_by_key(|b| b.0)?;
        if cost >= budget {
            return None;
        }
        let Blocks { side, known, total } = blocks;
        let points: Vec<_> = (0..n).map(|i| point(field, i)).collect();
        let mut factors = scales(field, matrix, &extrapolation(field, &points, k), k)?;
        for factor in &mut factors[k..known * side] {
            *factor = field.inv(*factor)?;
        }
        factors.resize(total * side, 1.into());
        let scales = <[_; 2]>::from(factors.split_at(known * side)).map(|factors| {
            factors.iter().any(|&x| x != 1.into()).then(|| Packed::list(field, factors))
        });

        let basis = Basis::new(field, side, total * side);
        let twiddles: Vec<_> = (0..total).flat_map(|b| basis.twiddles(side, b * side)).collect();
        let block_points: Vec<_> = (0..total).map(|b| basis.w(side, b * side)).collect();
        let (lead, middle) = (known * side - k, extrapolation(field, &block_points, known));
        Some(Self {
            blocks,
            lead: Packed::new(field, lead, k, &matrix[..lead * k]),
            twiddles: Packed::list(field, &twiddles),
            scales,
            middle: if blocks.has_middle() {
                Packed::new(field, total - known, known, &middle)
            } else {
                Packed::list(
                    field,
                    &middle.chunks(known).map(|row| row[known - 1]).collect::<Vec<_>>(),
                )
            },
        })
    }

    /// Stores or compares. Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// `field` must be the one that made the plan. There must be k inputs and m outputs, which hold
    /// `range`, and `mode` must not be `Add`.
    #[inline]
    pub unsafe fn run<F: Field>(
        &self,
        field: &F,
        slices: &Slices<'_, F::Symbol>,
        mode: Mode,
        range: Range<usize>,
    ) -> bool {
        // A large frame is probed page by page, which short slices would notice.
        let tile = self.blocks.tile(range.len() * size_of::<F::Symbol>());
        let run = match tile * self.blocks.stored() * self.blocks.side {
            ..=SMALL_SCRATCH => Self::run_tiles::<F, SMALL_SCRATCH>,
            _ => Self::run_tiles::<F, LARGE_SCRATCH>,
        };
        // SAFETY: the caller's promise, and the scratch holds a tile.
        unsafe { run(self, field, slices, mode, range, tile / size_of::<F::Symbol>()) }
    }

    #[inline(never)]
    unsafe fn run_tiles<F: Field, const BYTES: usize>(
        &self,
        field: &F,
        slices: &Slices<'_, F::Symbol>,
        mode: Mode,
        range: Range<usize>,
        tile: usize,
    ) -> bool {
        let Blocks { side, known, .. } = self.blocks;
        let (kernels, stored) = (field.kernels(), self.blocks.stored());
        let profile = kernels.profile();
        let mut scratch = Scratch([MaybeUninit::uninit(); BYTES]);
        let scratch = scratch.0.as_mut_ptr().cast::<F::Symbol>();
        let stride = side * tile;
        let mut blocks = [MaybeUninit::uninit(); MAX_POINTS / SIDES[0]];
        for (i, block) in blocks[..stored].iter_mut().enumerate() {
            block.write(scratch.wrapping_add(i * stride));
        }
        // SAFETY: the loop wrote these.
        let blocks = unsafe { blocks[..stored].assume_init_ref() }.split_at(known);

        let (sources, targets) = slices.all.split_at(known * side);
        let scales = |of: usize| self.scales[of].as_ref().map(|list| list.words().as_ptr());
        let inverse = Butterflies {
            transform: Transform::Inverse,
            side,
            twiddles: self.twiddles.words().as_ptr(),
            scales: scales(0),
            slices: sources,
            scratch,
            stride,
            line: None,
        };
        let forward = Butterflies {
            transform: if mode == Mode::Compare { Transform::Compare } else { Transform::Forward },
            twiddles: self.twiddles.words()[known * (side - 1) * profile.words..].as_ptr(),
            scales: scales(1),
            slices: targets,
            scratch: blocks.1.first().copied().unwrap_or(scratch),
            stride: if self.blocks.has_middle() { stride } else { 0 },
            line: (known == 2).then(|| (stride, self.middle.words().as_ptr())),
            ..inverse
        };
        let (leading, leads) = (sources.split_at(slices.inputs), sources.len() > slices.inputs);
        let mut start = range.start;
        while start < range.end {
            let tile = start..range.end.min(start + tile);
            start = tile.end;
            // SAFETY: the caller's promise. Once stored or found equal, the leading outputs are right.
            if leads && !unsafe { self.lead.run(field, leading, mode, tile.clone()) } {
                return false;
            }
            // SAFETY: the caller's promise, and each block's scratch holds a tile.
            unsafe { kernels.butterflies(field, &inverse, tile.clone()) };
            if self.blocks.has_middle() {
                let filled = side * ((tile.len() + profile.lanes - 1) & !(profile.lanes - 1));
                // SAFETY: the transform filled this much of the known blocks' scratch.
                unsafe { self.middle.run(field, blocks, Mode::Store, 0..filled) };
            }
            // SAFETY: the caller's promise, and the scratch that it reads is now filled.
            if !unsafe { kernels.butterflies(field, &forward, tile) } {
                return false;
            }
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
