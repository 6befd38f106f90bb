//! The polynomials that the additive transform is built on.
//!
//! The points 0 to 2ʲ − 1 of a binary field are a subspace. The polynomial ŝⱼ vanishes on it and is 1 at
//! 2ʲ. It is linear over GF(2), so it is constant on each aligned *block* of 2ʲ points, and its
//! derivative is a constant. Coefficient i of a transform multiplies Xᵢ, the product of the ŝⱼ over the
//! set bits j of i.

use gf_kernels::steps::Logarithms;

/// The most bits that a point has.
pub const MAX_BITS: usize = 16;

pub struct Subspaces<'a> {
    pub field: Logarithms<'a>,
    /// ŝⱼ(2ᵇ), by j and then b.
    values: [[u16; MAX_BITS]; MAX_BITS + 1],
    slopes: [u16; MAX_BITS + 1],
}

impl<'a> Subspaces<'a> {
    /// For points below 2^`bits`.
    pub fn new(field: Logarithms<'a>, bits: usize) -> Self {
        let (mut values, mut slopes) = ([[0; MAX_BITS]; MAX_BITS + 1], [1; MAX_BITS + 1]);
        values[0] = core::array::from_fn(|b| 1 << b);
        // ŝⱼ·(ŝⱼ + 1) vanishes on twice as many points, and has the derivative of ŝⱼ.
        for j in 1..bits {
            let below = values[j - 1];
            let doubled = |b: usize| field.mul(below[b], below[b] ^ 1);
            (j..bits).for_each(|b| values[j][b] = field.div(doubled(b), doubled(j)));
            slopes[j] = field.div(slopes[j - 1], doubled(j));
        }
        Self { field, values, slopes }
    }

    /// ŝⱼ(point).
    #[inline]
    pub fn value(&self, j: usize, point: usize) -> u16 {
        let terms = self.values[j].iter().zip(self.values[0]);
        terms.fold(0, |sum, (&value, bit)| sum ^ if point as u16 & bit != 0 { value } else { 0 })
    }

    /// ŝⱼ(2ᵇ).
    pub fn at_bit(&self, j: usize, b: usize) -> u16 {
        self.values[j][b]
    }

    /// ŝⱼ′. In a Cantor basis it is 1.
    pub fn slope(&self, j: usize) -> u16 {
        self.slopes[j]
    }

    /// Xᵢ(point).
    pub fn basis(&self, i: usize, point: usize) -> u16 {
        set_bits(i).fold(1, |product, j| self.field.mul(product, self.value(j, point)))
    }

    /// The product of the point's differences from the others below `k`, up to a factor that depends on
    /// `k` alone. Each set bit of `k` stands for one block of those points.
    pub fn weight(&self, k: usize, point: usize) -> u16 {
        set_bits(k).fold(1, |product, j| {
            let factor = self.value(j, point ^ (k >> j >> 1 << 1 << j));
            self.field.mul(product, if factor == 0 { self.slope(j) } else { factor })
        })
    }
}

fn set_bits(of: usize) -> impl Iterator<Item = usize> {
    (0..(usize::BITS - of.leading_zeros()) as usize).filter(move |j| of >> j & 1 == 1)
}
