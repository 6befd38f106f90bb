//! Linear algebra on a program's values, which writes an operation only where one is needed.

use gf_kernels::compiled::{FIELD, Op, Program, Value};

pub const fn mul(a: u8, b: u8) -> u8 {
    FIELD.mul(a as u16, b as u16) as u8
}

pub const fn div(a: u8, b: u8) -> u8 {
    FIELD.div(a as u16, b as u16) as u8
}

/// A value times a factor that has not been applied yet. Factors merge with those of later operations, so
/// most of a layout's weights cost nothing.
#[derive(Clone, Copy)]
pub struct Term {
    factor: u8,
    value: Value,
}

impl Term {
    pub const ZERO: Self = Self { factor: 0, value: 0 };

    pub const fn times(self, c: u8) -> Self {
        Self { factor: mul(self.factor, c), value: self.value }
    }
}

/// A program that is being written.
pub struct Circuit(Program);

impl Circuit {
    pub const NEW: Self = Self(Program::EMPTY);

    pub const fn load(&mut self, input: usize) -> Term {
        Term { factor: 1, value: self.0.push(Op::Load(input)) }
    }

    /// The same term, with the factor 1 unless it is zero.
    pub const fn settle(&mut self, x: Term) -> Term {
        match x.factor {
            0 | 1 => x,
            c => Term { factor: 1, value: self.0.push(Op::Mul(c, x.value)) },
        }
    }

    pub const fn store(&mut self, output: usize, x: Term) {
        assert!(x.factor != 0, "every parity shard depends on the data");
        let value = self.settle(x).value;
        self.0.push(Op::Store(output, value));
    }

    pub const fn add(&mut self, a: Term, b: Term) -> Term {
        let (factor, op) = match (a.factor, b.factor) {
            (0, _) => return b,
            (_, 0) => return a,
            (x, y) if a.value == b.value => return Term { factor: x ^ y, value: a.value },
            (x, y) if x == y => (x, Op::Add(a.value, b.value)),
            (x, 1) => (1, Op::MulAdd(b.value, x, a.value)),
            (x, y) => (x, Op::MulAdd(a.value, div(y, x), b.value)),
        };
        Term { factor, value: self.0.push(op) }
    }

    pub const fn finish(&self) -> Program {
        self.0.pruned()
    }
}
