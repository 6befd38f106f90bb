//! The calls that take a whole stripe, and a list of the shards that are missing.

use rs_core::Error;
use smallvec::smallvec;

use crate::{
    buffers::{Buffers, List},
    code::{Code, expect_count, on_codec},
    pointers::{Out, list, required},
    report::{self, Report},
    status::{Result, Status, Verdict, guard},
};

/// The arguments that these calls share. The list of shards has the code's count.
struct Stripe<'a> {
    code: &'a Code,
    shards: &'a [*mut u8],
    len: usize,
    missing: &'a [usize],
}

impl<'a> Stripe<'a> {
    /// # Safety
    /// The contract holds for `'a`. The shards can be written if the result is asked to lend them so.
    #[inline]
    unsafe fn new(
        code: Option<&'a Code>,
        (shards, count): (*const *mut u8, usize),
        len: usize,
        (missing, missing_count): (*const usize, usize),
    ) -> Result<Self> {
        let code = required(code, "code")?;
        expect_count(on_codec!(code, codec => codec.total_shards()), count)?;
        // SAFETY: by the contract the lists have these counts.
        let (shards, missing) =
            unsafe { (list(shards, count, "shards")?, list(missing, missing_count, "missing")?) };
        Ok(Self { code, shards, len, missing })
    }

    /// The indices of the shards that are not missing.
    #[inline]
    fn present(&self) -> Result<List<usize>> {
        let limit = self.shards.len();
        let mut is_missing: List<bool> = smallvec![false; limit];
        for &index in self.missing {
            let flag = is_missing.get_mut(index).ok_or(Error::IndexOutOfRange { index, limit })?;
            if std::mem::replace(flag, true) {
                return Err(Error::RepeatedIndex { index }.into());
            }
        }
        Ok((0..limit).filter(|&index| !is_missing[index]).collect())
    }

    /// Lends the shards `read` and the shards `written`. Any other goes unchecked.
    #[inline]
    fn lend<T>(
        self,
        read: &[usize],
        written: &[usize],
        call: impl FnOnce(&[&[u8]], &mut [&mut [u8]]) -> std::result::Result<T, Error>,
    ) -> Result<T> {
        let inputs: List<_> = read.iter().map(|&index| self.shards[index].cast_const()).collect();
        let outputs: List<_> = written.iter().map(|&index| self.shards[index]).collect();
        let name = |at: usize| {
            let index = read.get(at).unwrap_or_else(|| &written[at - read.len()]);
            format!("shards[{index}]")
        };
        // SAFETY: `new` was promised that each shard is null or has `len` bytes, and `self` is consumed,
        // so they are lent only once.
        let buffers = unsafe { Buffers::new(&inputs, &outputs, self.len, name) }?;
        let (inputs, mut outputs) = buffers.slices();
        Ok(call(&inputs, &mut outputs)?)
    }

    /// Lends every shard to be read, with an empty one for each that is missing.
    #[inline]
    fn read<T>(self, call: impl FnOnce(&[&[u8]]) -> std::result::Result<T, Error>) -> Result<T> {
        let (present, count) = (self.present()?, self.shards.len());
        self.lend(&present, &[], |inputs, _| {
            let mut shards: List<&[u8]> = smallvec![&[][..]; count];
            present.iter().zip(inputs).for_each(|(&index, input)| shards[index] = input);
            call(&shards)
        })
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
            unsafe { Stripe::new(code, (shards.cast(), count), len, (missing, missing_count)) }?;
        let found =
            stripe.read(|shards| on_codec!(code, codec => codec.verify(shards, missing)))?;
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
            unsafe { Stripe::new(code, (shards, count), len, (missing, missing_count)) }?;
        let present = stripe.present()?;
        let wanted: List<usize> =
            missing.iter().copied().filter(|&index| !shards[index].is_null()).collect();
        stripe.lend(&present, &wanted, |inputs, outputs| {
            // A plan, unlike `recover`, borrows its sources only to read them.
            let plan = on_codec!(code, codec => codec.plan_repair(&present, &wanted, 0))?;
            let input = |source: &usize| inputs[present.partition_point(|index| index < source)];
            let sources: List<&[u8]> = plan.sources().iter().map(input).collect();
            plan.run(&sources, outputs).map(drop)
        })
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
            unsafe { Stripe::new(code, (shards.cast(), count), len, (missing, missing_count)) }?;
        let found =
            stripe.read(|shards| on_codec!(code, codec => codec.locate(shards, missing)))?;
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
        let stripe @ Stripe { code, missing, .. } =
            unsafe { Stripe::new(code, (shards, count), len, (missing, missing_count)) }?;
        let all: List<usize> = (0..count).collect();
        let found = stripe.lend(
            &[],
            &all,
            |_, shards| on_codec!(code, codec => codec.correct(shards, missing)),
        )?;
        report.write(report::export(&found));
        Ok(())
    })
}
