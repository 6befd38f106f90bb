//! Layers of the additive transform of Lin, Chung and Han, on blocks of 2 to 16 rows held in registers.

mod chain;
mod layers;
mod single;

use core::hint::black_box;

use super::access::{CACHE_LINE, Mode, align_spills};
use super::arithmetic::{Arithmetic, Subfield};
use super::form::Form;
use super::simd::Simd;

/// The most rows in a block.
pub const MAX_RADIX: usize = 16;
/// The most rows in one whose derivative is taken.
pub const MAX_DERIVATIVE_RADIX: usize = 8;
/// The fewest rows in the blocks of a chain.
pub const MIN_CHAIN_RADIX: usize = 4;
/// The most blocks that a chain reads.
pub const MAX_CHAIN_SOURCES: usize = 8;
/// The most rows that a chain reads, and that it writes.
pub const MAX_CHAIN_ROWS: usize = 128;

/// What is done to a block, as bits. The phases run in this order, and each takes its constants from the
/// list in turn.
pub mod phase {
    /// A constant for each row multiplies it.
    pub const SCALE_IN: u32 = 1;
    /// From values to coefficients. The twiddles are a binary heap: that of the widest butterflies
    /// first, and those of the pairs last.
    pub const INVERSE: u32 = 1 << 1;
    /// Row i becomes the sum of cⱼ times row i + 2ʲ, over the clear bits j of i.
    pub const DERIVATIVE: u32 = 1 << 2;
    /// The phases before this run on each of several blocks, giving P₀, P₁, …, and those after it on each
    /// of several sums c₀·P₀ + c₁·(P₁ + P₀) + c₂·(P₂ + P₀) + …. There is no `DERIVATIVE`.
    pub const CHAIN: u32 = 1 << 3;
    /// From coefficients to values, with twiddles as for `INVERSE`.
    pub const FORWARD: u32 = 1 << 4;
    pub const SCALE_OUT: u32 = 1 << 5;

    /// In the first block, the first twiddle of each layer of `INVERSE` is zero.
    pub const INVERSE_AT_ZERO: u32 = 1 << 6;
    /// The same for `FORWARD`.
    pub const FORWARD_AT_ZERO: u32 = 1 << 7;
    /// Every constant of `DERIVATIVE` is one, or every c₀ of `CHAIN` is.
    pub const ONES: u32 = 1 << 8;
    /// Every twiddle is below 256.
    pub const SMALL_TWIDDLES: u32 = 1 << 9;
    /// The constants are for [sheared](crate::kernel::arithmetic::Subfield) symbols.
    pub const SHEARED: u32 = 1 << 10;
    /// The rows are sheared before all other phases, and after them.
    pub const SHEAR_IN: u32 = 1 << 11;
    pub const SHEAR_OUT: u32 = 1 << 12;

    // The loop adds these, so that it can pass over several rare things at one test.
    pub(super) const PREFETCH: u32 = 1 << 16;
    pub(super) const UNPACK: u32 = 1 << 17;
    pub(super) const PACK: u32 = 1 << 18;
    /// The rows are not simply stored.
    pub(super) const DELIVER: u32 = 1 << 19;
}

/// Butterflies to run.
///
/// It is safe to run when:
/// - the field is binary, and the same kernels prepared all the `constants` that the `phases` take;
/// - `from` and `to` are one block of `radix` rows each, or, for a chain, whole blocks within its limits;
/// - a chain does not add, and `len` is whole vectors and whole cache lines;
/// - for that many bytes, `from` are readable, and `to` as the mode needs.
pub struct ButterflyJob<'a> {
    pub radix: usize,
    pub phases: u32,
    pub constants: *const u32,
    pub from: &'a [*mut u8],
    pub to: &'a [*mut u8],
    /// The forms of `from` and of `to`.
    pub forms: [Form; 2],
    pub mode: Mode,
    /// As in a `Delivery`, with a bit for each of `to`.
    pub compared: u128,
    pub stored: u128,
    /// Whether to store past the caches, if the backend can. The mode must then be `Store`, and each of `to`
    /// must start on a cache line. Those with no bit in `stored` may be left out.
    pub streams: bool,
    /// Nothing, or any address for each of `from`, from which `len` bytes are prefetched.
    pub ahead: &'a [*mut u8],
    pub len: usize,
}

/// # Safety
///
/// See [`ButterflyJob`].
#[inline(always)]
pub unsafe fn run<A: Arithmetic>(a: A, job: &ButterflyJob<'_>) -> bool {
    macro_rules! by_radix {
        ($($radix:literal)*) => {
            $(if const { A::TUNING.binary && $radix <= A::TUNING.max_radix } && job.radix == $radix {
                // SAFETY: the job is sound, and this is its radix.
                unsafe {
                    if job.phases & phase::CHAIN == 0 {
                        pick::<A, $radix, false>(a, job)
                    } else if const { A::TUNING.chains($radix) } {
                        pick::<A, $radix, true>(a, job)
                    } else {
                        unreachable!("no chain has this radix")
                    }
                }
            } else)* {
                unreachable!("no step has this radix")
            }
        };
    }
    by_radix!(16 8 4 2)
}

/// A job, with what the loop keeps in registers.
#[derive(Clone, Copy)]
struct Loop<'a, const B: usize, const CHAIN: bool> {
    job: &'a ButterflyJob<'a>,
    phases: u32,
    constants: *const u32,
    from: *const [*mut u8; B],
    to: *const [*mut u8; B],
}

