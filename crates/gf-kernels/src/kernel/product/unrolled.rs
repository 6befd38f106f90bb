//! The loop that runs a [compiled](crate::compiled) program.
//!
//! The program becomes a constant table with a function and its arguments for each operation, and the loop's
//! body calls every entry in turn, with no loop of its own. An optimising compiler reads the table and inlines
//! the calls. Every index and factor is then a constant, and the array of values becomes registers.
//!
//! Without optimisation the calls stay calls, so the frame stays small.

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::Range;

use super::prefetch::Leads;
use crate::compiled::{MAX_OPS, Op, Program, Source};
use crate::kernel::access::{Access, Delivery, Whole, align_spills, prefetch, unrolled};
use crate::kernel::arithmetic::{Arithmetic, Vector};
use crate::kernel::form::NATIVE;
use crate::kernel::simd::Simd;
use crate::kernel::{CACHE_LINE, Mode};

/// An arithmetic of the default GF(2^8) whose constants are known at compile time.
pub trait Unroll: Arithmetic + 'static {
    /// Each symbol, prepared.
    const CONSTANTS: &'static [Self::Prepared; 256];
    /// The instructions that make a vector an operand.
    const OPERAND_COST: usize;
    /// The instructions that multiply an operand.
    const MULTIPLY_COST: usize;
}

/// What one run of a loop works on.
pub struct Sweep<'a> {
    pub inputs: &'a [*mut u8],
    pub outputs: &'a [*mut u8],
    pub range: Range<usize>,
    /// `Store`, or `Check` to compare every output.
    pub mode: Mode,
    /// If it is not zero, the second strip starts this far into the first, where the rows are better aligned.
    pub head: usize,
    pub prefetches: bool,
    pub streams: bool,
}

/// One source's loop on one backend.
#[derive(Clone, Copy)]
pub struct Kernel {
    /// The bytes that it takes from each row at a time. They divide a cache line.
    pub strip: usize,
    /// Returns false if a comparison finds a difference.
    ///
    /// It is safe to call when the rows are as many as the source says, the inputs are readable in the range,
    /// and the outputs are writable or readable there as the mode needs and overlap no other row. The range
    /// must hold a strip. For streaming it must be whole cache lines of every output.
    pub run: unsafe fn(&Sweep<'_>) -> bool,
}

/// The kernel of `$source` for `$engine`, a constant of the type `$type`, or `None` if it has no program.
macro_rules! kernel {
    ($source:ty, $type:ty, $engine:expr) => {{
        use $crate::kernel::arithmetic::Engine;
        use $crate::kernel::product::unrolled::{Chosen, Kernel};
        type A = <$type as Engine<$crate::Gf256>>::Arithmetic<'static>;
        if const { Chosen::<A, $source>::OPS.is_empty() } {
            None
        } else {
            Some(Kernel {
                strip: Chosen::<A, $source>::STRIP,
                run: |sweep| {
                    let a = Engine::bind($engine, $crate::Gf256::portable());
                    // SAFETY: the field's caller vouches for the same.
                    unsafe { Chosen::<A, $source>::run(a, sweep) }
                },
            })
        }
    }};
}
pub(crate) use kernel;

/// The program of `S` that suits `A` best.
pub struct Chosen<A, S>(PhantomData<(A, S)>);

impl<A: Unroll, S: Source> Chosen<A, S> {
    const PROGRAM: &'static Program = {
        let (mut best, mut least, mut i) = (&Program::EMPTY, usize::MAX, 0);
        while i < S::PROGRAMS.len() {
            let program = &S::PROGRAMS[i];
            if !program.ops().is_empty() {
                assert!(program.is_sound(S::INPUTS, S::OUTPUTS), "a program is unsound");
                let cost = program.cost(A::OPERAND_COST, A::MULTIPLY_COST);
                if cost < least {
                    (best, least) = (program, cost);
                }
            }
            i += 1;
        }
        best
    };
    /// They have been checked.
    pub const OPS: &'static [Op] = Self::PROGRAM.ops();
    /// The vectors in a strip: at the ends of a range, and in the rest of it.
    const VECTORS: [usize; 2] = strips::<A>(Self::PROGRAM);
    pub const STRIP: usize = Self::VECTORS[0] * A::BYTES;

