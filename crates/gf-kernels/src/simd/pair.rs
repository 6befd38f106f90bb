//! GF(2^r) up to 16 bits, on a pair of vectors: the symbols' low bytes, and their high bytes.
//!
//! Multiplying by a constant is linear over GF(2) in any basis, so it is a 2×2 matrix of linear maps of
//! bytes, and an arithmetic for GF(2^8) applies those. For two factors that both vary, a 16-bit symbol
//! is written a + b·y over GF(2^8), where y² = y + δ.

use alloc::vec::Vec;

use bytemuck::Pod;

use super::nibble::Shuffle;
use crate::field::basis::invert;
use crate::field::carryless::select;
use crate::field::{DEFAULT_POLYNOMIAL, Logarithms};
use crate::kernel::arithmetic::{
    Arithmetic, Engine, FROM_SHEARED, LaneArithmetic, Subfield, TO_SHEARED, Vector,
};
use crate::kernel::form::{Form, Packing, SPLIT_BLOCK, halves};
use crate::kernel::simd::Simd;
use crate::kernel::tuning::Tuning;
use crate::{BinaryField, Field, Gf256};

/// An arithmetic for GF(2^8) whose prepared constants can be any linear map of bytes.
pub trait ByteMaps: LaneArithmetic<Simd: Shuffle, Sum = Vector<Self>> {
    const PAIR_TUNING: Tuning;
    /// Whether applying a map takes several instructions and registers.
    const IS_SLOW: bool;

    fn tables(tables: &super::PairTables) -> &Tables<Self::Prepared>;
}

/// A linear map of 16 bits: low from low, low from high, high from low, and high from high.
type Matrix<M> = [M; 4];

/// For each nibble of a constant, multiplication by each of its values.
type Times<M> = [[Matrix<M>; 16]; 4];

/// One field's constants, as maps of type `M`.
#[repr(C, align(64))]
pub struct Tables<M> {
    times: Times<M>,
    /// The same from [sheared](Subfield) symbols, to them, and both. It is empty if shearing changes nothing.
    sheared: Vec<Times<M>>,
    /// From a symbol's high byte to what shearing adds to its low byte.
    shear: M,
    to_tower: Matrix<M>,
    from_tower: Matrix<M>,
    delta: u8,
    subfield: Subfield,
}

/// A 16-bit field as an extension of the default GF(2^8). All is zero for a smaller field.
#[derive(Default)]
pub struct Tower {
    /// The images of a symbol's bits.
    to: [u32; 16],
    from: [u32; 16],
    delta: u8,
}

impl Tower {
    pub fn new(f: Logarithms<'_>) -> Self {
        if f.period() != 0xFFFF {
            return Self::default();
        }
        // The subfield is the powers of g²⁵⁷. One of them is a root of the byte field's polynomial.
        let powers = |x: u16| -> [u32; 9] { core::array::from_fn(|j| f.pow(x, j as u16).into()) };
        let mut subfield = (1..255).map(|i| powers(f.exp(257 * i)));
        let bytes = subfield.find(|x| select(x, DEFAULT_POLYNOMIAL) == 0).expect("a root");
        // The conjugate of y is y²⁵⁶ = y + 1, so its norm y²⁵⁷ is δ.
        let y = f.div(f.exp(1), f.exp(1) ^ f.exp(256));
        let from = core::array::from_fn(|j| f.mul(bytes[j % 8] as u16, [1, y][j / 8]).into());
        let to = invert(from).expect("y lies outside the subfield");
        Self { to, from, delta: select(&to, f.pow(y, 257).into()) as u8 }
    }
}

