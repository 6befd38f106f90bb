//! Each layout's parity matrix in `const fn`s.
//!
//! `code/layout.rs` gives the same codes at run time, through a field's kernels, which a constant cannot
//! call. A test holds the two equal at every shape.

use gf_kernels::compiled::FIELD;

use super::MAX_SHARDS;
use super::circuit::{div, mul};
use crate::Layout;

/// A code on the points 0, 1, 2, …, in which the entry for parity shard t and data shard s is
/// gₜ / (gₛ·(t ⊕ s)).
pub struct Weights {
    pub k: usize,
    pub m: usize,
    pub g: [u8; MAX_SHARDS],
    /// The shards with such points: all, or all but the last. That one is then at infinity, and its entries
    /// are 1 / gₛ.
    pub finite: usize,
}

/// ∏(x ⊕ s), over the points s below `end` other than x.
pub const fn differences(x: usize, end: usize) -> u8 {
    let (mut log, mut s) = (0, 0);
    while s < end {
        // The logarithm of zero is given as 0, which leaves x out.
        log += FIELD.log((x ^ s) as u16);
        s += 1;
    }
    FIELD.exp(log % FIELD.period()) as u8
}

/// An m × k parity matrix.
pub struct Parity {
    pub k: usize,
    pub m: usize,
    pub layout: Layout,
    pub weights: Option<Weights>,
}

impl Parity {
    pub const fn new(k: usize, m: usize, layout: Layout) -> Self {
        let (mut g, mut i) = ([1; MAX_SHARDS], 0);
        while i < k + m {
            g[i] = match layout {
                Layout::Backblaze => differences(i, k),
                Layout::Jerasure if m > 1 && i < k => div(k as u8, (k ^ i) as u8),
                Layout::Jerasure if m > 1 => i as u8,
                _ => 1,
            };
            i += 1;
        }
        let weights = match layout {
            Layout::Backblaze | Layout::Cauchy => Some(Weights { k, m, g, finite: k + m }),
            Layout::Jerasure => Some(Weights { k, m, g, finite: k + m - 1 }),
            Layout::Zfec | Layout::IsalRs => None,
        };
        Self { k, m, layout, weights }
    }

    pub const fn entry(&self, row: usize, column: usize) -> u8 {
        let shard = self.k + row;
        match (&self.weights, self.layout) {
            (Some(Weights { g, finite, .. }), _) if shard == *finite => div(1, g[column]),
            (Some(Weights { g, .. }), _) => div(g[shard], mul(g[column], (shard ^ column) as u8)),
            (None, Layout::Zfec) => zfec(self.k, shard, column),
            (None, _) => FIELD.pow(2, (row * column) as u16) as u8,
        }
    }
}

/// Lagrange's basis polynomial for a data shard at another shard's point. The points are 0, 1, 2, 2², ….
const fn zfec(k: usize, shard: usize, column: usize) -> u8 {
    const fn point(shard: usize) -> u8 {
        if shard == 0 { 0 } else { FIELD.pow(2, shard as u16 - 1) as u8 }
    }
    let (mut entry, mut s, x, own) = (1, 0, point(shard), point(column));
    while s < k {
        if s != column {
            entry = mul(entry, div(x ^ point(s), own ^ point(s)));
        }
        s += 1;
    }
    entry
}
