//! Shards from C, checked so that they can be borrowed as slices.

use std::slice;

use crate::{
    pointers::null,
    room::Room,
    status::{Failure, Result, Status},
};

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
    #[inline(always)]
    pub unsafe fn new(
        inputs: &'a [*const u8],
        outputs: &'a [*mut u8],
        len: usize,
        name: impl Fn(usize) -> String,
    ) -> Result<Self> {
        let buffers = || Self { inputs, outputs, len };
        if !buffers().ascend() {
            buffers().check(name)?;
        }
        Ok(buffers())
    }

    /// Calls `call` with the inputs and the outputs.
    #[inline(always)]
    pub fn lend<R>(self, call: impl FnOnce(&[&[u8]], &mut [&mut [u8]]) -> R) -> R {
        let Self { inputs, outputs, len } = self;
        let read = |&input: &*const u8| {
            // SAFETY: unless it is empty, `new` found that the input is not null and that no output
            // overlaps it.
            if len == 0 { &[] } else { unsafe { slice::from_raw_parts(input, len) } }
        };
        let write = |&output: &*mut u8| {
            // SAFETY: unless it is empty, `new` found that the output is not null and overlaps no other
            // shard. `self` is consumed, so this is the only reference to it.
            if len == 0 { &mut [] } else { unsafe { slice::from_raw_parts_mut(output, len) } }
        };
        let (mut input_room, mut output_room) = (Room::new(), Room::new());
        call(input_room.fill(inputs.iter().map(read)), output_room.fill(outputs.iter().map(write)))
    }

    fn address(&self, at: usize) -> usize {
        let output = || self.outputs[at - self.inputs.len()].addr();
        self.inputs.get(at).map_or_else(output, |input| input.addr())
    }

    /// Whether a slice can start here: it is not at null, and ends within memory.
    fn can_start_at(&self, address: usize) -> bool {
        address.wrapping_sub(1) < usize::MAX - self.len && isize::try_from(self.len).is_ok()
    }

    /// Whether each shard lies past the one before, as in a stripe that is one block, and so all are sound.
    /// Encoding a small stripe can take under 200 ns, and comparing pairs would add a twentieth to that.
    #[inline(always)]
    fn ascend(&self) -> bool {
        let pass = |end, start: usize| start.checked_add(self.len).filter(|_| start >= end);
        let end = self.inputs.iter().try_fold(1, |end, input| pass(end, input.addr()));
        let end =
            end.and_then(|end| self.outputs.iter().try_fold(end, |end, at| pass(end, at.addr())));
        end.is_some() && isize::try_from(self.len).is_ok()
    }

    /// Whether the shards are few, and sound.
    fn few_and_apart(&self) -> bool {
        let Self { inputs, outputs, len } = *self;
        let clear_of_earlier = |(at, output): (usize, &*mut u8)| {
            let apart = |address: usize| address.abs_diff(output.addr()) >= len;
            self.can_start_at(output.addr())
                && inputs.iter().all(|input| apart(input.addr()))
                && outputs[..at].iter().all(|other| apart(other.addr()))
        };
        outputs.len().saturating_mul(inputs.len() + outputs.len()) <= FEW_PAIRS
            && inputs.iter().all(|input| self.can_start_at(input.addr()))
            && outputs.iter().enumerate().all(clear_of_earlier)
    }

    #[inline(never)]
    fn check(self, name: impl Fn(usize) -> String) -> Result {
        if self.len == 0 || self.few_and_apart() { Ok(()) } else { self.check_by_sorting(&name) }
    }

    #[inline(never)]
    fn check_by_sorting(&self, name: &dyn Fn(usize) -> String) -> Result {
        let mut room = Room::new();
        let count = self.inputs.len() + self.outputs.len();
        let shards = room.fill((0..count).map(|at| (self.address(at), at)));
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
