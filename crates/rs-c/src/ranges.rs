//! Ranges of shards: where to cut them, and correcting around those that are lost.

use rs_core::Codec;

use crate::{
    buffers::{Buffers, in_lists},
    code::{Code, expect_count},
    pointers::{Out, list, list_up_to, required},
    report::{self, Report},
    status::{Status, guard},
};

/// A terabyte of 4 KiB blocks, every one of them listed. A longer list is refused before it is read.
const MOST_RANGES: usize = 1 << 28;

/// `rs_core_range`.
#[repr(C)]
pub struct Range {
    pub start: usize,
    pub end: usize,
}

/// `rs_core_loss`.
#[repr(C)]
pub struct Loss {
    pub shard: usize,
    pub start: usize,
    pub end: usize,
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_aligned_range(
    code: Option<&Code>,
    start: usize,
    end: usize,
    len: usize,
    range: Out<Range>,
) -> Status {
    guard(|| {
        let aligned = required(code, "code")?.aligned_range(start..end, len);
        required(range, "range")?.write(Range { start: aligned.start, end: aligned.end });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_correct_ranges(
    code: Option<&Code>,
    shards: *const *mut u8,
    count: usize,
    len: usize,
    lost: *const Loss,
    lost_count: usize,
    report: Out<*mut Report>,
) -> Status {
    guard(|| {
        let (code, report) = (required(code, "code")?, required(report, "report")?);
        expect_count(code.total_shards(), count)?;
        // SAFETY: by the contract the lists have these counts, and every shard `len` bytes to write.
        let (lost, buffers) = unsafe {
            let lost = list_up_to(MOST_RANGES, lost, lost_count, "lost")?;
            let shards = list(shards, count, "shards")?;
            (lost, Buffers::new(&[], shards, len, in_lists("", 0, "shards"))?)
        };
        let lost: Vec<_> = lost.iter().map(|loss| (loss.shard, loss.start..loss.end)).collect();
        let found = buffers.lend(|_, shards| code.correct_ranges(shards, &lost))?;
        report.write(report::export(&found));
        Ok(())
    })
}
