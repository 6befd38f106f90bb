//! What a kernel needs from an instruction set and from a field. Every loop is written once over these.

use bytemuck::{Pod, Zeroable};

use crate::Field;

/// A register's worth of bits. Holding a value proves that the processor has the instructions.
pub trait Simd: Copy + Sync + 'static {
    type Vector: Pod;
    const REGISTERS: usize;

    /// Runs `f` with the instructions enabled. All that `f` calls must be inlined into it.
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R;

    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn is_zero(self, a: Self::Vector) -> bool;

    /// Where this is one instruction, it overwrites `sum`, which keeps a loop's sums in their registers.
    #[inline(always)]
    fn xor3(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.xor(self.xor(sum, a), b)
    }

    /// A hint that the line at `address` will be needed. Any address is allowed.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

    /// Stores past the caches, where the processor can.
    ///
    /// # Safety
    ///
    /// `to` must be writable and aligned, and [`fence`](Self::fence) must come before any other access.
    #[inline(always)]
    unsafe fn stream(self, to: *mut Self::Vector, vector: Self::Vector) {
        // SAFETY: the caller's promise.
        unsafe { to.write(vector) }
    }

    #[inline(always)]
    fn fence(self) {}

    /// Loads a slice that is shorter than a vector. Its symbols may land in any lanes, and in several,
    /// so long as `store_short` puts them back; the other lanes are zero.
    ///
    /// The default takes the first and the last 2ʲ bytes, which between them cover the slice.
    #[inline(always)]
    fn load_short(self, bytes: &[u8]) -> Self::Vector {
        let mut vector = Self::Vector::zeroed();
        let lanes = bytemuck::bytes_of_mut(&mut vector);
        with_half!(bytes.len(), lanes.len(), |HALF| {
            lanes[..HALF].copy_from_slice(&bytes[..HALF]);
            lanes[HALF..2 * HALF].copy_from_slice(&bytes[bytes.len() - HALF..]);
        });
        vector
    }

    #[inline(always)]
    fn store_short(self, bytes: &mut [u8], vector: Self::Vector) {
        let (lanes, len) = (bytemuck::bytes_of(&vector), bytes.len());
        with_half!(len, lanes.len(), |HALF| {
            bytes[..HALF].copy_from_slice(&lanes[..HALF]);
            bytes[len - HALF..].copy_from_slice(&lanes[HALF..2 * HALF]);
        });
    }
}

/// Runs `$body` with the largest power of two up to `$len` as a constant, so that no copy is a call.
macro_rules! with_half {
    ($len:expr, $width:expr, |$half:ident| $body:block) => {
        with_half!($len, $width, $half, $body, 16 8 4 2 1)
    };
    ($len:expr, $width:expr, $half:ident, $body:block, $($size:literal)*) => {
        $(if $width >= 2 * $size && $len >= $size {
            const $half: usize = $size;
            $body
        } else)* {}
    };
}
use with_half;

pub type Vector<A> = <<A as Arithmetic>::Simd as Simd>::Vector;

/// One field's arithmetic on one instruction set, a vector of symbols at a time.
///
/// Multiplying by a constant is split so that each part is done as seldom as it can be: `prepare` once a
/// matrix, `factor` once for several vectors, `operand` once for several constants, and `finish` once
/// for a whole sum.
pub trait Arithmetic: Copy {
    type Symbol: Pod;
    type Simd: Simd;
    /// A constant as it is stored: a whole number of `u32`, eight at most.
    type Prepared: Pod;
    /// A constant in registers.
    type Factor: Copy;
    /// A vector made ready for multiplying.
    type Operand: Copy;
    /// A sum of products, perhaps not reduced. All zero bits are the empty sum.
    type Sum: Copy + Zeroable;

    const LANES: usize = size_of::<Vector<Self>>() / size_of::<Self::Symbol>();
    const TRAITS: Traits;

