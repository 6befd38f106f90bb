//! What the sketches of one volume say of its shards.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use itertools::Itertools;
use rs_core::{Layout, Reach, Verdict};

use super::line::Line;
use crate::options::{RawOptions, RepairOptions};
use crate::outcome::{FileState, Outcome, Shards, Status};
use crate::problem::{Problem, Remedy};
use crate::raw::records::{self, settle_shape};
use crate::raw::volumes::USUAL_SHAPE;
use crate::runner::Runner;
use crate::scan;
use crate::target::Scrub;

/// A line, and the file that it was read from.
pub struct Entry {
    pub line: Line,
    pub source: PathBuf,
}

pub struct Volume {
    pub name: Option<String>,
    /// At least one.
    pub entries: Vec<Entry>,
    pub options: RawOptions,
    /// Why lines may be absent that their servers printed.
    pub cut: Option<String>,
}

impl Scrub for Volume {
    fn verify(&self, _: &Runner) -> Result<Outcome> {
        let (k, m) = self.shape()?;
        self.ensure_comparable(k, m)?;
        let (len, layout) = (self.shard_len(k)?, self.options.layout.unwrap_or_default());
        let shape =
            Shards { data_shards: k, parity_shards: m, layout, shard_len: len, content: None };
        let mut outcome = Outcome::of_shards(shape);
        outcome.name = self.name.clone().map(Into::into);
        let sketches = self.list(&shape, &mut outcome);
        outcome.require_shards(sketches.iter().flatten().count());
        if outcome.hopeless.is_none() {
            self.decode(&shape, &sketches, &mut outcome)?;
        }
        self.note_range(len, sketches.iter().flatten().count() == k, &mut outcome);
        if let Some(cut) = self.cut.as_ref().filter(|_| self.lacks_a_line()) {
            // The lines that are gone may be all that is lacking.
            match outcome.hopeless.take() {
                Some(_) => outcome.error = Some(Problem::new(cut)),
                None => outcome.warn(format!("{cut}; the missing shards may be among the rest")),
            }
        }
        Ok(outcome)
    }

    fn repair(&self, _: &RepairOptions, _: &Runner) -> Result<Outcome> {
        bail!("sketches can name a corrupt shard, but mending it takes the shards themselves")
    }
}

impl Volume {
    /// Whether some shard has no line at all.
    pub fn lacks_a_line(&self) -> bool {
        let indexes = self.lines().map(|line| line.index).unique().count();
        self.shape().is_ok_and(|(k, m)| indexes < k + m)
    }

    fn lines(&self) -> impl Iterator<Item = &Line> + Clone {
        self.entries.iter().map(|entry| &entry.line)
    }

    fn shape(&self) -> Result<(usize, usize)> {
        let recorded = self.lines().filter_map(|line| Some((line.shape?, line.path.clone())));
        let is_usual = self.lines().all(|line| records::shard_index(&line.path()).is_some());
        settle_shape(&recorded.collect_vec(), &self.options, is_usual.then_some(USUAL_SHAPE))
    }

    /// Fails unless the lines are one sketch each of the same bytes, by the same seed.
    fn ensure_comparable(&self, k: usize, m: usize) -> Result<()> {
        let first = &self.entries[0].line;
        let longest = self.lines().filter_map(|line| line.len).max().unwrap_or(0);
        let bytes = |line: &Line| (line.range.start, line.range.end.min(longest));
        for line in self.lines() {
            let (one, other) = (&first.path, &line.path);
            let cause = format!("{other} is no shard of a {k}+{m} volume");
            ensure!(line.index < k + m, Problem::new(cause).with(Remedy::GiveShape));
            ensure!(
                line.seed == first.seed,
                "the seeds are mixed: {one} was sketched with {}, and {other} with {}",
                first.seed,
                line.seed
            );
            ensure!(
                bytes(line) == bytes(first),
                "the ranges are mixed: {one} was sketched {}, and {other} {}",
                described(first),
                described(line)
            );
        }
        let sketched = self.lines().filter(|line| line.sketch.is_some());
        for (one, other) in sketched.sorted_by_key(|line| line.index).tuple_windows() {
            ensure!(
                one.index != other.index || (one.sketch, one.len) == (other.sketch, other.len),
                "shard {} is given twice, with different sketches or lengths: as {} and as {}",
                one.index,
                one.path,
                other.path
            );
        }
        Ok(())
    }

