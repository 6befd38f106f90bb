//! Telling wrong options from damage.
//!
//! Sound shards in the wrong order or layout look corrupt, and may even look repairable. A repair
//! would then rewrite them.

use anyhow::{Result, bail};
use itertools::Itertools;
use rs_core::Layout;

use super::shards::{Reading, ShardFile};
use super::survey::{self, Survey};
use crate::escape::shown;
use crate::problem::{Problem, Remedy};

/// Another reading can spare fewer wrong bytes than this by chance.
const MIN_EVIDENCE: u64 = 4;

/// With `accept_doubts`, another reading has to fit exactly to stop a repair.
pub fn rule_out(reading: &Reading, survey: &Survey, accept_doubts: bool) -> Result<()> {
    if survey.wrong_bytes == 0 {
        return Ok(());
    }
    rule_out_swaps(reading, survey)?;
    // Two layouts may share all but a ruined parity shard, and then fit about equally well.
    let limit = match survey.wrong_bytes {
        u64::MAX => u64::MAX,
        wrong if wrong < MIN_EVIDENCE.min(reading.shard_len()) => return Ok(()),
        _ if accept_doubts => 1,
        wrong => wrong.div_ceil(2),
    };
    rule_out_other_layouts(reading, limit)?;
    if let Some(sorted) = in_numeric_order(reading)
        && survey::trial(&sorted, limit).is_some()
    {
        bail!("the shards are out of order: they fit when listed as {}", names(&sorted));
    }
    Ok(())
}

/// Looks for a "corrupt" file that is exactly what another damaged or missing shard should be. A file
/// filled with one byte proves nothing: padding and damage both look like that. Nor does one that is
/// wrong only in its zeros, since sparse shards can differ in just the part that was wiped.
fn rule_out_swaps(reading: &Reading, survey: &Survey) -> Result<()> {
    if survey.outcome.hopeless.is_some() {
        return Ok(());
    }
    let damaged = survey.outcome.damaged().collect_vec();
    for (listed, real) in damaged.iter().cartesian_product(&damaged) {
        let content = &survey.received[listed.index];
        if survey.has_junk[listed.index]
            && content.filler().is_none()
            && *content == survey.mended[real.index]
            && let Some(file) = reading.medium(listed.index)
        {
            let (name, listed, real) = (shown(file.path()), listed.index, real.index);
            let cause = format!(
                "the shards are out of order: {name} is listed as shard {listed}, but holds shard \
                 {real}. Or else it was overwritten"
            );
            bail!(Problem::new(cause).with(Remedy::Distrust { shards: vec![listed] }));
        }
    }
    Ok(())
}

fn rule_out_other_layouts(reading: &Reading, mut limit: u64) -> Result<()> {
    let (given, mut best) = (reading.layout, None);
    for &layout in Layout::ALL.iter().filter(|&&layout| layout != given) {
        if let Some(fit) = survey::trial(&Reading { layout, ..reading.clone() }, limit) {
            (limit, best) = (fit.wrong_bytes, Some(layout));
        }
    }
    match best {
        Some(layout) => {
            let cause = format!("the layout {given} looks wrong");
            bail!(Problem::new(cause).with(Remedy::Layout { layout }))
        }
        None => Ok(()),
    }
}

/// With nothing to check against, only the names can show that a shell has sorted them.
pub fn doubt_order(reading: &Reading) -> Option<Problem> {
    let listed = reading.files.iter().map(|file| file.path.as_deref()?.file_name());
    let listed: Vec<_> = listed.collect::<Option<_>>()?;
    let sorted = in_numeric_order(reading).filter(|_| listed.is_sorted_by(|a, b| a < b))?;
    let digitless = |name: &&std::ffi::OsStr| name.to_string_lossy().replace(char::is_numeric, "");
    listed.iter().map(digitless).all_equal().then(|| {
        Problem::new(format!(
            "no parity is left to confirm the order, and by their numbers the shards go {}",
            names(&sorted)
        ))
    })
}

/// A shell sorts `x.10` before `x.2`. Sorting names by length first undoes that.
fn in_numeric_order<'a>(reading: &Reading<'a>) -> Option<Reading<'a>> {
    let key = |file: &&'a ShardFile| {
        let path = file.path.as_deref()?;
        let name = path.file_name()?;
        Some((name.len(), name, path.as_os_str().len(), path))
    };
    let keys: Vec<_> = reading.files.iter().map(key).collect::<Option<_>>()?;
    let files = reading.files.iter().copied().sorted_by_key(key).collect();
    (!keys.is_sorted()).then(|| Reading { files, ..reading.clone() })
}

fn names(reading: &Reading) -> String {
    reading.files.iter().flat_map(|file| &file.path).map(shown).join(" ")
}
