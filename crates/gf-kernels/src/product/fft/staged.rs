//! Running the route a tile at a time, with the coefficients on the stack.

use core::mem::MaybeUninit;
use core::ops::Range;

use super::{Blocks, Fft, MAX_POINTS};
use crate::Field;
use crate::kernel::butterfly::{Butterflies, SIDES, Scratch, Transform};
use crate::kernel::{CACHE_LINE, Mode};
use crate::product::packed::Packed;
use crate::product::slices::Slices;

/// Scratch that stays in the first-level cache. It holds a cache line of every point.
const SMALL_SCRATCH: usize = MAX_POINTS * CACHE_LINE;
const LARGE_SCRATCH: usize = 4 * SMALL_SCRATCH;
const MAX_TILE_LINES: usize = 16;

#[repr(align(64))]
struct Room<const BYTES: usize>([MaybeUninit<u8>; BYTES]);

impl Fft {
    /// # Safety
    ///
    /// As for [`Fft::run`], with three or more blocks of inputs.
    #[inline]
    pub(super) unsafe fn run_staged<F: Field>(
        &self,
        field: &F,
        slices: &Slices<'_, F::Symbol>,
        mode: Mode,
        range: Range<usize>,
    ) -> bool {
        // Long slices arrive faster in long runs, even if the scratch then outgrows the first-level
        // cache. Short ones would notice that a large frame is probed page by page.
        let line_of_each = self.blocks.total * self.blocks.side * CACHE_LINE;
        let (bytes, run): (_, unsafe fn(_, _, _, _, _, _) -> _) =
            if range.len() * size_of::<F::Symbol>() < line_of_each {
                (SMALL_SCRATCH, Self::run_tiles::<F, SMALL_SCRATCH>)
            } else {
                (LARGE_SCRATCH, Self::run_tiles::<F, LARGE_SCRATCH>)
            };
        let tile = (bytes / line_of_each).min(MAX_TILE_LINES) * CACHE_LINE;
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
        let Blocks { side, known, total } = self.blocks;
        let kernels = field.kernels();
        let profile = kernels.profile();
        let mut room = Room([MaybeUninit::uninit(); BYTES]);
        let scratch =
            Scratch { start: room.0.as_mut_ptr().cast::<F::Symbol>(), stride: side * tile };
        let mut blocks = [MaybeUninit::uninit(); MAX_POINTS / SIDES[0]];
        for (i, block) in blocks[..total].iter_mut().enumerate() {
            block.write(scratch.start.wrapping_add(i * scratch.stride));
        }
        // SAFETY: the loop wrote these.
        let blocks = unsafe { blocks[..total].assume_init_ref() }.split_at(known);

        let (sources, targets) = slices.all.split_at(known * side);
        let constant = |list: &Packed, i: usize| list.words()[i * profile.words..].as_ptr();
        let job = |transform, block: usize, slices| Butterflies {
            transform,
            compare: mode == Mode::Compare,
            side,
            twiddles: constant(&self.twiddles, block * (side - 1)),
            scales: self.scaled[block.min(1)].then(|| constant(&self.scales, block * side)),
            slices,
        };
        let inverse = job(Transform::Inverse(scratch), 0, sources);
        let forward =
            job(Transform::Forward(Scratch { start: blocks.1[0], ..scratch }), known, targets);
        let transforms = |tile: Range<usize>| {
            let filled = side * ((tile.len() + profile.lanes - 1) & !(profile.lanes - 1));
            // SAFETY: the caller's promise. Each block's scratch holds a tile, and each step reads only
            // what the one before it filled.
            unsafe {
                kernels.butterflies(field, &inverse, tile.clone());
                self.middle.run(field, blocks, Mode::Store, 0..filled);
                kernels.butterflies(field, &forward, tile)
            }
        };
        // SAFETY: the caller's promise.
        unsafe { self.by_tiles(field, slices, mode, range, tile, transforms) }
    }
}