    /// The greatest length on which k shards agree, as for shards that are at hand.
    fn shard_len(&self, k: usize) -> Result<u64> {
        let lens = self.lines().filter_map(|line| Some((line.index, line.len?))).unique();
        let lens = lens.map(|(_, len)| len).sorted().rev().collect_vec();
        let (Some(&most), Some(&least)) = (lens.first(), lens.last()) else { return Ok(0) };
        if self.options.short_data || least == most {
            return Ok(most);
        }
        let mut votes = lens.into_iter().filter(|&len| len > 0).dedup_with_count();
        let Some((_, len)) = votes.find(|&(count, _)| count >= k) else {
            bail!("the lengths are mixed: from {least} to {most} bytes, and no {k} shards agree")
        };
        Ok(len)
    }

    /// Gives the outcome a state for each shard and each copy. Returns the sketches that can be used.
    fn list(&self, shape: &Shards, outcome: &mut Outcome) -> Vec<Option<[u8; 64]>> {
        let (k, len) = (shape.data_shards, shape.shard_len);
        let mut sketches = vec![None; k + shape.parity_shards];
        let distinct =
            self.entries.iter().unique_by(|it| (it.line.index, &it.line.path, it.line.sketch));
        for Entry { line, source } in distinct {
            let mut file = FileState::new(line.index, Some(line.path()), line.len, len);
            file.sketched_in = Some(source.clone());
            file.is_excused = self.options.short_data && line.index < k && line.len.is_some();
            file.fails_hash = line.failure.is_some() || self.options.distrust.contains(&line.index);
            if file.is_intact() {
                sketches[line.index] = line.sketch;
            }
            outcome.failures.extend(line.failure.clone());
            outcome.files.push(file);
        }
        let absent = (0..sketches.len()).filter(|&index| self.lines().all(|it| it.index != index));
        outcome.files.extend(absent.map(|index| FileState::new(index, None, None, len)));
        outcome.files.sort_by_key(|file| file.index);
        for index in &self.options.distrust {
            outcome.warn(format!("shard {index} is counted as lost, since it is distrusted"));
        }
        sketches
    }

    fn decode(
        &self,
        shape: &Shards,
        sketches: &[Option<[u8; 64]>],
        outcome: &mut Outcome,
    ) -> Result<()> {
        let code = |layout| scan::code(shape.data_shards, shape.parity_shards, layout);
        let verdict = |layout| code(layout).ok()?.verify_options(sketches).ok();
        if verdict(shape.layout) == Some(Verdict::Inconsistent)
            && let Some(&layout) =
                Layout::ALL.iter().find(|&&it| verdict(it) == Some(Verdict::Consistent))
        {
            let cause = format!("the layout {} looks wrong", shape.layout);
            bail!(Problem::new(cause).with(Remedy::Layout { layout }));
        }
        let reach = if self.options.joint { Reach::Joint } else { Reach::HalfDistance };
        let Ok(report) = code(shape.layout)?.with_reach(reach).locate_options(sketches) else {
            let problem = Problem::new(
                "as far as these sketches show, since too many shards are corrupt or missing for them \
                 to name; sketches of shorter ranges tell apart damage at different offsets",
            );
            outcome.hopeless =
                Some(if self.options.joint { problem } else { problem.with(Remedy::Joint) });
            return Ok(());
        };
        let corrupt = report.corrupt_shards();
        outcome.files.iter_mut().for_each(|file| file.fails_hash |= corrupt.contains(&file.index));
        outcome.joint = report.used_joint_view();
        outcome.unconfirmed = report.margin() == 0 && outcome.damaged().next().is_some();
        // Zeros are a codeword, and what a crash most often leaves, so zeroed shards can outvote sound ones.
        let mut sound = sketches.iter().enumerate().filter(|(index, _)| !corrupt.contains(index));
        if !corrupt.is_empty() && sound.all(|(_, sketch)| sketch.is_none_or(|it| it == [0; 64])) {
            outcome
                .warn("all the other shards hold only zeros, and may be the ones that are damaged");
        }
        Ok(())
    }

    /// Says which bytes the verdict covers.
    fn note_range(&self, len: u64, has_no_check: bool, outcome: &mut Outcome) {
        let line = &self.entries[0].line;
        let range = line.range.start.min(len)..line.range.end.min(len);
        if range.is_empty() {
            outcome.warn(format!("the shards hold no byte {}", described(line)));
            outcome.ruling = (outcome.status() == Status::Intact).then_some(Status::Unchecked);
        } else if range != (0..len) {
            outcome.warn(format!("the shards were sketched only {}", described(line)));
        }
        if has_no_check {
            outcome.unchecked.push(range);
        }
    }
}

/// A line's range in words, with both ends included.
fn described(line: &Line) -> String {
    match line.range.end {
        u64::MAX => format!("from byte {} on", line.range.start),
        end => format!("at bytes {}-{}", line.range.start, end - 1),
    }
}
