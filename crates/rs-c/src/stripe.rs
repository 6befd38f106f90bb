//! The calls that take a whole stripe, and a list of the shards that are missing.

use std::ptr;

use rs_core::{Codec, Error};

use crate::{
    buffers::{Buffers, in_lists},
    code::{Code, expect_count},
    pointers::{Out, list, required},
    report::{self, Report},
    room::Room,
    status::{Result, Status, Verdict, guard},
};

/// The arguments that these calls share. The list of shards has the code's count.
struct Stripe<'a> {
    code: &'a Code,
    shards: &'a [*const u8],
    len: usize,
    missing: &'a [usize],
}

impl<'a> Stripe<'a> {
    /// # Safety
    /// The contract holds for `'a`. The shards can be written if the result is asked to lend them so.
    #[inline(always)]
    unsafe fn new(
        code: Option<&'a Code>,
        (shards, count): (*const *const u8, usize),
        len: usize,
        (missing, missing_count): (*const usize, usize),
    ) -> Result<Self> {
        let code = required(code, "code")?;
        expect_count(code.total_shards(), count)?;
        // SAFETY: by the contract the lists have these counts.
        let (shards, missing) =
            unsafe { (list(shards, count, "shards")?, list(missing, missing_count, "missing")?) };
        let limit = code.parity_shards();
        // One local group can rebuild its own shard. The calls that need more refuse it themselves.
        let may_be_a_group = code.group_of(0).is_some() && missing_count < count;
        if missing_count > limit && !may_be_a_group {
            return Err(Error::TooManyMissing { missing: missing_count, limit }.into());
        }
        Ok(Self { code, shards, len, missing })
    }

    /// Lends the whole stripe to be read, and the missing shards `written`, which are distinct.
    ///
    /// A codec ignores what the list has for a missing shard, so a present one takes its place there. It
    /// also refuses a bad `missing` before it reads anything.
    #[inline(always)]
    fn lend<T>(
        self,
        written: &[usize],
        call: impl FnOnce(&[&[u8]], &mut [&mut [u8]]) -> std::result::Result<T, Error>,
    ) -> Result<T> {
        let Self { shards, len, missing, .. } = self;
        let (mut input_room, mut output_room) = (Room::new(), Room::new());
        let outputs = output_room.fill(written.iter().map(|&index| shards[index].cast_mut()));
        let (mut inputs, mut filler) = (shards, 0);
        if !missing.is_empty() {
            let filled = input_room.fill(shards.iter().copied());
            let places = || missing.iter().copied().filter(|&index| index < shards.len());
            places().for_each(|index| filled[index] = ptr::null());
            filler = filled.iter().position(|input| !input.is_null()).unwrap_or(0);
            places().for_each(|index| filled[index] = shards[filler]);
            inputs = filled;
        }
        let name = |at: usize| {
            let input = if missing.contains(&at) { filler } else { at };
            format!("shards[{}]", at.checked_sub(shards.len()).map_or(input, |at| written[at]))
        };
        // SAFETY: `new` was promised that each shard is null or has `len` bytes, and `self` is consumed,
        // so they are lent only once.
        Ok(unsafe { Buffers::new(inputs, outputs, len, name) }?.lend(call)?)
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_verify(
    code: Option<&Code>,
    shards: *const *const u8,
    count: usize,
    len: usize,
    missing: *const usize,
    missing_count: usize,
    verdict: Out<Verdict>,
) -> Status {
    guard(|| {
        let verdict = required(verdict, "verdict")?;
        // SAFETY: the contract holds for this call, and the shards are only read.
        let stripe @ Stripe { code, missing, .. } =
            unsafe { Stripe::new(code, (shards, count), len, (missing, missing_count)) }?;
        let found = stripe.lend(&[], |shards, _| code.verify(shards, missing))?;
        verdict.write(found.into());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_recover(
    code: Option<&Code>,
    shards: *const *mut u8,
    count: usize,
    len: usize,
    missing: *const usize,
    missing_count: usize,
) -> Status {
    guard(|| {
        // SAFETY: the contract holds for this call, and lets it write the missing shards.
        let stripe @ Stripe { code, shards, missing, .. } =
            unsafe { Stripe::new(code, (shards.cast(), count), len, (missing, missing_count)) }?;
        let has_buffer = |&index: &usize| shards.get(index).is_some_and(|shard| !shard.is_null());
        let mut room = Room::new();
        let wanted = room.fill(missing.iter().copied().filter(has_buffer));
        wanted.sort_unstable();
        if let Some(&[index, _]) = wanted.array_windows().find(|[a, b]| a == b) {
            return Err(Error::RepeatedIndex { index }.into());
        }
        stripe.lend(wanted, |shards, outputs| code.recover_into(shards, missing, wanted, outputs))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_locate(
    code: Option<&Code>,
    shards: *const *const u8,
    count: usize,
    len: usize,
    missing: *const usize,
    missing_count: usize,
    report: Out<*mut Report>,
) -> Status {
    guard(|| {
        let report = required(report, "report")?;
        // SAFETY: the contract holds for this call, and the shards are only read.
        let stripe @ Stripe { code, missing, .. } =
            unsafe { Stripe::new(code, (shards, count), len, (missing, missing_count)) }?;
        let found = stripe.lend(&[], |shards, _| code.locate(shards, missing))?;
        report.write(report::export(&found));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_correct(
    code: Option<&Code>,
    shards: *const *mut u8,
    count: usize,
    len: usize,
    missing: *const usize,
    missing_count: usize,
    report: Out<*mut Report>,
) -> Status {
    guard(|| {
        let report = required(report, "report")?;
        // SAFETY: the contract holds for this call, and lets it write every shard.
        let (Stripe { code, missing, .. }, buffers) = unsafe {
            let stripe = Stripe::new(code, (shards.cast(), count), len, (missing, missing_count))?;
            let buffers =
                Buffers::new(&[], list(shards, count, "shards")?, len, in_lists("", 0, "shards"))?;
            (stripe, buffers)
        };
        let found = buffers.lend(|_, shards| code.correct(shards, missing))?;
        report.write(report::export(&found));
        Ok(())
    })
}
