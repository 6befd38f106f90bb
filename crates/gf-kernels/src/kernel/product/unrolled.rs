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
use super::strips::Strips;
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
    /// Whether to take the long strips.
    pub is_long: bool,
    /// Whether to take only the basic ones.
    pub is_narrow: bool,
    pub prefetches: bool,
    pub streams: bool,
}

/// One source's loop on one backend.
#[derive(Clone, Copy)]
pub struct Kernel {
    /// The bytes in a vector.
    pub vector: usize,
    /// As [`waits_on_caches`](super::prefetch::waits_on_caches) says of its arithmetic.
    pub waits_on_caches: bool,
    pub strips: Strips,
    /// Returns false if a comparison finds a difference.
    ///
    /// It is safe to call when the rows are as many as the source says, the inputs are readable in the range,
    /// and the outputs are writable or readable there as the mode needs and overlap no other row. The range
    /// must hold a basic strip. For streaming it must be whole cache lines of every output.
    pub run: unsafe fn(&Sweep<'_>) -> bool,
}

/// The kernel of `$source` for `$engine`, a constant of the type `$type`, if it is to have one.
macro_rules! kernel {
    ($source:ty, $type:ty, $engine:expr) => {{
        use $crate::kernel::arithmetic::Engine;
        use $crate::kernel::product::unrolled::{Chosen, Kernel};
        type A = <$type as Engine<$crate::Gf256>>::Arithmetic<'static>;
        // Choosing within a constant keeps the compiler from instantiating a loop that has no strips.
        const {
            &match Chosen::<A, $source>::STRIPS {
                None => None,
                Some(strips) => Some(Kernel {
                    vector: <A as $crate::kernel::arithmetic::Arithmetic>::BYTES,
                    waits_on_caches: $crate::kernel::product::prefetch::waits_on_caches::<A>(),
                    strips,
                    run: |sweep| {
                        let a = Engine::bind($engine, $crate::Gf256::portable());
                        // SAFETY: the field's caller vouches for the same.
                        unsafe { Chosen::<A, $source>::run(a, sweep) }
                    },
                }),
            }
        }
        .as_ref()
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
    const OPS: &'static [Op] = Self::PROGRAM.ops();
    pub const STRIPS: Option<Strips> = Strips::of::<A>(Self::PROGRAM, S::INPUTS, S::OUTPUTS);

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
                let (Range { start: mut at, end }, mut head) = (sweep.range.clone(), sweep.head);
                let basic = const { Self::STRIPS.unwrap().basic * A::BYTES };
                let is_plain = sweep.mode == Mode::Store
                    && !(sweep.prefetches || sweep.streams || sweep.is_narrow);
                macro_rules! run {
                    ($width:ident, $is_plain:literal, $at:expr) => {
                        let strip = const { Self::body::<$is_plain>(Self::STRIPS.unwrap().$width) };
                        // SAFETY: the caller vouches for the rows, each use keeps within the range, and a plain
                        // strip is used only for a plain sweep.
                        if !unsafe { strip(a, sweep, $at) } {
                            return false;
                        }
                    };
                    (all $width:ident, $is_plain:literal if $wanted:expr) => {
                        if const { Self::STRIPS.unwrap().$width > 0 } && head == 0 && $wanted {
                            let bytes = const { Self::STRIPS.unwrap().$width * A::BYTES };
                            while end - at >= bytes {
                                run!($width, $is_plain, at);
                                at += bytes;
                            }
                        }
                    };
                }
                // The last strip reaches back over others, and gives those bytes the same values again.
                macro_rules! run_next {
                    ($width:ident, $is_plain:literal) => {
                        run!($width, $is_plain, at.min(end - basic));
                        at += if head == 0 { basic } else { core::mem::take(&mut head) };
                    };
                }
                while at < end {
                    run!(all long, false if sweep.is_long);
                    if const { Self::STRIPS.unwrap().short == Self::STRIPS.unwrap().basic } {
                        while is_plain && at < end && (head == 0 || !sweep.is_long) {
                            run_next!(short, true);
                        }
                    } else {
                        run!(all short, true if is_plain);
                    }
                    if at < end {
                        run_next!(basic, false);
                    }
                }
                if sweep.streams {
                    a.simd().fence();
                }
                true
            },
        )
    }

    /// Picked in a constant, so that the compiler instantiates no other.
    const fn body<const IS_PLAIN: bool>(vectors: usize) -> unsafe fn(A, &Sweep<'_>, usize) -> bool {
        match vectors {
            1 => Self::strip::<1, IS_PLAIN>,
            2 => Self::strip::<2, IS_PLAIN>,
            4 => Self::strip::<4, IS_PLAIN>,
            _ => |_, _, _| unreachable!("there is no such strip"),
        }
    }