impl<M: Pod> Tables<M> {
    /// `map` makes the map that sends 2ʲ to the byte j that it is given.
    pub fn new(f: Logarithms<'_>, tower: &Tower, map: fn([u8; 8]) -> M) -> Self {
        let matrix = |images: [u32; 16]| -> Matrix<M> {
            let part = |to: usize, from: usize| {
                map(core::array::from_fn(|j| (images[8 * from + j] >> (8 * to)) as u8))
            };
            [part(0, 0), part(0, 1), part(1, 0), part(1, 1)]
        };
        let inside = |symbol: usize| (symbol & f.period()) as u16;
        let is_closed = (0..64).all(|i| f.mul(inside(1 << (i / 8)), inside(1 << (i % 8))) < 256);
        // Each high byte is that of one multiple of 256 by the subfield, whose low byte is its share.
        let mut shares = [0; 8];
        for c in (0..256).filter(|_| is_closed && f.period() > 255) {
            let [low, high] = f.mul(c, 256).to_le_bytes();
            if high.is_power_of_two() {
                shares[high.ilog2() as usize] = low.into();
            }
        }
        let subfield = match is_closed {
            true if shares == [0; 8] => Subfield::Direct,
            true => Subfield::Sheared,
            false => Subfield::None,
        };
        let times = |sides: u32| -> Times<M> {
            let shear = |x: u16, side: u32| match sides & side {
                0 => x,
                _ => x ^ select(&shares, u32::from(x >> 8)) as u16,
            };
            let image =
                |c: u16, j: usize| shear(f.mul(c, shear(inside(1 << j), FROM_SHEARED)), TO_SHEARED);
            let entry = |c: u16| matrix(core::array::from_fn(|j| image(c, j).into()));
            core::array::from_fn(|nibble| {
                core::array::from_fn(|i| entry(inside(i << (4 * nibble))))
            })
        };
        let sides = [FROM_SHEARED, TO_SHEARED, FROM_SHEARED | TO_SHEARED].into_iter();
        let sheared = sides.filter(|_| subfield == Subfield::Sheared).map(times).collect();
        let (to_tower, from_tower) = (matrix(tower.to), matrix(tower.from));
        let shear = map(shares.map(|share| share as u8));
        Self { times: times(0), sheared, shear, to_tower, from_tower, delta: tower.delta, subfield }
    }
}

/// Two vectors as one.
#[derive(Clone, Copy)]
pub struct Twice<S>(S);

impl<S: Simd> Simd for Twice<S> {
    type Vector = [S::Vector; 2];
    const REGISTERS: usize = S::REGISTERS / 2;
    const MASKS: bool = S::MASKS;
    const STREAMS: bool = S::STREAMS;

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        self.0.vectorize(f)
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        [self.0.xor(a[0], b[0]), self.0.xor(a[1], b[1])]
    }

    #[inline(always)]
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        [self.0.or(a[0], b[0]), self.0.or(a[1], b[1])]
    }

    #[inline(always)]
    fn is_zero(self, a: Self::Vector) -> bool {
        self.0.is_zero(self.0.or(a[0], a[1]))
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        self.0.prefetch(address);
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut Self::Vector, [first, second]: Self::Vector) {
        // SAFETY: the pair is writable and aligned, so each half is.
        unsafe {
            self.0.stream(to.cast(), first);
            self.0.stream(to.cast::<S::Vector>().add(1), second);
        }
    }

    #[inline(always)]
    fn fence(self) {
        self.0.fence();
    }

    #[inline(always)]
    unsafe fn load_part(self, from: *const u8, len: usize) -> Self::Vector {
        let first = len.min(size_of::<S::Vector>());
        // SAFETY: the two parts make up the `len` bytes, and neither exceeds a vector.
        unsafe { [self.0.load_part(from, first), self.0.load_part(from.add(first), len - first)] }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize, pair: Self::Vector) {
        let first = len.min(size_of::<S::Vector>());
        // SAFETY: the two parts make up the `len` bytes, and neither exceeds a vector.
        unsafe {
            self.0.store_part(to, first, pair[0]);
            self.0.store_part(to.add(first), len - first, pair[1]);
        }
    }
}

/// The engine, made of one for GF(2^8).
#[derive(Clone, Copy)]
pub struct Pairs<E>(pub E);

#[derive(Clone, Copy)]
pub struct PairArithmetic<'a, A: ByteMaps> {
    bytes: A,
    tables: &'a Tables<A::Prepared>,
    /// The bits of a symbol that lie outside the field.
    outside: u16,
}

impl<E: Engine<Gf256>> Engine<BinaryField> for Pairs<E>
where
    E::Arithmetic<'static>: ByteMaps,
{
    type Arithmetic<'a> = PairArithmetic<'a, E::Arithmetic<'static>>;

    #[inline(always)]
    fn bind(self, field: &BinaryField) -> Self::Arithmetic<'_> {
        PairArithmetic {
            bytes: self.0.bind(Gf256::portable()),
            tables: E::Arithmetic::tables(field.simd_tables()),
            outside: !((field.order() - 1) as u16),
        }
    }
}