    /// # Safety
    ///
    /// See [`Kernel::run`].
    #[inline(always)]
    pub unsafe fn run(a: A, sweep: &Sweep<'_>) -> bool {
        a.vectorize(
            #[inline(always)]
            move || {
                align_spills();
                let sweep = &Sweep { range: sweep.range.clone(), ..*sweep };
                let [short, long] =
                    const { [Self::body(Self::VECTORS[0]), Self::body(Self::VECTORS[1])] };
                let (Range { start: mut at, end }, mut head) = (sweep.range.clone(), sweep.head);
                let long_strip = Self::VECTORS[1] * A::BYTES;
                while at < end {
                    while const { Self::VECTORS[1] > Self::VECTORS[0] }
                        && head == 0
                        && end - at >= long_strip
                    {
                        // SAFETY: the caller vouches for the rows, and a long strip is left.
                        if !unsafe { long(a, sweep, at) } {
                            return false;
                        }
                        at += long_strip;
                    }
                    // The last strip reaches back over others, and gives those bytes the same values again.
                    // SAFETY: the caller vouches for the rows, and the range holds a strip.
                    if at < end && !unsafe { short(a, sweep, at.min(end - Self::STRIP)) } {
                        return false;
                    }
                    at += if head == 0 { Self::STRIP } else { core::mem::take(&mut head) };
                }
                if sweep.streams {
                    a.simd().fence();
                }
                true
            },
        )
    }

    /// Picked in a constant, so that the compiler instantiates no other.
    const fn body(vectors: usize) -> unsafe fn(A, &Sweep<'_>, usize) -> bool {
        match vectors {
            1 => Self::strip::<1>,
            2 => Self::strip::<2>,
            4 => Self::strip::<4>,
            _ => unreachable!(),
        }
    }

    /// Runs the program on `V` vectors of each row. Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// See [`Kernel::run`]. The vectors from `at` must lie within the range.
    #[inline(always)]
    unsafe fn strip<const V: usize>(a: A, sweep: &Sweep<'_>, at: usize) -> bool {
        let Sweep { mode, prefetches, streams, .. } = *sweep;
        let (inputs, outputs) = (sweep.inputs.as_ptr(), sweep.outputs.as_ptr());
        // Saying that it never adds spares the code for that.
        let mode = if mode == Mode::Check { Mode::Check } else { Mode::Store };
        let how = Delivery { compared: 1, streams, ..Delivery::new(mode, NATIVE) };
        let mut values = MaybeUninit::<[[Vector<A>; V]; MAX_OPS]>::uninit();
        let strip = Strip { a, inputs, outputs, how, at, values: values.as_mut_ptr().cast() };
        let calls = const { &Call::<A, V>::table(Self::OPS) };
        macro_rules! run_256 {
            ($high:literal) => {
                macro_rules! run_16 {
                                    ($low:literal) => {
                                        if const { 16 * (16 * $high + $low) < Self::OPS.len() }
                                            // SAFETY: the program is sound, its operations run in order, and the caller
                                            // vouches for the rows.
                                            && !unsafe { strip.run_16(&calls[16 * $high + $low]) }
                                        {
                                            return false;
                                        }
                                    };
                                }
                each_digit!(run_16);
            };
        }
        const { assert!(MAX_OPS == 3 * 256) };
        each_digit!(run_256: 0 1 2);
        // Placed before the loads, these would make the compiler hold every row's address in a register.
        if prefetches && at % CACHE_LINE < V * A::BYTES {
            for i in 0..S::INPUTS {
                // SAFETY: there are this many inputs.
                prefetch::<A, V>(
                    a,
                    unsafe { *inputs.add(i) }.wrapping_add(at + Leads::new(S::INPUTS).of(i)),
                );
            }
        }
        true
    }
}

/// The vectors to take from each row at the ends of a range, and in the rest of it.
///
/// More vectors hide latency, share each constant, and use up a cache line before other rows evict it. That
/// outweighs the spills, so what limits them is the size of the code.
const fn strips<A: Unroll>(program: &Program) -> [usize; 2] {
    let len = program.ops().len();
    match A::BYTES {
        64 if len <= 70 => [1, 4],
        64 if len <= 150 => [1, 2],
        32 if len <= 20 => [2, 4],
        32 if len <= 200 => [2, 2],
        16 if len <= 100 => [2, 2],
        _ => [1, 1],
    }
}

