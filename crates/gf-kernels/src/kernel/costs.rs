//! Every measured number that planning weighs. `cargo xtask refit` measures them on this processor.
//!
//! The unit is a quarter of a cycle, which is one vector instruction on a processor that issues four at a
//! time. The numbers decide only how a map is computed, never its result. Each row serves every processor
//! that has its instructions, so change one only where the tool shows that the choices are poor.
#![allow(dead_code, reason = "each architecture uses only its own rows")]

/// The time that each operation takes on one vector, on rows at any alignment.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// Loading a vector and making it an operand.
    pub operand: usize,
    /// Multiplying an operand by a constant, and adding that to a sum.
    pub mul_add: usize,
    /// Finishing a sum and storing it.
    pub store: usize,
    /// One butterfly in registers: a multiplication and two additions.
    pub butterfly: usize,
    /// Loading a vector for a step of butterflies, and storing it afterwards.
    pub row: usize,
}

/// Bytes by GFNI, with AVX-512.
pub const GFNI_512: Costs = Costs { operand: 3, mul_add: 2, store: 4, butterfly: 3, row: 6 };
/// Bytes by GFNI, with AVX2.
pub const GFNI_256: Costs = Costs { operand: 2, mul_add: 2, store: 2, butterfly: 3, row: 4 };
/// 16-bit symbols by GFNI.
pub const GFNI_PAIRS: Costs = Costs { operand: 6, mul_add: 8, store: 8, butterfly: 8, row: 10 };

/// Bytes by shuffles, with AVX-512.
pub const SHUFFLE_512: Costs = Costs { operand: 5, mul_add: 4, store: 4, butterfly: 8, row: 4 };
/// 16-bit symbols by shuffles, with AVX-512.
pub const SHUFFLE_512_PAIRS: Costs =
    Costs { operand: 10, mul_add: 14, store: 8, butterfly: 18, row: 8 };
/// Bytes by shuffles, with NEON's `eor3`. This row and the next are counts of instructions, not measurements.
pub const NEON_SHA3: Costs = Costs { operand: 3, mul_add: 3, store: 2, butterfly: 6, row: 3 };
/// 16-bit symbols by shuffles, with `eor3`.
pub const NEON_SHA3_PAIRS: Costs =
    Costs { operand: 6, mul_add: 12, store: 4, butterfly: 14, row: 4 };
/// Bytes by shuffles, on any other backend.
pub const SHUFFLE: Costs = Costs { operand: 4, mul_add: 4, store: 2, butterfly: 8, row: 3 };
/// 16-bit symbols by shuffles, on any other backend.
pub const SHUFFLE_PAIRS: Costs = Costs { operand: 8, mul_add: 16, store: 4, butterfly: 17, row: 4 };

/// GF(p) on vectors, below 2³¹.
pub const SHOUP: Costs = Costs { operand: 3, mul_add: 6, store: 20, butterfly: 15, row: 3 };
/// GF(p) on vectors, above 2³¹.
pub const MONTGOMERY: Costs = Costs { operand: 3, mul_add: 16, store: 2, butterfly: 21, row: 3 };

/// Bytes in ordinary integers.
pub const SCALAR_BYTES: Costs = Costs { operand: 48, mul_add: 6, store: 32, butterfly: 90, row: 4 };
/// Any other field, one symbol at a time.
pub const SCALAR: Costs = Costs { operand: 4, mul_add: 5, store: 2, butterfly: 10, row: 3 };

/// The time that is spent outside the vector loops, on any backend.
#[derive(Clone, Copy, Debug)]
pub struct Overheads {
    /// Starting to run a list.
    pub start_list: usize,
    /// Starting one step on one tile.
    pub start_step: usize,
    /// Fetching one constant for one tile, for each byte of a symbol squared.
    pub fetch_constant: usize,
    /// Making a list, however short.
    pub write_list: usize,
    /// Writing one step to it.
    pub write_step: usize,
    /// Working out one constant of a step.
    pub write_constant: usize,
    /// Working out and preparing one entry of a matrix, for each byte of a symbol squared.
    pub write_entry: usize,
    /// Estimating the lists that could compute a map.
    pub estimate: usize,
    /// What each input and output adds to that.
    pub estimate_row: usize,
}

/// The overheads that planning assumes.
pub const OVERHEADS: Overheads = Overheads {
    start_list: 300,
    start_step: 160,
    fetch_constant: 4,
    write_list: 12_000,
    write_step: 900,
    write_constant: 24,
    write_entry: 8,
    estimate: 7000,
    estimate_row: 500,
};
