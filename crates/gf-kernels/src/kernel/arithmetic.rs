//! What a kernel needs from a field. Every loop is written once over this.

use core::panic::RefUnwindSafe;

use bytemuck::{Pod, Zeroable};

use super::form::Form;
use super::simd::Simd;
use super::tuning::Tuning;
use crate::Field;

pub type Vector<A> = <<A as Arithmetic>::Simd as Simd>::Vector;

/// Where the symbols below 256 are a subfield F of a 16-bit field, that field is the sum of F and F·256. A factor
/// from F multiplies each of the two parts by itself, which takes two maps of bytes and not four.
///
/// A symbol's high byte belongs to its second part alone, but its low byte may hold a share of both. *Shearing*
/// adds that share of the second part to the low byte, which takes it out, or puts it back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subfield {
    /// There is no such subfield, or the arithmetic gains nothing by it.
    None,
    /// The bytes of a symbol are its parts, as in a tower basis.
    Direct,
    /// They are once it is sheared, as in a Cantor basis.
    Sheared,
}

/// Added to a constant, these prepare it to multiply sheared symbols, and to give sheared products. They are only
/// for an arithmetic that [shears](Arithmetic::SHEARS).
pub const FROM_SHEARED: u32 = 1 << 16;
pub const TO_SHEARED: u32 = 1 << 17;

/// One field's arithmetic on one instruction set, a vector of symbols at a time.
///
/// Multiplying by a constant is split so that each part is done as seldom as it can be: `prepare` once a
/// matrix, `factor` once for several vectors, `operand` once for several constants, and `finish` once
/// for a whole sum.
pub trait Arithmetic: Copy {
    type Simd: Simd;
    /// A constant as it is stored: a whole number of `u32`.
    type Prepared: Pod;
    /// A constant in registers.
    type Factor: Copy;
    /// A vector made ready for multiplying.
    type Operand: Copy;
    /// A sum of products, perhaps not reduced. All zero bits are the empty sum.
    type Sum: Copy + Zeroable;

    const BYTES: usize = size_of::<Vector<Self>>();
    const TUNING: Tuning;
    /// Whether it makes use of a [`Subfield`], in a field that has one.
    const SHEARS: bool = false;

    fn simd(self) -> Self::Simd;

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        self.simd().vectorize(f)
    }

    /// Takes a value of the field's symbol type.
    fn prepare(self, c: u32) -> Self::Prepared;
    fn factor(self, prepared: &Self::Prepared) -> Self::Factor;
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

    /// `sum + x`.
    #[inline(always)]
    fn add_to_sum(self, sum: Self::Sum, x: Vector<Self>) -> Self::Sum {
        self.mul_add(sum, &self.operand(x), self.factor(&self.prepare(1)))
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

    /// `a + x · c`, for reduced a.
    #[inline(always)]
    fn add_multiple(self, a: Vector<Self>, x: &Self::Operand, c: Self::Factor) -> Vector<Self> {
        self.add(a, self.mul(x, c))
    }

    /// `sums[i] += x[i] · c`. `small` says that c is in a [`Subfield`], and that the bytes of each symbol
    /// are its two parts.
    #[inline(always)]
    fn add_products(
        self,
        sums: &mut [Vector<Self>],
        x: &[Vector<Self>],
        c: &Self::Prepared,
        _small: bool,
    ) {
        let c = self.factor(c);
        for i in 0..x.len() {
            sums[i] = self.add_multiple(sums[i], &self.operand(x[i]), c);
        }
    }

    #[inline(always)]
    fn subfield(self) -> Subfield {
        Subfield::None
    }

    /// Shears unpacked vectors. Doing so twice changes nothing.
    #[inline(always)]
    fn shear(self, _vectors: &mut [Vector<Self>]) {}

    /// For reduced a and b, both packed or both not.
    #[inline(always)]
    fn add(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self> {
        self.simd().xor(a, b)
    }

    /// For reduced a and b, both packed or both not.
    #[inline(always)]
    fn sub(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self> {
        self.simd().xor(a, b)
    }

    /// Whether every lane of vectors read from a slice of symbols is inside the field.
    #[inline(always)]
    fn is_reduced(self, _vectors: &[Vector<Self>]) -> bool {
        true
    }

    /// Brings every lane of packed vectors inside the field.
    #[inline(always)]
    fn reduce(self, _form: Form, _vectors: &mut [Vector<Self>]) {}

    /// Whether vector i of a row is always the bytes from i·`BYTES` on.
    const CONTIGUOUS: bool = true;

    /// Reads the packed vector at offset `at` of a row.
    ///
    /// # Safety
    ///
    /// The row must be readable for `BYTES` from `at`. If it is split, it must be whole blocks, and `at`
    /// a multiple of the block or of `BYTES`.
    #[inline(always)]
    unsafe fn read(self, _form: Form, row: *const u8, at: usize) -> Vector<Self> {
        // SAFETY: those bytes are readable, and any bits are a vector.
        unsafe { row.add(at).cast::<Vector<Self>>().read_unaligned() }
    }

    /// # Safety
    ///
    /// As for [`read`](Self::read), of a row that is writable.
    #[inline(always)]
    unsafe fn write(self, _form: Form, row: *mut u8, at: usize, vector: Vector<Self>) {
        // SAFETY: those bytes are writable, and any bits are symbols.
        unsafe { row.add(at).cast::<Vector<Self>>().write_unaligned(vector) }
    }

    /// Whether vectors read from such a row need neither `reduce` nor `unpack`.
    #[inline(always)]
    fn is_unpacked(self, _form: Form) -> bool {
        true
    }

    /// From the order of bytes in a row to the order that multiplying needs.
    #[inline(always)]
    fn unpack(self, _form: Form, _vectors: &mut [Vector<Self>]) {}

    #[inline(always)]
    fn pack(self, _form: Form, _vectors: &mut [Vector<Self>]) {}
}

/// A backend's token for one field: it makes the arithmetic once the field is known.
pub trait Engine<F: Field>: Copy + Sync + RefUnwindSafe {
    type Arithmetic<'a>: Arithmetic;

    fn bind(self, field: &F) -> Self::Arithmetic<'_>;
}

/// Arithmetic in which both factors vary from lane to lane.
pub trait LaneArithmetic: Arithmetic {
    fn mul_lanes(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;

    /// Zero stays zero.
    fn invert_lanes(self, a: Vector<Self>) -> Vector<Self>;
}