/// Calls a macro with each hexadecimal digit.
macro_rules! each_digit {
    ($call:ident) => { each_digit!($call: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    ($call:ident: $($digit:literal)*) => { $({ $call!($digit); })* };
}
use each_digit;

type Method<A, const V: usize> = unsafe fn(&Strip<A, V>, usize, usize, usize, u8) -> bool;

/// An operation, as a method of [`Strip`] and its arguments.
#[derive(Clone, Copy)]
struct Call<A: Unroll, const V: usize> {
    method: Method<A, V>,
    /// The operation's number, and then its operands in the order of [`Op`].
    arguments: [usize; 3],
    factor: u8,
}

impl<A: Unroll, const V: usize> Call<A, V> {
    /// The calls in sixteens, filled up with some that do nothing.
    const fn table(ops: &[Op]) -> [[Self; 16]; MAX_OPS / 16] {
        let nothing = Self { method: Strip::nothing, arguments: [0; 3], factor: 0 };
        let (mut table, mut i) = ([[nothing; 16]; MAX_OPS / 16], 0);
        while i < ops.len() {
            let call = &mut table[i / 16][i % 16];
            (call.method, call.arguments, call.factor) = match ops[i] {
                Op::Load(input) => (Strip::load as Method<A, V>, [i, input, 0], 0),
                Op::Store(output, x) => (Strip::store as Method<A, V>, [i, output, x], 0),
                Op::Add(a, b) => (Strip::add as Method<A, V>, [i, a, b], 0),
                Op::Mul(c, x) => (Strip::mul as Method<A, V>, [i, 0, x], c),
                Op::MulAdd(a, c, x) => (Strip::mul_add as Method<A, V>, [i, a, x], c),
            };
            i += 1;
        }
        table
    }
}

/// The state of a program on `V` vectors of each row, from the offset `at`.
///
/// Each method runs operation number `i`, and returns false if that is a comparison that finds a difference.
/// It is safe to call if the operation is one of a sound program whose earlier operations have all run, and
/// the rows allow the access in the strip's bytes.
struct Strip<A: Unroll, const V: usize> {
    a: A,
    inputs: *const *mut u8,
    outputs: *const *mut u8,
    how: Delivery,
    at: usize,
    /// Room for the result of each operation.
    values: *mut [Vector<A>; V],
}

impl<A: Unroll, const V: usize> Strip<A, V> {
    #[inline(always)]
    unsafe fn run_16(&self, calls: &[Call<A, V>; 16]) -> bool {
        macro_rules! run {
            ($i:literal) => {
                let Call { method, arguments: [i, first, second], factor } = calls[$i];
                // SAFETY: the caller vouches for the calls, which run in order.
                if !unsafe { method(self, i, first, second, factor) } {
                    return false;
                }
            };
        }
        each_digit!(run);
        true
    }

    #[inline(always)]
    fn nothing(&self, _: usize, _: usize, _: usize, _: u8) -> bool {
        true
    }

    #[inline(always)]
    unsafe fn load(&self, i: usize, input: usize, _: usize, _: u8) -> bool {
        // SAFETY: the input exists and is readable, and there is room for the result.
        unsafe {
            *self.values.add(i) = Whole.read(self.a, NATIVE, *self.inputs.add(input), self.at)
        };
        true
    }

    #[inline(always)]
    unsafe fn store(&self, _: usize, output: usize, x: usize, _: u8) -> bool {
        // SAFETY: the value has been made, and the output exists and allows what the delivery needs.
        unsafe {
            let (results, rows) = ([*self.values.add(x)], [*self.outputs.add(output)]);
            Whole.deliver(self.a, self.how, &results, &rows, self.at)
        }
    }

    #[inline(always)]
    unsafe fn add(&self, i: usize, a: usize, b: usize, _: u8) -> bool {
        // SAFETY: both values have been made, and there is room for the result.
        unsafe {
            self.set(
                i,
                a,
                b,
                #[inline(always)]
                |a, b| self.a.add(a, b),
            )
        }
    }

    #[inline(always)]
    unsafe fn mul(&self, i: usize, _: usize, x: usize, c: u8) -> bool {
        let (a, c) = (self.a, self.a.factor(&A::CONSTANTS[usize::from(c)]));
        // SAFETY: the value has been made, and there is room for the result.
        unsafe {
            self.set(
                i,
                x,
                x,
                #[inline(always)]
                |_, x| a.mul(&a.operand(x), c),
            )
        }
    }

    #[inline(always)]
    unsafe fn mul_add(&self, i: usize, sum: usize, x: usize, c: u8) -> bool {
        let (a, c) = (self.a, self.a.factor(&A::CONSTANTS[usize::from(c)]));
        // SAFETY: both values have been made, and there is room for the result.
        unsafe {
            self.set(
                i,
                sum,
                x,
                #[inline(always)]
                |sum, x| a.add_multiple(sum, &a.operand(x), c),
            )
        }
    }

    /// Makes value `i` from the values `x` and `y`, a vector at a time.
    #[inline(always)]
    unsafe fn set(
        &self,
        i: usize,
        x: usize,
        y: usize,
        f: impl Fn(Vector<A>, Vector<A>) -> Vector<A>,
    ) -> bool {
        let vectors = self.values.cast::<Vector<A>>();
        unrolled!(v in 0..V => {
            // SAFETY: the caller vouches for the three values, and each has V vectors.
            unsafe { *vectors.add(i * V + v) = f(*vectors.add(x * V + v), *vectors.add(y * V + v)) };
        });
        true
    }
}
