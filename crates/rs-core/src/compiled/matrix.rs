//! Encoding by the parity matrix: a multiplication for each entry, an XOR where that is 1, and fewer in the
//! block forms that `docs/mathematics.md` describes.

use gf_kernels::compiled::Program;

use super::circuit::{Circuit, Term};
use super::parity::Parity;
use crate::Layout;

/// Up to this many outputs take one pass over the inputs. More take passes of four, whose sums fit in the
/// registers even with wide strips.
const MAX_ROWS: usize = 6;
/// Past this many entries, unrolling a matrix gains nothing: the run-time loop is as busy multiplying.
const MAX_ENTRIES: usize = 256;

/// The program for blocks of this `side`: 1, 2 or 4.
pub const fn program(parity: &Parity, side: usize) -> Program {
    let Parity { k, m, layout, .. } = *parity;
    // The default layout has blocks too, but its transform is always shorter.
    let has_blocks = matches!(layout, Layout::Cauchy) && k.is_multiple_of(side) && m >= side;
    if k * m > MAX_ENTRIES || side > 1 && !has_blocks {
        return Program::EMPTY;
    }
    let (mut circuit, mut first) = (Circuit::NEW, 0);
    let rows = if m <= MAX_ROWS { m } else { 4 };
    while first < m {
        pass(&mut circuit, parity, side, first, if m - first < rows { m - first } else { rows });
        first += rows;
    }
    circuit.finish()
}

/// Computes and stores so many `rows`, from the `first`.
const fn pass(circuit: &mut Circuit, parity: &Parity, side: usize, first: usize, rows: usize) {
    let (blocked, mut sums, mut column) = (rows / side * side, [Term::ZERO; MAX_ROWS], 0);
    while column < parity.k {
        let (mut inputs, mut i) = ([Term::ZERO; 4], 0);
        while i < side {
            inputs[i] = circuit.load(column + i);
            i += 1;
        }
        superset_sums(circuit, &mut inputs, side, side);
        i = 0;
        while i < side * rows {
            let (t, r) = (i / rows, i % rows);
            let (mut c, mut u) = (0, 0);
            while u < side {
                // In a block, output s takes input t, if that is a subset of s, times the superset sum at s ⊕ t
                // of the block's first row. A row past the blocks takes each input times a subset sum of its own.
                let (s, top) = (r % side, r - r % side);
                if r < blocked && s & t == t && u & (s ^ t) == s ^ t {
                    c ^= parity.entry(first + top, column + u);
                } else if r >= blocked && u & t == u {
                    c ^= parity.entry(first + r, column + u);
                }
                u += 1;
            }
            let sum = circuit.add(sums[r], inputs[t].times(c));
            sums[r] = circuit.settle(sum);
            i += 1;
        }
        column += side;
    }
    superset_sums(circuit, &mut sums, blocked, side);
    let mut r = 0;
    while r < rows {
        circuit.store(first + r, sums[r]);
        r += 1;
    }
}

/// In each block among the first `len` terms, adds to each term those whose index has all of its index's bits.
const fn superset_sums(circuit: &mut Circuit, terms: &mut [Term], len: usize, side: usize) {
    let mut bit = 1;
    while bit < side {
        let mut i = 0;
        while i < len {
            if i & bit == 0 {
                terms[i] = circuit.add(terms[i], terms[i | bit]);
            }
            i += 1;
        }
        bit *= 2;
    }
}