impl<A: ByteMaps> PairArithmetic<'_, A> {
    #[inline(always)]
    fn apply(self, matrix: &Matrix<A::Prepared>, x: Vector<Self>) -> Vector<Self> {
        self.mul(&self.operand(x), self.factor(matrix))
    }

    /// Adds the share of the low bytes of `x`, or of the high ones.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn add_plane(
        self,
        sums: &mut [Vector<Self>],
        x: &[Vector<Self>],
        plane: usize,
        c: &Matrix<A::Prepared>,
    ) {
        let a = self.bytes;
        let (to_low, to_high) = (a.factor(&c[plane]), a.factor(&c[2 + plane]));
        for i in 0..x.len() {
            let x = a.operand(x[i][plane]);
            sums[i] = [a.mul_add(sums[i][0], &x, to_low), a.mul_add(sums[i][1], &x, to_high)];
        }
    }

    /// `a + δ·x`, on bytes.
    #[inline(always)]
    fn add_delta_times(self, a: Vector<A>, x: Vector<A>) -> Vector<A> {
        let delta = self.bytes.prepare(self.tables.delta.into());
        self.bytes.mul_add(a, &self.bytes.operand(x), self.bytes.factor(&delta))
    }
}

impl<A: ByteMaps> Arithmetic for PairArithmetic<'_, A> {
    type Simd = Twice<A::Simd>;
    type Prepared = Matrix<A::Prepared>;
    type Factor = Matrix<A::Factor>;
    type Operand = [A::Operand; 2];
    type Sum = [Vector<A>; 2];

    const TUNING: Tuning = A::PAIR_TUNING;
    const SHEARS: bool = true;
    const CONTIGUOUS: bool = 2 * A::BYTES >= SPLIT_BLOCK;

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Twice(self.bytes.simd())
    }

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        self.bytes.vectorize(f)
    }

    /// The matrix is linear in the constant too, so it is the sum of those of its nibbles.
    #[inline(always)]
    fn prepare(self, c: u32) -> Self::Prepared {
        let sheared = self.tables.sheared.get(((c / FROM_SHEARED) as usize).wrapping_sub(1));
        let (times, c) = (sheared.unwrap_or(&self.tables.times), c as usize);
        let mut sum = times[0][c & 15];
        let terms = [&times[1][c >> 4 & 15], &times[2][c >> 8 & 15], &times[3][c >> 12 & 15]];
        let (bytes, [x, y, z]) = (bytemuck::bytes_of_mut(&mut sum), terms.map(bytemuck::bytes_of));
        for (i, byte) in bytes.iter_mut().enumerate() {
            *byte ^= x[i] ^ y[i] ^ z[i];
        }
        sum
    }

    #[inline(always)]
    fn factor(self, maps: &Self::Prepared) -> Self::Factor {
        let a = self.bytes;
        [a.factor(&maps[0]), a.factor(&maps[1]), a.factor(&maps[2]), a.factor(&maps[3])]
    }

    #[inline(always)]
    fn operand(self, [low, high]: Vector<Self>) -> Self::Operand {
        [self.bytes.operand(low), self.bytes.operand(high)]
    }

    #[inline(always)]
    fn mul_add(self, sum: Self::Sum, [low, high]: &Self::Operand, c: Self::Factor) -> Self::Sum {
        [
            self.bytes.mul_add_two(sum[0], [low, high], [c[0], c[1]]),
            self.bytes.mul_add_two(sum[1], [low, high], [c[2], c[3]]),
        ]
    }

    /// With slow maps it takes the high bytes and then the low ones, so that only half of the maps are in
    /// registers at a time.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn add_products(
        self,
        sums: &mut [Vector<Self>],
        x: &[Vector<Self>],
        c: &Self::Prepared,
        small: bool,
    ) {
        let a = self.bytes;
        if small {
            for plane in 0..2 {
                let c = a.factor(&c[3 * plane]);
                for i in 0..x.len() {
                    sums[i][plane] = a.mul_add(sums[i][plane], &a.operand(x[i][plane]), c);
                }
            }
        } else if const { A::IS_SLOW } {
            self.add_plane(sums, x, 1, c);
            self.add_plane(sums, x, 0, c);
        } else {
            for i in 0..x.len() {
                sums[i] = self.mul_add(sums[i], &self.operand(x[i]), self.factor(c));
            }
        }
    }

    #[inline(always)]
    fn subfield(self) -> Subfield {
        self.tables.subfield
    }

    #[inline(always)]
    fn shear(self, vectors: &mut [Vector<Self>]) {
        let (a, share) = (self.bytes, self.bytes.factor(&self.tables.shear));
        for [low, high] in vectors {
            *low = a.mul_add(*low, &a.operand(*high), share);
        }
    }

    #[inline(always)]
    fn is_unpacked(self, form: Form) -> bool {
        form.is_none() || form == Some(Packing::Split) && Self::BYTES <= SPLIT_BLOCK
    }

    #[inline(always)]
    fn finish(self, sum: Self::Sum) -> Vector<Self> {
        sum
    }

    #[inline(always)]
    fn is_reduced(self, vectors: &[Vector<Self>]) -> bool {
        let (s, mut any) = (self.bytes.simd(), bytemuck::Zeroable::zeroed());
        for &x in vectors.as_flattened() {
            any = s.or(any, x);
        }
        s.is_zero(s.and(any, s.splat16(self.outside)))
    }

    /// A field of fewer than 16 bits is met only in slices of symbols.
    #[inline(always)]
    fn reduce(self, form: Form, vectors: &mut [Vector<Self>]) {
        if self.outside != 0 && form.is_some() {
            let s = self.bytes.simd();
            for x in vectors.as_flattened_mut() {
                *x = s.and(*x, s.splat16(!self.outside));
            }
        }
    }

    #[inline(always)]
    unsafe fn read(self, form: Form, row: *const u8, at: usize) -> Vector<Self> {
        let [first, second] = halves(form.filter(|_| !Self::CONTIGUOUS), at, A::BYTES);
        // SAFETY: the halves are the bytes from `at`, or lie within its block of a split row.
        unsafe { [self.bytes.read(None, row, first), self.bytes.read(None, row, second)] }
    }

    #[inline(always)]
    unsafe fn write(self, form: Form, row: *mut u8, at: usize, pair: Vector<Self>) {
        let [first, second] = halves(form.filter(|_| !Self::CONTIGUOUS), at, A::BYTES);
        // SAFETY: the halves are the bytes from `at`, or lie within its block of a split row.
        unsafe {
            self.bytes.write(None, row, first, pair[0]);
            self.bytes.write(None, row, second, pair[1]);
        }
    }

    #[inline(always)]
    fn unpack(self, form: Form, vectors: &mut [Vector<Self>]) {
        rearrange::<_, true>(self.bytes.simd(), form, vectors);
    }

    #[inline(always)]
    fn pack(self, form: Form, vectors: &mut [Vector<Self>]) {
        rearrange::<_, false>(self.bytes.simd(), form, vectors);
    }
}

