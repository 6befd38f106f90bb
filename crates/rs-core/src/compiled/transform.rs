//! Encoding as one truncated additive transform: interpolate the data, and evaluate at the parity's points.

use gf_kernels::compiled::Program;

use super::MAX_SHARDS;
use super::circuit::{Circuit, Term, div, mul};
use super::parity::{Parity, Weights, differences};

/// The coefficients of a polynomial, in the transform's basis.
type Polynomial = [Term; MAX_SHARDS];

pub const fn program(parity: &Parity) -> Program {
    let Some(code) = &parity.weights else { return Program::EMPTY };
    let (mut circuit, mut f) = (Circuit::NEW, [Term::ZERO; MAX_SHARDS]);
    solve(&mut circuit, code, &mut f, 0, code.finite.next_power_of_two());
    if code.finite < code.k + code.m {
        // A polynomial's value at infinity is its leading coefficient.
        circuit.store(code.m - 1, f[code.k - 1].times(leading(code.k - 1)));
    }
    circuit.finish()
}

/// Works on the block of `size` points from `at`, on which the polynomial is `f`. If the first d of them are
/// data, the coefficients from d on are given. It finds the others, and stores the block's parity.
const fn solve(circuit: &mut Circuit, code: &Weights, f: &mut Polynomial, at: usize, size: usize) {
    if at >= code.finite {
        return;
    }
    if size == 1 {
        // A shard is the polynomial's value times this.
        let scale = div(code.g[at], differences(at, code.k));
        match at.checked_sub(code.k) {
            None => f[0] = circuit.load(at).times(div(1, scale)),
            Some(output) => circuit.store(output, f[0].times(scale)),
        }
        return;
    }
    // f is A + ŝ·B, which is low = A + t·B on the first half of the block and high = low + B on the second.
    let (half, mut low, mut high) = (size / 2, [Term::ZERO; MAX_SHARDS], [Term::ZERO; MAX_SHARDS]);
    let (t, data) = (twiddle(half, at), code.k.saturating_sub(at));
    let low_data = if data < half { data } else { half };
    let high_data = if data < size { data - low_data } else { half };

    let mut i = low_data;
    while i < half {
        low[i] = circuit.add(f[i], f[half + i].times(t));
        i += 1;
    }
    solve(circuit, code, &mut low, at, half);
    i = high_data;
    while i < half {
        high[i] = circuit.add(low[i], f[half + i]);
        i += 1;
    }
    solve(circuit, code, &mut high, at + half, half);
    i = 0;
    while i < low_data {
        if i < high_data {
            f[half + i] = circuit.add(low[i], high[i]);
        }
        f[i] = circuit.add(low[i], f[half + i].times(t));
        i += 1;
    }
}

/// The polynomial that vanishes on the points below `half`, a power of two, at `x`. It is monic.
const fn vanishing(half: usize, x: usize) -> u8 {
    // It is linear, so going from one power of two to the next is v ← v·(v ⊕ its value at that power).
    const AT_POWERS: &[[u8; 8]; 8] = &{
        let (mut table, mut j) = ([[1, 2, 4, 8, 16, 32, 64, 128]; 8], 0);
        while j < 7 * 8 {
            let (last, bit) = (table[j / 8], j % 8);
            table[j / 8 + 1][bit] = mul(last[bit], last[bit] ^ last[j / 8]);
            j += 1;
        }
        table
    };
    let (mut value, mut bits) = (0, x);
    while bits != 0 {
        value ^= AT_POWERS[half.ilog2() as usize][bits.trailing_zeros() as usize];
        bits &= bits - 1;
    }
    value
}

/// The factor of the butterflies between the two halves of the block of points that starts at `at`.
const fn twiddle(half: usize, at: usize) -> u8 {
    div(vanishing(half, at), vanishing(half, half))
}

/// The leading coefficient of the transform's basis polynomial of this degree.
const fn leading(degree: usize) -> u8 {
    let (mut leading, mut half) = (1, 1);
    while half <= degree {
        if degree & half != 0 {
            leading = div(leading, vanishing(half, half));
        }
        half *= 2;
    }
    leading
}
