//! Turns a caller's slices into checked lists of pointers, which is all that the kernels take.

use core::mem::MaybeUninit;
use core::ops::Range;

use super::distance::Cold;
use crate::error::same_length;
use crate::kernel::form::{Form, Packing, SPLIT_BLOCK};
use crate::kernel::product::{Distance, ProductJob, Shape};
use crate::kernel::{CACHE_LINE, Mode};
use crate::room::with_room;
use crate::steps::Storage;
use crate::{Error, Field};

/// Slices of whole symbols and of one length, which stay borrowed for as long as this value lives.
///
/// The inputs are readable. The first `stored` outputs are writable. The others are readable, and are
/// compared with what would have been written.
#[derive(Clone, Copy)]
pub struct Slices<'a> {
    pub inputs: &'a [*mut u8],
    pub outputs: &'a [*mut u8],
    pub stored: usize,
    /// In bytes.
    pub len: usize,
    /// The bytes in a symbol.
    pub symbol: usize,
    pub form: Form,
    pub cold: Cold,
}

/// Below this many bytes in a slice, aligning costs more than it saves.
const ALIGN_FROM: usize = 2048;

impl Slices<'_> {
    #[inline]
    pub fn is_split(&self) -> bool {
        self.form == Some(Packing::Split)
    }

    /// The bytes that the kernels can take where they lie: all, but for the tail of split slices.
    #[inline]
    pub fn body(&self) -> usize {
        if self.is_split() { self.len / SPLIT_BLOCK * SPLIT_BLOCK } else { self.len }
    }

    /// The bytes to take apart so that the rest starts on a cache line of the first output. Large
    /// buffers tend to share their misalignment, so that aligns them all.
    #[inline]
    pub fn head(&self) -> usize {
        match self.outputs.first() {
            Some(output) if self.len >= ALIGN_FROM && !self.is_split() => {
                output.addr().wrapping_neg() & (CACHE_LINE - self.symbol)
            }
            _ => 0,
        }
    }

    /// Multiplies a prepared matrix by the inputs. Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// The constants and the numbers of slices must be as a [`ProductJob`] on `field` requires. If `add` is set,
    /// every output must be stored, and readable too.
    #[inline]
    pub unsafe fn multiply<F: Field>(
        &self,
        field: &F,
        shape: Shape,
        constants: *const u32,
        add: bool,
    ) -> bool {
        let (head, body) = (self.head(), self.body());
        // SAFETY: the head, the rest of the body and the padded tail are each whole symbols, and whole
        // blocks if the slices are split. `add` comes with readable outputs.
        unsafe {
            let run = |slices: &Slices<'_>, range| {
                slices.multiply_range(field, shape, constants, add, range)
            };
            (head == 0 || run(self, 0..head))
                && run(self, head..body)
                && (body == self.len
                    || self.bounce(body, SPLIT_BLOCK, add, &|tail| run(tail, 0..tail.len)))
        }
    }

    /// # Safety
    ///
    /// As for [`multiply`](Self::multiply), and the range as a [`ProductJob`] requires.
    #[inline]
    unsafe fn multiply_range<F: Field>(
        &self,
        field: &F,
        shape: Shape,
        constants: *const u32,
        add: bool,
        range: Range<usize>,
    ) -> bool {
        let Self { inputs, outputs, stored, form, .. } = *self;
        let mode = match stored < outputs.len() {
            true => Mode::Check,
            false if add => Mode::Add,
            false => Mode::Store,
        };
        let distance =
            if range.len() <= CACHE_LINE { Distance::Near } else { self.distance(shape.is_sum()) };
        let job = ProductJob {
            shape,
            constants,
            inputs,
            outputs,
            forms: [form; 2],
            mode,
            stored,
            distance,
            is_narrow: self.cold.is_narrow,
        };
        // SAFETY: the caller vouches for the constants, counts and range, and `Slices` for the access.
        unsafe { field.kernels().product(field, &job, range) }
    }
}

/// A slice as a pointer, and whether it may be written.
pub type Borrowed<S> = (*mut [S], bool);

#[inline]
pub fn readable<'a, S: 'a, T: AsRef<[S]> + ?Sized + 'a>(
    slices: impl IntoIterator<Item = &'a T>,
) -> impl Iterator<Item = Borrowed<S>> {
    slices.into_iter().map(|slice| (core::ptr::from_ref(slice.as_ref()).cast_mut(), false))
}

#[inline]
pub fn writable<'a, S: 'a, T: AsMut<[S]> + ?Sized + 'a>(
    slices: impl IntoIterator<Item = &'a mut T>,
) -> impl Iterator<Item = Borrowed<S>> {
    slices.into_iter().map(|slice| (core::ptr::from_mut(slice.as_mut()), true))
}

/// Checks the counts and lengths, then calls `f`. Each slice is asked for once, so an `AsRef` that
/// changes its answer cannot get past the checks.
///
/// # Safety
///
/// The slices must stay readable, or writable if they are so marked, until `f` returns. Outputs that
/// are writable must come before those that are not.
#[inline]
pub unsafe fn gather<T: Storage, R>(
    storage: &T,
    (inputs, input_count): (impl Iterator<Item = Borrowed<T::Unit>>, usize),
    (outputs, output_count): (impl Iterator<Item = Borrowed<T::Unit>>, usize),
    f: impl FnOnce(&mut Slices<'_>) -> R,
) -> Result<R, Error> {
    let run = |room: &mut [MaybeUninit<*mut u8>]| {
        let (input_room, output_room) = room.split_at_mut(input_count);
        let mut len = None;
        fill(input_room, inputs, &mut len, |expected, found| Error::InputCount {
            expected,
            found,
        })?;
        let stored = fill(output_room, outputs, &mut len, |expected, found| Error::OutputCount {
            expected,
            found,
        })?;
        // SAFETY: between them, the two calls wrote every slot.
        let (inputs, outputs) = unsafe { room.assume_init_ref() }.split_at(input_count);
        let len = len.unwrap_or(0) * size_of::<T::Unit>();
        let (symbol, form) = (size_of::<<T::Field as Field>::Symbol>(), storage.form());
        same_length(len / symbol * symbol, len)?;
        Ok(f(&mut Slices { inputs, outputs, stored, len, symbol, form, cold: Cold::UNKNOWN }))
    };
    // Most calls have a few slices, and for short ones a further call would be felt.
    match [const { MaybeUninit::uninit() }; 64].get_mut(..input_count + output_count) {
        Some(room) => run(room),
        None => with_room::<_, _, 8192>(input_count + output_count, run),
    }
}

/// Returns how many of the slices are writable.
#[inline]
fn fill<S>(
    room: &mut [MaybeUninit<*mut u8>],
    mut slices: impl Iterator<Item = Borrowed<S>>,
    len: &mut Option<usize>,
    miscount: impl Fn(usize, usize) -> Error,
) -> Result<usize, Error> {
    let (expected, mut writable) = (room.len(), 0);
    for (found, slot) in room.iter_mut().enumerate() {
        let (slice, is_writable) = slices.next().ok_or_else(|| miscount(expected, found))?;
        same_length(*len.get_or_insert(slice.len()), slice.len())?;
        slot.write(slice.cast());
        writable += usize::from(is_writable);
    }
    if slices.next().is_some() {
        return Err(miscount(expected, (expected + 1).saturating_add(slices.size_hint().0)));
    }
    Ok(writable)
}
