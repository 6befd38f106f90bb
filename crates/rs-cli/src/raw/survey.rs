//! One pass over raw shards: read a window of each, decode it, and note what was wrong.

use std::hash::Hasher;
use std::ops::Range;

use anyhow::Result;
use itertools::Itertools;
use rs_core::{Error, Layout, Reach, ReedSolomon};
use twox_hash::XxHash3_64;

use super::shards::Shards;
use crate::format::MAX_STRIPE_LEN;
use crate::medium::Gaps;
use crate::progress;
use crate::report::{Findings, Shard};

const MAX_WINDOW: usize = 256 << 10;

pub struct Survey {
    pub findings: Findings,
    /// How many bytes the decoder changed; `u64::MAX` if the parity disagreed beyond its reach.
    pub wrong_bytes: u64,
    /// A hash of each shard as it was read.
    pub received: Vec<u64>,
    /// A hash of each shard as it should be.
    pub mended: Vec<u64>,
}

/// Hands each mended window to `sink`. Stops once `wrong_bytes` reaches `give_up_at`, if given.
pub fn run(
    shards: &mut Shards,
    action: &'static str,
    give_up_at: Option<u64>,
    mut sink: impl FnMut(&[Vec<u8>]) -> Result<()>,
) -> Result<Survey> {
    let (code, total, len) = (shards.code()?, shards.files.len(), shards.len);
    let mut findings = Findings::new(code.data_shards(), code.parity_shards(), shards.layout, len);
    for (index, file) in shards.files.iter().enumerate() {
        let len = file.medium.as_ref().map(|medium| medium.len());
        findings.shards.push(Shard::new(index, Some(file.path.clone()), len));
    }
    findings.require_enough_shards();
    let mut survey = Survey { findings, wrong_bytes: 0, received: Vec::new(), mended: Vec::new() };
    if survey.findings.hopeless.is_some() {
        return Ok(survey);
    }

    // Windows are of even size, since a short last one would starve the joint view of columns.
    let windows = len.div_ceil(MAX_WINDOW.min(MAX_STRIPE_LEN / total) as u64);
    let window_len = len.div_ceil(windows.max(1)).max(1) as usize;
    let mut window = vec![vec![0; window_len]; total];
    let mut received = vec![XxHash3_64::new(); total];
    let mut mended = received.clone();
    let bar = progress::bar(action, Some(len.saturating_mul(total as u64)));
    for offset in (0..len).step_by(window_len) {
        let width = (len - offset).min(window_len as u64) as usize;
        let mut gaps = Vec::with_capacity(total);
        for (index, (file, buffer)) in shards.files.iter_mut().zip(&mut window).enumerate() {
            buffer.truncate(width);
            gaps.push(match &mut file.medium {
                Some(medium) => medium.read_at(offset, buffer),
                None => Gaps { end: 0, unreadable: Vec::new() },
            });
            survey.findings.shards[index].note_unreadable(offset, &gaps[index]);
            received[index].write(&buffer[..gaps[index].end]);
        }
        for columns in segments(&gaps, width) {
            let missing = gaps.iter().positions(|gaps| gaps.contains(columns.start)).collect_vec();
            let mut parts = window.iter_mut().map(|part| &mut part[columns.clone()]).collect_vec();
            survey.decode(&code, &mut parts, &missing, offset + columns.start as u64);
        }
        if give_up_at.is_some_and(|limit| survey.wrong_bytes >= limit) {
            break;
        }
        mended.iter_mut().zip(&window).for_each(|(hasher, buffer)| hasher.write(buffer));
        sink(&window)?;
        bar.inc((width * total) as u64);
    }
    survey.received = received.iter().map(Hasher::finish).collect();
    survey.mended = mended.iter().map(Hasher::finish).collect();
    Ok(survey)
}

/// Cuts a window into runs of columns that lack the same shards, so that a short or unreadable
/// shard is an erasure only where it has to be.
fn segments(gaps: &[Gaps], width: usize) -> impl Iterator<Item = Range<usize>> {
    let edges = gaps.iter().flat_map(|gaps| {
        gaps.unreadable.iter().flat_map(|range| [range.start, range.end]).chain([gaps.end])
    });
    edges.chain([0, width]).sorted().dedup().tuple_windows().map(|(start, end)| start..end)
}

impl Survey {
    fn decode(&mut self, code: &ReedSolomon, parts: &mut [&mut [u8]], missing: &[usize], at: u64) {
        let (findings, width) = (&mut self.findings, parts[0].len());
        match code.correct(parts, missing) {
            Ok(report) => {
                if report.spare_checks() == 0 {
                    findings.unchecked.push_at(at, 0..width);
                }
                findings.joint |= report.used_joint_view();
                for damage in report.damage() {
                    findings.shards[damage.shard].corrupt.push_at(at, damage.span.clone());
                    self.wrong_bytes = self.wrong_bytes.saturating_add(damage.symbols as u64);
                }
            }
            Err(Error::TooManyMissing { .. }) => {
                findings.lost.push_at(at, 0..width);
                let cause = "too many shards are missing, short or unreadable in the same place";
                findings.hopeless.get_or_insert_with(|| cause.into());
            }
            Err(_) => {
                findings.lost.push_at(at, 0..width);
                let spare = code.parity_shards() - missing.len();
                findings.hopeless.get_or_insert_with(|| disagreement(code, spare));
                self.wrong_bytes = u64::MAX;
            }
        }
    }
}

fn disagreement(code: &ReedSolomon, spare: usize) -> String {
    let may_go_further = code.reach() != Reach::Joint;
    let advice = if spare == 1 {
        "one spare shard can show that but not say which is wrong"
    } else if may_go_further && code.layout() == Some(Layout::IsalRs) {
        "in this layout only --joint can say which are wrong"
    } else if may_go_further && spare > 2 {
        "too many are wrong to tell which; --joint tries further"
    } else {
        "too many are wrong to tell which"
    };
    format!("the shards disagree with their parity, and {advice}. Check -k, -m and the order too")
}
