//! Shards from C, checked so that they can be borrowed as slices.

use std::slice;

use smallvec::SmallVec;

use crate::{
    pointers::null,
    status::{Failure, Result, Status},
};

/// The shards of most calls, with no allocation.
pub type List<T> = SmallVec<[T; 32]>;

/// Up to this many pairs of an output and a shard, comparing each is quicker than sorting.
const FEW_PAIRS: usize = 256;

/// The shards of one call, each of `len` bytes. None is null, and no output overlaps another shard.
pub struct Buffers<'a> {
    inputs: &'a [*const u8],
    outputs: &'a [*mut u8],
    len: usize,
}

impl<'a> Buffers<'a> {
    /// `name` says what the caller knows a shard as, from its place among the inputs and then the
    /// outputs.
    ///
    /// # Safety
    /// Each pointer is null or points to `len` bytes. For `'a`, nobody else writes the inputs or touches
    /// the outputs.
    #[inline]
    pub unsafe fn new(
        inputs: &'a [*const u8],
        outputs: &'a [*mut u8],
        len: usize,
        name: impl Fn(usize) -> String,
    ) -> Result<Self> {
        let buffers = Self { inputs, outputs, len };
        if len > 0 && !buffers.plainly_sound() {
            buffers.check(&name)?;
        }
        Ok(buffers)
    }

    /// The inputs and the outputs.
    #[inline]
    pub fn slices(self) -> (List<&'a [u8]>, List<&'a mut [u8]>) {
        let Self { inputs, outputs, len } = self;
        if len == 0 {
            let (inputs, outputs) = (inputs.iter(), outputs.iter());
            return (inputs.map(|_| &[][..]).collect(), outputs.map(|_| &mut [][..]).collect());
        }
        // SAFETY: `new` found that the input is not null and that no output overlaps it.
        let read = |&input: &*const u8| unsafe { slice::from_raw_parts(input, len) };
        // SAFETY: `new` found that the output is not null and overlaps no other shard, and `self` is
        // consumed, so this is the only reference to it.
        let write = |&output: &*mut u8| unsafe { slice::from_raw_parts_mut(output, len) };
        (inputs.iter().map(read).collect(), outputs.iter().map(write).collect())
    }

    fn addresses(&self) -> impl Iterator<Item = usize> {
        let outputs = self.outputs.iter().map(|output| output.addr());
        self.inputs.iter().map(|input| input.addr()).chain(outputs)
    }

    /// Whether a slice can start here: it is not at null, and ends within memory.
    fn can_start_at(&self, address: usize) -> bool {
        address != 0 && address.checked_add(self.len).is_some() && isize::try_from(self.len).is_ok()
    }

    /// [`check`](Self::check) for a small stripe, whose whole encoding can take under 200 ns.
    #[inline]
    fn plainly_sound(&self) -> bool {
        let Self { inputs, outputs, len } = *self;
        let clear_of_earlier = |(at, output): (usize, &*mut u8)| {
            let apart = |address: usize| address.abs_diff(output.addr()) >= len;
            inputs.iter().all(|input| apart(input.addr()))
                && outputs[..at].iter().all(|other| apart(other.addr()))
        };
        outputs.len().saturating_mul(inputs.len() + outputs.len()) <= FEW_PAIRS
            && self.addresses().all(|address| self.can_start_at(address))
            && outputs.iter().enumerate().all(clear_of_earlier)
    }

    fn check(&self, name: &dyn Fn(usize) -> String) -> Result {
        let mut shards: SmallVec<[(usize, usize); 256]> = self.addresses().zip(0..).collect();
        if let Some(&(address, at)) = shards.iter().find(|shard| !self.can_start_at(shard.0)) {
            return Err(if address == 0 { null(name(at)) } else { self.too_long(name(at)) });
        }
        // The shards are equally long, so an output that overlaps any overlaps one next to it in memory.
        shards.sort_unstable();
        let clash = shards
            .array_windows()
            .find(|[(low, a), (high, b)]| high - low < self.len && *a.max(b) >= self.inputs.len());
        clash.map_or(Ok(()), |&[(_, a), (_, b)]| {
            let (output, other) = (name(a.max(b)), name(a.min(b)));
            Err(Status::Overlap.because(format_args!("{output} overlaps {other}")))
        })
    }

    fn too_long(&self, name: String) -> Failure {
        let len = self.len;
        Status::BadLength
            .because(format_args!("{name} cannot be {len} bytes long: memory ends first"))
    }
}

/// Names each shard of a call whose `count` inputs and whose outputs are two lists.
pub fn in_lists(inputs: &str, count: usize, outputs: &str) -> impl Fn(usize) -> String {
    move |at| match at.checked_sub(count) {
        None => format!("{inputs}[{at}]"),
        Some(at) => format!("{outputs}[{at}]"),
    }
}