    fn simd(self) -> Self::Simd;

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        self.simd().vectorize(f)
    }

    fn prepare(self, c: Self::Symbol) -> Self::Prepared;
    fn factor(self, prepared: Self::Prepared) -> Self::Factor;
    fn operand(self, x: Vector<Self>) -> Self::Operand;

    /// `sum + x · c`, for reduced x. A sum takes two terms at most between folds.
    fn mul_add(self, sum: Self::Sum, x: &Self::Operand, c: Self::Factor) -> Self::Sum;

    /// Two terms at once.
    #[inline(always)]
    fn mul_add_two(
        self,
        sum: Self::Sum,
        x: [&Self::Operand; 2],
        c: [Self::Factor; 2],
    ) -> Self::Sum {
        self.mul_add(self.mul_add(sum, x[0], c[0]), x[1], c[1])
    }

    #[inline(always)]
    fn fold(self, sum: Self::Sum) -> Self::Sum {
        sum
    }

    /// The reduced value of a folded sum.
    fn finish(self, sum: Self::Sum) -> Vector<Self>;

    /// `x · c`, reduced, for any x.
    #[inline(always)]
    fn mul(self, x: &Self::Operand, c: Self::Factor) -> Vector<Self> {
        self.finish(self.mul_add(Zeroable::zeroed(), x, c))
    }

    /// For reduced a and b.
    #[inline(always)]
    fn add(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self> {
        self.simd().xor(a, b)
    }

    /// For reduced a and b.
    #[inline(always)]
    fn sub(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self> {
        self.simd().xor(a, b)
    }

    /// Whether every lane is inside the field.
    #[inline(always)]
    fn is_reduced(self, _vectors: &[Vector<Self>]) -> bool {
        true
    }

    /// Brings every lane inside the field.
    #[inline(always)]
    fn reduce(self, _vectors: &mut [Vector<Self>]) {}
}

/// What the kernels and the planner must know of an arithmetic to use it well.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    /// Whether addition is XOR, which the block forms and the transform need.
    pub binary: bool,
    /// The most outputs that one pass over the inputs computes: 4 or 6.
    pub max_rows: usize,
    /// The most vectors that one step takes from each slice: 1, 2 or 4.
    pub max_strip: usize,
    /// How many sums fit in the registers, for blocks of side 1, 2 and 4.
    pub sums: [usize; 3],
    /// Up to this many outputs, the plain product takes its inputs two at a time, which saves a `fold`
    /// or makes a three-way XOR.
    pub paired_rows: usize,
    pub costs: Costs,
}

impl Traits {
    /// The vectors that one step takes from each slice, for `rows` outputs in blocks of side `block`.
    pub const fn strip(&self, rows: usize, block: usize) -> usize {
        let mut strip = self.max_strip;
        while strip > 1 && strip * rows > self.sums[block / 2] {
            strip /= 2;
        }
        strip
    }
}

/// The time that each operation takes on one vector, in vector instructions. Memory accesses are fitted
/// to measurements, on slices at any alignment.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// Loading a vector and making it an operand.
    pub operand: usize,
    pub mul_add: usize,
    /// Finishing a sum and storing it.
    pub store: usize,
    pub butterfly: usize,
    /// Taking a vector through a transform of each side: its load, its store and any spills.
    pub row: [usize; 3],
}

/// A backend's token for one field: it makes the arithmetic once the field is known.
pub trait Engine<F: Field>: Copy + Sync {
    type Arithmetic<'a>: Arithmetic<Symbol = F::Symbol>;

    fn bind(self, field: &F) -> Self::Arithmetic<'_>;
}

/// GF(2^8) arithmetic in which both factors vary from lane to lane.
pub trait LaneArithmetic: Arithmetic<Symbol = u8> {
    fn mul_lanes(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;

    /// Zero stays zero.
    fn invert_lanes(self, a: Vector<Self>) -> Vector<Self>;
}
