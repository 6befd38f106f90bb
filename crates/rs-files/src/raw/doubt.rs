//! Judging a survey. No hash stands behind a raw repair, so a decoding that parity allows is still
//! refused where something else explains the files better.

use anyhow::Result;
use itertools::Itertools;
use rs_core::Layout;

use super::shards::Reading;
use super::survey::{self, Survey};
use super::{headers, length, mistakes};
use crate::problem::{Problem, Remedy};
use crate::runner::Phase;

const SHORT_DATA: &str = "the short data shards would fit if they went on in zeros, as HDFS's do";
/// Content can end in fewer zeros than this by chance.
const MIN_PADDING: u64 = 8;
/// Each takes a pass over the shards, as far as the first place that it does not explain.
const MAX_SUSPECTS: usize = 4;

/// Checks every byte. A doubt becomes the outcome's error, with the remedies that settle it.
pub fn examine(reading: &Reading, accept_doubts: bool) -> Result<Survey> {
    let mut survey = survey::run(reading, Phase::Checking, |_, _| {})?;
    if survey.outcome.error.is_some() || reading.present().count() < reading.data_shards {
        return Ok(survey);
    }
    mistakes::rule_out(reading, &survey, accept_doubts)?;
    survey.outcome.error = if survey.outcome.hopeless.is_some() {
        headers::doubt(reading, &survey)
            .or_else(|| short_data(reading, &mut survey))
            .or_else(|| zeroed_shards(reading, &survey))
    } else if accept_doubts {
        None
    } else {
        headers::doubt(reading, &survey)
            .or_else(|| short_data(reading, &mut survey))
            .or_else(|| length::doubt(reading))
            .or_else(|| survey.zeros.doubt.take())
            .or_else(|| blind_rebuild(reading, &survey))
            .map(|doubt| doubt.with(Remedy::AcceptDecoding))
    };
    Ok(survey)
}

/// Suggests that data shards are short where that fits, and insists where damage is the less likely cause.
/// HDFS, which stores no padding, writes the Cauchy layout.
fn short_data(reading: &Reading, survey: &mut Survey) -> Option<Problem> {
    let padded = Reading { short_data: true, ..reading.clone() };
    let len = padded.shard_len();
    let data = reading.present().filter(|(index, _)| *index < reading.data_shards);
    let short = data.filter(|(_, file)| file.len() < len).collect_vec();
    if reading.short_data || short.is_empty() {
        return None;
    }
    let is_hopeless = survey.outcome.hopeless.is_some();
    let limit = if is_hopeless { u64::MAX } else { survey.wrong_bytes + 1 };
    let fit = survey::trial(&padded, limit)?.outcome;
    if short.iter().any(|(index, _)| !fit.files[*index].is_excused) {
        return None;
    }
    // An accident does not cut a file at just the byte where its content gives way to zeros.
    let content_ends = short.iter().map(|(_, file)| file).filter(|file| {
        let mut last = [0];
        file.read_at(file.len().saturating_sub(1), &mut last);
        last != [0]
    });
    let longest_padding = content_ends.map(|file| len - file.len()).max();
    let first_end = short.iter().map(|(_, file)| file.len()).min()?;
    let is_unchecked = |ranges: &[std::ops::Range<u64>]| ranges.iter().any(|r| r.end > first_end);
    let advice = Problem::new(SHORT_DATA).with(Remedy::ShortData);
    let is_likelier = if is_unchecked(survey.outcome.unchecked.as_slice()) {
        longest_padding.is_some() || reading.layout == Layout::Cauchy
    } else {
        longest_padding >= Some(MIN_PADDING)
    };
    // Any padding fits where no parity is left to check it.
    if !is_unchecked(fit.unchecked.as_slice()) && (is_hopeless || is_likelier) {
        return Some(advice);
    }
    survey.outcome.warnings.push(advice);
    None
}

/// Looks for zeroed shards that, counted as lost, bring a hopeless set within reach.
fn zeroed_shards(reading: &Reading, survey: &Survey) -> Option<Problem> {
    let all = survey.suspects.as_ref()?;
    let is_parity = |shard: &usize| *shard >= reading.data_shards;
    let parity = all.iter().copied().filter(is_parity).collect_vec();
    let each = all.iter().take(MAX_SUSPECTS).map(|&shard| vec![shard]);
    let choices = [parity, all.clone()].into_iter().chain(each).filter(|choice| !choice.is_empty());
    choices.unique().find_map(|choice| {
        let distrusted = [&reading.distrusted[..], &choice].concat();
        let shards = distrusted.clone();
        let fit = survey::trial(&Reading { distrusted, ..reading.clone() }, u64::MAX)?;
        // Data is often zero by right, so it takes parity to spare to show that it is not.
        (fit.outcome.unchecked.is_empty() || choice.iter().all(is_parity)).then(|| {
            let cause = "the shards disagree with their parity where some hold runs of zeros, and fit \
                         if those are damage";
            Problem::new(cause).with(Remedy::Distrust { shards })
        })
    })
}

fn blind_rebuild(reading: &Reading, survey: &Survey) -> Option<Problem> {
    if survey.is_blind && survey.mended.iter().all(|shard| shard.filler() == Some(0)) {
        let cause = "the shards that are left hold only zeros, and no parity is left to confirm that \
                     the lost data did too";
        return Some(Problem::new(cause));
    }
    mistakes::doubt_order(reading)
        .filter(|_| reading.present().count() == reading.data_shards && survey.outcome.unconfirmed)
}
