//! Turns a caller's slices into checked lists of pointers, which is all that the kernels take.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::ops::Range;

use crate::Error;
use crate::error::same_length;
use crate::kernel::product::{Fused, Shape};
use crate::kernel::{CACHE_LINE, Mode};

/// Slices of one length that stay borrowed for as long as this value lives. Inputs are readable; outputs
/// are writable, and overlap nothing, unless they were gathered for a comparison.
pub struct Slices<'a, S> {
    /// The inputs, then the outputs.
    pub all: &'a [*mut S],
    pub inputs: usize,
    pub len: usize,
}

/// Below this many bytes in a slice, aligning costs more than it saves.
const ALIGN_FROM: usize = 2048;
/// From this many bytes in all, the slices do not fit in the second-level cache.
const FAR_FROM: usize = 1 << 20;
/// From this many bytes in all, the outputs would leave the caches before anyone read them.
const STREAM_FROM: usize = 32 << 20;

impl<S> Slices<'_, S> {
    /// The bytes that all the slices have in `range`.
    #[inline]
    fn bytes(&self, range: &Range<usize>) -> usize {
        (range.len() * size_of::<S>()).saturating_mul(self.all.len())
    }

    /// The plain job for `range`, with the way of moving memory that suits its size. Streaming saves
    /// reading each line of the outputs before it is overwritten.
    #[inline]
    pub fn job(
        &self,
        shape: Shape,
        packed: *const u32,
        mode: Mode,
        range: &Range<usize>,
    ) -> Fused<'_, S> {
        let ((inputs, outputs), bytes) = (self.all.split_at(self.inputs), self.bytes(range));
        let on_a_line = |s: &*mut S| s.wrapping_add(range.start).addr().is_multiple_of(CACHE_LINE);
        let streams = mode == Mode::Store && bytes >= STREAM_FROM && outputs.iter().all(on_a_line);
        let mode = if streams { Mode::Stream } else { mode };
        Fused { shape, packed, inputs, outputs, mode, difference: false, far: bytes >= FAR_FROM }
    }

    /// Runs `f` over the whole length, splitting off a head so that the rest starts on a cache line of
    /// the first output. Large buffers tend to share their misalignment, so that aligns them all.
    #[inline]
    pub fn aligned(&self, mut f: impl FnMut(Range<usize>) -> bool) -> bool {
        let head = match self.all.get(self.inputs) {
            Some(output) if self.len * size_of::<S>() >= ALIGN_FROM => {
                output.addr().wrapping_neg() % CACHE_LINE / size_of::<S>()
            }
            _ => 0,
        };
        (head == 0 || f(0..head)) && f(head..self.len)
    }
}

#[inline]
pub fn readable<'a, S: 'a, T: AsRef<[S]> + ?Sized + 'a>(
    slices: impl IntoIterator<Item = &'a T>,
) -> impl Iterator<Item = *mut [S]> {
    slices.into_iter().map(|slice| core::ptr::from_ref(slice.as_ref()).cast_mut())
}

#[inline]
pub fn writable<'a, S: 'a, T: AsMut<[S]> + ?Sized + 'a>(
    slices: impl IntoIterator<Item = &'a mut T>,
) -> impl Iterator<Item = *mut [S]> {
    slices.into_iter().map(|slice| core::ptr::from_mut(slice.as_mut()))
}

/// Checks the counts and lengths, then calls `f`. Each slice is asked for once, so an `AsRef` that
/// changes its answer cannot get past the checks.
#[inline]
pub fn gather<S, R>(
    (inputs, input_count): (impl Iterator<Item = *mut [S]>, usize),
    (outputs, output_count): (impl Iterator<Item = *mut [S]>, usize),
    f: impl FnOnce(&Slices<'_, S>) -> R,
) -> Result<R, Error> {
    with_room(input_count + output_count, |room| {
        let (input_room, output_room) = room.split_at_mut(input_count);
        let mut len = None;
        fill(input_room, inputs, &mut len, |expected, found| Error::InputCount {
            expected,
            found,
        })?;
        fill(output_room, outputs, &mut len, |expected, found| Error::OutputCount {
            expected,
            found,
        })?;
        // SAFETY: between them, the two calls wrote every slot.
        let all = unsafe { room.assume_init_ref() };
        Ok(f(&Slices { all, inputs: input_count, len: len.unwrap_or(0) }))
    })
}

#[inline]
fn fill<S>(
    room: &mut [MaybeUninit<*mut S>],
    mut slices: impl Iterator<Item = *mut [S]>,
    len: &mut Option<usize>,
    miscount: impl Fn(usize, usize) -> Error,
) -> Result<(), Error> {
    let expected = room.len();
    for (found, slot) in room.iter_mut().enumerate() {
        let slice = slices.next().ok_or_else(|| miscount(expected, found))?;
        same_length(*len.get_or_insert(slice.len()), slice.len())?;
        slot.write(slice.cast());
    }
    if slices.next().is_some() {
        return Err(miscount(expected, (expected + 1).saturating_add(slices.size_hint().0)));
    }
    Ok(())
}

/// Calls `f` with room for `len` values: on the stack for up to 8,192, and on the heap past that.
#[inline]
pub fn with_room<T: Copy, R>(len: usize, f: impl FnOnce(&mut [MaybeUninit<T>]) -> R) -> R {
    /// Apart, so that small calls do not pay for a large frame.
    #[inline(never)]
    fn large<T: Copy, R>(len: usize, f: impl FnOnce(&mut [MaybeUninit<T>]) -> R) -> R {
        match [MaybeUninit::uninit(); 8192].get_mut(..len) {
            Some(room) => f(room),
            None => f(&mut Vec::with_capacity(len).spare_capacity_mut()[..len]),
        }
    }
    match [MaybeUninit::uninit(); 256].get_mut(..len) {
        Some(room) => f(room),
        None => large(len, f),
    }
}
