//! A list of operations on one vector of each row, written and checked in `const fn`s.

/// The most operations in a program. Past this, a loop outgrows the processor's cache of instructions.
pub const MAX_OPS: usize = 768;

/// The result of an operation, named by that operation's place in its program.
pub type Value = usize;

/// One operation.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Reads this input.
    Load(usize),
    /// Gives this output a value. It has no result.
    Store(usize, Value),
    /// a + b.
    Add(Value, Value),
    /// c · x.
    Mul(u8, Value),
    /// a + c · x.
    MulAdd(Value, u8, Value),
}

impl Op {
    /// The values that it reads. One that reads a single value has it twice.
    pub(crate) const fn reads(self) -> Option<[Value; 2]> {
        match self {
            Self::Load(_) => None,
            Self::Store(_, x) | Self::Mul(_, x) => Some([x, x]),
            Self::Add(a, x) | Self::MulAdd(a, _, x) => Some([a, x]),
        }
    }
}

/// Operations, in the order in which they run.
#[derive(Clone, Copy, Debug)]
pub struct Program {
    ops: [Op; MAX_OPS],
    /// It counts the operations that did not fit, too.
    len: usize,
}

impl Program {
    /// No operations. A backend never chooses it.
    pub const EMPTY: Self = Self { ops: [Op::Load(0); MAX_OPS], len: 0 };

    /// Adds an operation, and gives its result.
    pub const fn push(&mut self, op: Op) -> Value {
        if self.len < MAX_OPS {
            self.ops[self.len] = op;
        }
        self.len += 1;
        self.len - 1
    }

    /// The operations, or none if they did not all fit.
    pub const fn ops(&self) -> &[Op] {
        self.ops.split_at(if self.len <= MAX_OPS { self.len } else { 0 }).0
    }

    /// The same program, without the operations that no output needs.
    #[must_use]
    pub const fn pruned(&self) -> Self {
        let (ops, mut needed) = (self.ops(), [false; MAX_OPS]);
        let mut i = ops.len();
        while i > 0 {
            i -= 1;
            needed[i] |= matches!(ops[i], Op::Store(..));
            if let (true, Some([a, x])) = (needed[i], ops[i].reads()) {
                (needed[a], needed[x]) = (true, true);
            }
        }
        let (mut pruned, mut moved) = (Self::EMPTY, [0; MAX_OPS]);
        while i < ops.len() {
            if needed[i] {
                moved[i] = pruned.push(match ops[i] {
                    Op::Load(input) => Op::Load(input),
                    Op::Store(output, x) => Op::Store(output, moved[x]),
                    Op::Add(a, b) => Op::Add(moved[a], moved[b]),
                    Op::Mul(c, x) => Op::Mul(c, moved[x]),
                    Op::MulAdd(a, c, x) => Op::MulAdd(moved[a], c, moved[x]),
                });
            }
            i += 1;
        }
        pruned
    }

    /// Whether it reads only values that it has made and inputs that exist, and writes each output once.
    /// That makes it safe to run.
    pub const fn is_sound(&self, inputs: usize, outputs: usize) -> bool {
        let (ops, mut written, mut stores, mut i) = (self.ops(), [false; MAX_OPS], 0, 0);
        while i < ops.len() {
            if let Some([a, x]) = ops[i].reads()
                && (a >= i
                    || x >= i
                    || matches!(ops[a], Op::Store(..))
                    || matches!(ops[x], Op::Store(..)))
            {
                return false;
            }
            match ops[i] {
                Op::Load(input) if input >= inputs => return false,
                Op::Store(row, _) if row >= outputs || row >= MAX_OPS || written[row] => {
                    return false;
                }
                Op::Store(row, _) => (written[row], stores) = (true, stores + 1),
                _ => {}
            }
            i += 1;
        }
        stores == outputs
    }

    /// Its vector instructions, given those that it takes to make a value an `operand`, which is done once,
    /// and to `multiply` an operand. Any other operation is one.
    pub const fn cost(&self, operand: usize, multiply: usize) -> usize {
        let (ops, mut is_operand, mut cost, mut i) = (self.ops(), [false; MAX_OPS], 0, 0);
        while i < ops.len() {
            cost += !matches!(ops[i], Op::Mul(..)) as usize;
            if let Op::Mul(_, x) | Op::MulAdd(_, _, x) = ops[i] {
                cost += multiply + if is_operand[x] { 0 } else { operand };
                is_operand[x] = true;
            }
            i += 1;
        }
        cost
    }

    /// How many of its operations multiply.
    pub const fn multiplications(&self) -> usize {
        self.cost(0, 1) - self.cost(0, 0)
    }

    /// The most values that it holds at one time.
    pub const fn peak(&self) -> usize {
        let (ops, mut is_held, mut held, mut peak) = (self.ops(), [false; MAX_OPS], 0, 0);
        let mut i = ops.len();
        while i > 0 {
            i -= 1;
            held -= is_held[i] as usize;
            if let Some([a, x]) = ops[i].reads() {
                held += !is_held[a] as usize + (a != x && !is_held[x]) as usize;
                (is_held[a], is_held[x]) = (true, true);
            }
            peak = if held > peak { held } else { peak };
        }
        peak
    }
}
