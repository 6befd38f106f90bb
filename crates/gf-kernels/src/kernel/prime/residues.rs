//! What the GF(p) loops need from an instruction set.

use bytemuck::Pod;

use crate::kernel::simd::Simd;

pub type Vector<A> = <<A as Residues>::Simd as Simd>::Vector;

/// An odd prime, and the constants of Montgomery's reduction by it.
#[derive(Clone, Copy)]
pub struct Modulus {
    pub p: u32,
    /// 1/p modulo R.
    pub inverse: u32,
    /// R mod p, which is 1 in Montgomery's form.
    pub one: u32,
    /// R² mod p. Multiplying by it brings any integer into that form.
    pub square: u32,
}

impl Modulus {
    pub fn new(p: u32) -> Self {
        // An odd p is its own inverse modulo 8, and each of Newton's steps doubles the bits.
        let newton = |x: u32, _| x.wrapping_mul(2u32.wrapping_sub(p.wrapping_mul(x)));
        let one = (1 << 32) % u64::from(p);
        let square = (one * one % u64::from(p)) as u32;
        Self { p, inverse: (0..4).fold(p, newton), one: one as u32, square }
    }

    /// a·b/R mod p, for any a and reduced b. It takes away the multiple of p that has the same low half
    /// as a·b. Both high halves are below p, so their difference is in (−p, p).
    #[inline(always)]
    pub fn mul(self, a: u32, b: u32) -> u32 {
        let product = u64::from(a) * u64::from(b);
        let multiple = u64::from((product as u32).wrapping_mul(self.inverse)) * u64::from(self.p);
        self.sub((product >> 32) as u32, (multiple >> 32) as u32)
    }

    /// a − b mod p, for a < p and b ≤ p.
    #[inline(always)]
    pub fn sub(self, a: u32, b: u32) -> u32 {
        let (difference, borrow) = a.overflowing_sub(b);
        difference.wrapping_add(core::hint::select_unpredictable(borrow, self.p, 0))
    }
}

/// Arithmetic modulo one prime on one instruction set, a vector of symbols at a time.
///
/// A *reduced* value is below p. A *loose* one is any integer with the right remainder, which only a
/// multiplication can take.
pub trait Residues: Copy {
    type Simd: Simd;
    /// A constant, ready to be splat.
    type Factor: Pod;

    const LANES: usize = size_of::<Vector<Self>>() / 4;

    fn simd(self) -> Self::Simd;
    fn modulus(self) -> Modulus;
    fn splat(self, word: u32) -> Vector<Self>;

    /// Takes a reduced constant in Montgomery's form.
    fn factor(self, c: u32) -> Self::Factor;
    /// x·c, reduced, for loose x.
    fn scale(self, x: Vector<Self>, c: Self::Factor) -> Vector<Self>;
    /// a·b/R, reduced, for loose a and reduced b.
    fn mul(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;

    /// Reduced, for reduced a and b.
    fn add(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;
    /// Reduced, for reduced a and b.
    fn sub(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;

    /// Loose, for reduced a and b.
    #[inline(always)]
    fn loose_add(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self> {
        self.add(a, b)
    }

    /// Loose, for reduced a and b.
    #[inline(always)]
    fn loose_sub(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self> {
        self.sub(a, b)
    }

    /// The larger integer in each lane.
    fn max(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;
    /// The lanes of `a`, or zero where `test` is zero.
    fn where_nonzero(self, test: Vector<Self>, a: Vector<Self>) -> Vector<Self>;

    /// a₀, b₀, a₁, b₁, … over both vectors.
    fn zip(self, pair: [Vector<Self>; 2]) -> [Vector<Self>; 2];
    /// Undoes `zip`.
    fn unzip(self, pair: [Vector<Self>; 2]) -> [Vector<Self>; 2];
    /// The `words` over and over. N is a power of two, and no more than the lanes.
    fn repeat<const N: usize>(self, words: &[u32; N]) -> Vector<Self>;

    #[inline(always)]
    fn is_reduced(self, vectors: &[Vector<Self>]) -> bool {
        let (s, limit) = (self.simd(), self.splat(self.modulus().p - 1));
        let mut largest = limit;
        for &x in vectors {
            largest = self.max(largest, x);
        }
        s.is_zero(s.xor(largest, limit))
    }

    /// From loose to reduced, which is quick if they are that already.
    #[inline(always)]
    fn reduce(self, vectors: &mut [Vector<Self>]) {
        if !self.is_reduced(vectors) {
            unlikely();
            for x in vectors {
                *x = self.scale(*x, self.factor(self.modulus().one));
            }
        }
    }
}

/// Moves the branch that calls it out of the hot path.
#[cold]
#[inline(always)]
pub fn unlikely() {}
