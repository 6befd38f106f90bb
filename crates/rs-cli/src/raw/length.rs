//! How long raw shards should be, when nothing records it and the files differ.
//!
//! Files are cut short far more often than they grow, and often many at one length: a size limit, or
//! a copy that was stopped. So the longer files are believed wherever there are enough of them.

use itertools::Itertools;

use super::shards::Reading;
use crate::escape::shown;
use crate::medium::Medium;

/// Fewer bytes than a sector past the others' end are more likely a stray write than lost content.
const STRAY_LEN: u64 = 512;

/// The greatest length on which k files agree. Empty files have no say unless all are empty.
pub fn settle(reading: &Reading) -> u64 {
    let lens = reading.present().map(|(_, file)| file.len()).sorted().rev().collect_vec();
    let (k, longest) = (reading.data_shards, lens.first().copied().unwrap_or(0));
    if reading.short_data {
        return longest;
    }
    let mut votes = lens.iter().copied().filter(|&len| len > 0).dedup_with_count();
    let agreed = votes.clone().find(|&(count, _)| count >= k);
    // Failing that, stray writes to some files and cuts in others may have left k that reach it.
    let reached = || {
        let (_, len) = votes.find(|&(count, _)| count > 1)?;
        (lens.get(k - 1) >= Some(&len) && longest - len < STRAY_LEN).then_some(len)
    };
    agreed.map(|(_, len)| len).or_else(reached).unwrap_or(longest)
}

/// Why the files' lengths alone put a set beyond repair, if they do.
pub fn disagreement(reading: &Reading) -> Option<String> {
    let lens = reading.present().map(|(_, file)| file.len());
    let (least, most) = lens.clone().minmax().into_option()?;
    let (k, len) = (reading.data_shards, reading.shard_len());
    (!reading.short_data && lens.filter(|&found| found >= len).count() < k && least < most).then(
        || format!("the shards are from {least} to {most} bytes long, and no {k} of them agree"),
    )
}

/// Why it may be wrong to bring every shard to the settled length.
pub fn doubt(reading: &Reading) -> Option<String> {
    let len = reading.shard_len();
    if len == 0 {
        let cause = "every shard is empty, as after a crash before they were flushed";
        return Some(format!("{cause}; --force accepts that they hold nothing"));
    }
    doubt_cutting(reading, len).or_else(|| doubt_extending(reading, len))
}

fn doubt_cutting(reading: &Reading, len: u64) -> Option<String> {
    let longer =
        reading.present().map(|(_, file)| file).filter(|file| file.len() > len).collect_vec();
    let lacking = reading.files.len() - reading.present().filter(|(_, f)| f.len() >= len).count();
    // Two files that end together vouch for each other.
    let are_accidents = longer.iter().map(|file| file.len()).all_unique()
        && 2 * longer.len() + lacking <= reading.parity_shards();
    let is_harmless = |file: &&Medium| {
        let content = content_past(file, len);
        content == 0 && file.len() - len < STRAY_LEN || are_accidents && content < STRAY_LEN
    };
    let file = longer.iter().find(|file| !is_harmless(file))?;
    Some(format!(
        "{} would be cut from {} to {len} bytes on the word of shorter files, which may themselves \
         have been cut short; --force cuts it",
        shown(file.path()),
        file.len()
    ))
}

/// With just k files at the full length, nothing checks their last bytes.
fn doubt_extending(reading: &Reading, len: u64) -> Option<String> {
    let k = reading.data_shards;
    let (full, short): (Vec<_>, Vec<_>) = reading.present().partition(|(_, f)| f.len() >= len);
    let short = short.iter().map(|(_, file)| file.len()).filter(|&len| len > 0);
    let (votes, common) = short.sorted().dedup_with_count().max()?;
    let may_have_grown = k == 1 || len - common < STRAY_LEN;
    (!reading.short_data && full.len() == k && votes > k && may_have_grown).then(|| {
        format!(
            "{votes} shards end at {common} bytes, and nothing confirms what the others hold past \
             that. If it was appended by accident, use --distrust {}; --force extends the short ones",
            full.iter().map(|(index, _)| index).join(",")
        )
    })
}

/// How many bytes past `offset` are not known to be zero, counted as far as [`STRAY_LEN`].
fn content_past(file: &Medium, offset: u64) -> u64 {
    let (mut buffer, mut count) = (vec![0; 64 << 10], 0);
    for offset in (offset..file.len()).step_by(buffer.len()) {
        let gaps = file.read_at(offset, &mut buffer);
        count +=
            (buffer.iter().filter(|&&byte| byte != 0).count() + gaps.end - gaps.filled()) as u64;
        if count >= STRAY_LEN {
            break;
        }
    }
    count
}
