//! What the lengths of raw shards say against a decoding.

use itertools::Itertools;

use super::shards::{Reading, STRAY_LEN};
use crate::disk::medium::Medium;
use crate::escape::shown;
use crate::problem::{Problem, Remedy};

/// Why the files' lengths alone put a set beyond repair, if they do.
pub fn disagreement(reading: &Reading) -> Option<Problem> {
    let lens = reading.present().map(|(_, file)| file.len());
    let (least, most) = lens.clone().minmax().into_option()?;
    let (k, len) = (reading.data_shards, reading.shard_len());
    (!reading.short_data && lens.filter(|&found| found >= len).count() < k && least < most).then(
        || {
            Problem::new(format!(
                "the shards are from {least} to {most} bytes long, and no {k} of them agree"
            ))
        },
    )
}

/// Why it may be wrong to bring every shard to the settled length.
pub fn doubt(reading: &Reading) -> Option<Problem> {
    let len = reading.shard_len();
    if len == 0 {
        let cause = "every shard is empty, as after a crash before they were flushed";
        return (!reading.is_known_empty).then(|| Problem::new(cause));
    }
    doubt_cutting(reading, len).or_else(|| doubt_extending(reading, len))
}

fn doubt_cutting(reading: &Reading, len: u64) -> Option<Problem> {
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
    Some(Problem::new(format!(
        "{} would be cut from {} to {len} bytes on the word of shorter files, which may themselves \
         have been cut short",
        shown(file.path()),
        file.len()
    )))
}

/// With just k files at the full length, nothing checks their last bytes.
fn doubt_extending(reading: &Reading, len: u64) -> Option<Problem> {
    let k = reading.data_shards;
    let (full, short): (Vec<_>, Vec<_>) = reading.present().partition(|(_, f)| f.len() >= len);
    let short = short.iter().map(|(_, file)| file.len()).filter(|&len| len > 0);
    let (votes, common) = short.sorted().dedup_with_count().max()?;
    let may_have_grown = k == 1 || len - common < STRAY_LEN;
    (!reading.short_data && full.len() == k && votes > k && may_have_grown).then(|| {
        let cause = format!(
            "{votes} shards end at {common} bytes, and nothing confirms what the others hold past \
             that, so it may have been appended by accident"
        );
        let shards = full.iter().map(|(index, _)| *index).collect();
        Problem::new(cause).with(Remedy::Distrust { shards })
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