impl<const B: usize, const CHAIN: bool> Loop<'_, B, CHAIN> {
    /// # Safety
    ///
    /// The job must be sound and of this kind, and have `V` whole vectors from `at`.
    #[inline(always)]
    unsafe fn run<A: Arithmetic, const V: usize>(&self, a: A, at: usize) -> bool {
        // SAFETY: each requires the same, for its own kind of job.
        unsafe {
            if const { CHAIN } { self.chain::<A, V>(a, at) } else { self.single::<A, V>(a, at) }
        }
    }
}

const SHEARS: u32 = phase::SHEAR_IN | phase::SHEAR_OUT;
/// The phases that every instance of the loop tests as it goes, since they need few registers.
const OPEN: u32 = phase::PREFETCH | phase::DELIVER | SHEARS;
/// In place of a set of phases, for the instance that tests them all.
const ANY: u32 = u32::MAX;

/// Picks the instance of the loop that fits the phases.
///
/// # Safety
///
/// See [`ButterflyJob`], whose radix must be `B`.
#[inline(always)]
unsafe fn pick<A: Arithmetic, const B: usize, const CHAIN: bool>(
    a: A,
    job: &ButterflyJob<'_>,
) -> bool {
    use phase::{FORWARD, INVERSE, SMALL_TWIDDLES as SMALL};
    let ignored = match a.subfield() {
        Subfield::None => SMALL | SHEARS,
        Subfield::Direct => SHEARS,
        Subfield::Sheared if job.phases & phase::SHEARED == 0 => SMALL,
        Subfield::Sheared => 0,
    };
    let phases = (job.phases & !(ignored | phase::SHEARED))
        | (u32::from(job.ahead.len() == job.from.len()) * phase::PREFETCH)
        | (u32::from(!a.is_unpacked(job.forms[0])) * phase::UNPACK)
        | (u32::from(!a.is_unpacked(job.forms[1])) * phase::PACK)
        | (u32::from(job.mode != Mode::Store || A::Simd::STREAMS && job.streams) * phase::DELIVER);
    macro_rules! by_phases {
        ($($fixed:expr,)*) => {
            $(if const { A::TUNING.fixed_phases && !CHAIN } && phases & !OPEN == $fixed {
                // SAFETY: the job is sound, and this instance is for its phases.
                unsafe { sweep::<A, B, CHAIN, { $fixed }>(a, job, phases) }
            } else)* {
                // SAFETY: the job is sound.
                unsafe { sweep::<A, B, CHAIN, ANY>(a, job, phases) }
            }
        };
    }
    // These are nearly all the steps of a wide code.
    by_phases!(
        INVERSE,
        INVERSE | SMALL,
        INVERSE | SMALL | phase::INVERSE_AT_ZERO,
        INVERSE | phase::SCALE_IN,
        INVERSE | SMALL | phase::SCALE_IN,
        INVERSE | SMALL | phase::INVERSE_AT_ZERO | FORWARD,
        INVERSE | SMALL | phase::FORWARD_AT_ZERO | FORWARD,
        FORWARD,
        FORWARD | SMALL,
        FORWARD | SMALL | phase::FORWARD_AT_ZERO,
        FORWARD | phase::SCALE_OUT,
    )
}

/// # Safety
///
/// See [`ButterflyJob`], whose radix must be `B`. `phases` are the job's and those that the loop adds. But for the
/// open ones they must equal `FIXED`, unless that is `ANY`.
#[inline(always)]
unsafe fn sweep<A: Arithmetic, const B: usize, const CHAIN: bool, const FIXED: u32>(
    a: A,
    job: &ButterflyJob<'_>,
    phases: u32,
) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let phases = if FIXED == ANY { phases } else { phases & OPEN | FIXED };
            // The job is hidden from the compiler, which would otherwise move every pointer and constant
            // out of the loop, and spill them.
            let job = black_box(job);
            align_spills();
            let (from, to) = (job.from.as_ptr().cast(), job.to.as_ptr().cast());
            let body = Loop::<B, CHAIN> { job, phases, constants: job.constants, from, to };
            let (len, mut at) = (job.len, 0);
            while const { takes_pairs::<A>(B) } && len - at >= 2 * A::BYTES {
                // SAFETY: two vectors are left.
                if !unsafe { body.run::<A, 2>(a, at) } {
                    return false;
                }
                at += 2 * A::BYTES;
            }
            // Pairs of narrow vectors leave nothing of whole cache lines.
            while const { !takes_pairs::<A>(B) || A::BYTES >= CACHE_LINE } && at < len {
                // SAFETY: the length is whole vectors, so one is left.
                if !unsafe { body.run::<A, 1>(a, at) } {
                    return false;
                }
                at += A::BYTES;
            }
            if const { A::Simd::STREAMS } && job.streams {
                a.simd().fence();
            }
            true
        },
    )
}

/// Whether the loop takes two vectors of each row at a time, so that each constant serves both. A vector
/// of a whole line then needs a second copy of the loop, which only the quickest arithmetic repays.
const fn takes_pairs<A: Arithmetic>(radix: usize) -> bool {
    let repays = A::BYTES < CACHE_LINE || size_of::<A::Operand>() == A::BYTES;
    4 * radix <= A::Simd::REGISTERS && A::TUNING.max_strip > 1 && repays
}
