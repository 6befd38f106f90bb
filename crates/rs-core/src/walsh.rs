//! Products of differences between many points of a binary field, in O(N log N) for points below N.
//!
//! A difference is an XOR, so the logarithm of ∏(x − r) over some roots r is the XOR-convolution of the
//! roots' indicator with the table of logarithms. The Walsh-Hadamard transform diagonalises that.

use gf_kernels::steps::Logarithms;

use crate::buffer::with_list;

/// Takes the power, positive or negative, to which each point is a root, and gives the product at each
/// point, leaving out a difference of zero. The length must be a power of two, up to the field's order.
pub fn products(field: Logarithms<'_>, powers: &mut [i64]) {
    with_list(powers.len(), |logs: &mut [i64]| {
        logs.iter_mut().enumerate().for_each(|(x, log)| *log = field.log(x as u16) as i64);
        transform(logs);
        transform(powers);
        powers.iter_mut().zip(logs).for_each(|(power, log)| *power *= *log);
    });
    transform(powers);
    // Two transforms multiply by the length. For powers of ±1, the sums are below 2⁴⁸, and exact.
    let (shift, period) = (powers.len().ilog2(), field.period() as i64);
    for sum in powers {
        *sum = field.exp((*sum >> shift).rem_euclid(period) as usize).into();
    }
}

fn transform(values: &mut [i64]) {
    let butterfly = |a: i64, b: i64| [a.wrapping_add(b), a.wrapping_sub(b)];
    let mut half = 1;
    if values.len() >= 4 {
        for [a, b, c, d] in values.as_chunks_mut().0 {
            let ([w, x], [y, z]) = (butterfly(*a, *b), butterfly(*c, *d));
            ([*a, *c], [*b, *d]) = (butterfly(w, y), butterfly(x, z));
        }
        half = 4;
    }
    while half < values.len() {
        for group in values.chunks_exact_mut(2 * half) {
            let (low, high) = group.split_at_mut(half);
            low.iter_mut().zip(high).for_each(|(a, b)| [*a, *b] = butterfly(*a, *b));
        }
        half *= 2;
    }
}
