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

    /// A hint that the line at `address` will be needed. Any address is allowed.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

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
    type Operand;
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
    fn is_reduced<const V: usize>(self, _vectors: &[Vector<Self>; V]) -> bool {
        true
    }

    /// Brings every lane inside the field.
    #[inline(always)]
    fn reduce<const V: usize>(self, _vectors: &mut [Vector<Self>; V]) {}
}

/// What the kernels and the planner must know of an arithmetic to use it well.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    /// Whether addition is XOR, which the block forms and the transform need.
    pub binary: bool,
    /// The most outputs that one pass over the inputs computes: 4 or 6.
    pub max_rows: usize,
    /// Vectors that one step takes from each slice (1, 2 or 4), for blocks of side 1, 2 and 4.
    pub strip: [usize; 3],
    /// Whether the loop over inputs is unrolled by two, for `fold` or for a three-way XOR.
    pub pairs: bool,
    pub costs: Costs,
}

/// The time that each operation takes on one vector, in vector instructions.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// Loading a vector and making it an operand.
    pub operand: usize,
    pub mul_add: usize,
    /// Finishing a sum and storing it.
    pub store: usize,
    pub butterfly: usize,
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
