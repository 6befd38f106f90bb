//! Telling a wrong command line from damage.
//!
//! Sound shards in the wrong order or layout look corrupt, and may even look repairable. A repair
//! would then rewrite them.

use std::mem;

use anyhow::{Result, bail};
use itertools::Itertools;
use rs_core::Layout;

use super::shards::Shards;
use super::survey::{self, Survey};
use crate::escape::shown;

pub fn rule_out_mistakes(shards: &mut Shards, survey: &Survey) -> Result<()> {
    if survey.wrong_bytes == 0 {
        return Ok(());
    }
    rule_out_swaps(shards, survey)?;
    rule_out_other_layouts(shards, survey)?;
    rule_out_numeric_order(shards, survey)
}

/// Looks for a "corrupt" file that is exactly what another damaged or missing shard should be.
fn rule_out_swaps(shards: &Shards, survey: &Survey) -> Result<()> {
    if survey.findings.hopeless.is_some() {
        return Ok(());
    }
    let damaged = survey.findings.damaged().collect_vec();
    for (listed, real) in damaged.iter().cartesian_product(&damaged) {
        if !listed.corrupt.is_empty() && survey.received[listed.index] == survey.mended[real.index]
        {
            bail!(
                "the shards are out of order: {} is listed as shard {}, but holds shard {}",
                shown(&shards.files[listed.index].path),
                listed.index,
                real.index
            );
        }
    }
    Ok(())
}

fn rule_out_other_layouts(shards: &mut Shards, survey: &Survey) -> Result<()> {
    let given = shards.layout;
    let (mut least, mut best) = (survey.wrong_bytes, None);
    for &layout in Layout::ALL.iter().filter(|&&layout| layout != given) {
        shards.layout = layout;
        // A layout that refuses this shape cannot be the one.
        if least > 0
            && shards.code().is_ok()
            && let Some(wrong_bytes) = fits_better(shards, least)?
        {
            (least, best) = (wrong_bytes, Some(layout));
        }
    }
    shards.layout = given;
    match best {
        Some(best) => bail!("the layout {given} looks wrong: these shards fit --layout {best}"),
        None => Ok(()),
    }
}

/// A shell sorts `x.10` before `x.2`. Sorting names by length first undoes that.
fn rule_out_numeric_order(shards: &mut Shards, survey: &Survey) -> Result<()> {
    let mut files = mem::take(&mut shards.files).into_iter().enumerate().collect_vec();
    files.sort_by_cached_key(|(_, file)| {
        let name = file.path.file_name().unwrap_or_default();
        (name.len(), name.to_owned(), file.path.as_os_str().len(), file.path.clone())
    });
    let order: Vec<usize>;
    (order, shards.files) = files.into_iter().unzip();
    if !order.is_sorted() && fits_better(shards, survey.wrong_bytes)?.is_some() {
        let names = shards.files.iter().map(|file| shown(&file.path)).join(" ");
        bail!("the shards are out of order: they fit when listed as {names}");
    }
    let files = order.into_iter().zip(mem::take(&mut shards.files));
    shards.files = files.sorted_by_key(|(index, _)| *index).map(|(_, file)| file).collect();
    Ok(())
}

/// The count of wrong bytes, if the shards are repairable with fewer than `limit`. A wrong guess
/// fails in the first window that is not all zeros, so this is quick.
fn fits_better(shards: &mut Shards, limit: u64) -> Result<Option<u64>> {
    let trial = survey::run(shards, "comparing", Some(limit), |_| Ok(()))?;
    let fits = trial.findings.hopeless.is_none() && trial.wrong_bytes < limit;
    Ok(fits.then_some(trial.wrong_bytes))
}