#[inline(always)]
fn rearrange<S: Shuffle, const UNPACK: bool>(s: S, form: Form, pairs: &mut [[S::Vector; 2]]) {
    if form.is_none() {
        return;
    }
    for pair in pairs {
        let [a, b] = *pair;
        *pair = match form {
            Some(Packing::LittleEndian) => s.transpose_bytes([a, b]),
            Some(Packing::BigEndian) if UNPACK => {
                let [high, low] = s.transpose_bytes([a, b]);
                [low, high]
            }
            Some(Packing::BigEndian) => s.transpose_bytes([b, a]),
            _ => s.transpose_blocks([a, b]),
        };
    }
}

impl<A: ByteMaps> LaneArithmetic for PairArithmetic<'_, A> {
    /// By Karatsuba's method, (a + b·y)(c + d·y) = ac + δ·bd + (ac + (a + b)(c + d))·y.
    #[inline(always)]
    fn mul_lanes(self, x: Vector<Self>, z: Vector<Self>) -> Vector<Self> {
        let (f, to_tower) = (self.bytes, &self.tables.to_tower);
        let ([a, b], [c, d]) = (self.apply(to_tower, x), self.apply(to_tower, z));
        let (ac, sums) = (f.mul_lanes(a, c), f.mul_lanes(f.add(a, b), f.add(c, d)));
        let product = [self.add_delta_times(ac, f.mul_lanes(b, d)), f.add(ac, sums)];
        self.apply(&self.tables.from_tower, product)
    }

    /// The conjugate a + b + b·y, over the norm a·(a + b) + δ·b².
    #[inline(always)]
    fn invert_lanes(self, x: Vector<Self>) -> Vector<Self> {
        let (f, [a, b]) = (self.bytes, self.apply(&self.tables.to_tower, x));
        let norm = self.add_delta_times(f.mul_lanes(a, f.add(a, b)), f.mul_lanes(b, b));
        let scale = f.invert_lanes(norm);
        self.apply(
            &self.tables.from_tower,
            [f.mul_lanes(f.add(a, b), scale), f.mul_lanes(b, scale)],
        )
    }
}