    /// Runs the program on `V` vectors of each row. Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// See [`Kernel::run`]. The vectors from `at` must lie within the range. If `IS_PLAIN` is set, the
    /// mode must be `Store`.
    #[inline(always)]
    unsafe fn strip<const V: usize, const IS_PLAIN: bool>(
        a: A,
        sweep: &Sweep<'_>,
        at: usize,
    ) -> bool {
        let (mode, prefetches, streams) = if IS_PLAIN {
            (Mode::Store, false, false)
        } else {
            (sweep.mode, sweep.prefetches, sweep.streams)
        };
        let (inputs, outputs) = (sweep.inputs.as_ptr(), sweep.outputs.as_ptr());
        // Saying that it never adds spares the code for that.
        let mode = if mode == Mode::Check { Mode::Check } else { Mode::Store };
        let how = Delivery { compared: 1, streams, ..Delivery::new(mode, NATIVE) };
        let mut values = MaybeUninit::<[[Vector<A>; V]; MAX_OPS]>::uninit();
        let prefetches =
            prefetches && (V * A::BYTES >= CACHE_LINE || at % CACHE_LINE < V * A::BYTES);
        let values = values.as_mut_ptr().cast();
        let strip = Strip { a, inputs, outputs, how, prefetches, at, values };
        let calls = const { &Call::<A, V>::table(Self::OPS, Leads::new::<A>(S::INPUTS)) };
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
        true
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
    /// The operation's number, and then its operands in the order of [`Op`]. A load has its input, and
    /// the lead at which to prefetch that, or zero.
    arguments: [usize; 3],
    factor: u8,
}

impl<A: Unroll, const V: usize> Call<A, V> {
    /// The calls in sixteens, filled up with some that do nothing.
    const fn table(ops: &[Op], leads: Leads) -> [[Self; 16]; MAX_OPS / 16] {
        let nothing = Self { method: Strip::nothing, arguments: [0; 3], factor: 0 };
        let (mut table, mut i) = ([[nothing; 16]; MAX_OPS / 16], 0);
        let (is_opaque, mut unread) = (opaque_results(ops), 0);
        while i < ops.len() {
            let call = &mut table[i / 16][i % 16];
            (call.method, call.arguments, call.factor) = match ops[i] {
                // Programs take their inputs in order, and one that is read again is in the cache.
                Op::Load(input) if input >= unread => {
                    unread = input + 1;
                    (Strip::load as Method<A, V>, [i, input, leads.of(input)], 0)
                }
                Op::Load(input) => (Strip::load as Method<A, V>, [i, input, 0], 0),
                Op::Store(output, x) => (Strip::store as Method<A, V>, [i, output, x], 0),
                Op::Add(a, b) if is_opaque[i] => (Strip::add::<true> as Method<A, V>, [i, a, b], 0),
                Op::Add(a, b) => (Strip::add::<false> as Method<A, V>, [i, a, b], 0),
                Op::Mul(c, x) => (Strip::mul as Method<A, V>, [i, 0, x], c),
                Op::MulAdd(a, c, x) if is_opaque[i] => {
                    (Strip::mul_add::<true> as Method<A, V>, [i, a, x], c)
                }
                Op::MulAdd(a, c, x) => (Strip::mul_add::<false> as Method<A, V>, [i, a, x], c),
            };
            i += 1;
        }
        table
    }
}

/// The results to hide from the compiler, so that it keeps the program's order: every sum, but for those that
/// it can merge with the next into one three-way XOR.
const fn opaque_results(ops: &[Op]) -> [bool; MAX_OPS] {
    let (mut uses, mut is_opaque, mut i) = ([0; MAX_OPS], [false; MAX_OPS], 0);
    while i < ops.len() {
        if let Some([a, x]) = ops[i].reads() {
            uses[a] += 1;
            uses[x] += (a != x) as usize;
        }
        i += 1;
    }
    let mut has_merged = [false; MAX_OPS];
    i = 0;
    while i < ops.len() {
        let terms = match ops[i] {
            Op::Add(a, b) => Some([a, b]),
            Op::MulAdd(a, ..) => Some([a, a]),
            _ => None,
        };
        if let Some(terms) = terms {
            let mut t = 0;
            while t < 2 && !has_merged[i] {
                if is_opaque[terms[t]] && uses[terms[t]] == 1 && !has_merged[terms[t]] {
                    (is_opaque[terms[t]], has_merged[i]) = (false, true);
                }
                t += 1;
            }
            is_opaque[i] = true;
        }
        i += 1;
    }
    is_opaque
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
    prefetches: bool,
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
    unsafe fn load(&self, i: usize, input: usize, lead: usize, _: u8) -> bool {
        // SAFETY: the input exists.
        let row = unsafe { *self.inputs.add(input) };
        if self.prefetches && lead != 0 {
            prefetch::<A, V>(self.a, row.wrapping_add(self.at + lead));
        }
        // SAFETY: it is readable, and there is room for the result.
        unsafe { *self.values.add(i) = Whole.read(self.a, NATIVE, row, self.at) };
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
    unsafe fn add<const OPAQUE: bool>(&self, i: usize, a: usize, b: usize, _: u8) -> bool {
        // SAFETY: both values have been made, and there is room for the result.
        unsafe {
            self.set::<OPAQUE>(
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
            self.set::<false>(
                i,
                x,
                x,
                #[inline(always)]
                |_, x| a.mul(&a.operand(x), c),
            )
        }
    }

    #[inline(always)]
    unsafe fn mul_add<const OPAQUE: bool>(&self, i: usize, sum: usize, x: usize, c: u8) -> bool {
        let (a, c) = (self.a, self.a.factor(&A::CONSTANTS[usize::from(c)]));
        // SAFETY: both values have been made, and there is room for the result.
        unsafe {
            self.set::<OPAQUE>(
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
    unsafe fn set<const OPAQUE: bool>(
        &self,
        i: usize,
        x: usize,
        y: usize,
        f: impl Fn(Vector<A>, Vector<A>) -> Vector<A>,
    ) -> bool {
        let vectors = self.values.cast::<Vector<A>>();
        unrolled!(v in 0..V => {
            // SAFETY: the caller vouches for the three values, and each has V vectors.
            unsafe {
                let result = f(*vectors.add(x * V + v), *vectors.add(y * V + v));
                *vectors.add(i * V + v) = if OPAQUE { self.a.simd().opaque(result) } else { result };
            }
        });
        true
    }
}
