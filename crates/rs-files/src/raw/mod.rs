//! Other systems' shards, which have no header, checksum or hash.
//!
//! A [`survey`] decodes one [reading](shards::Reading) of the files, [`doubt`] asks whether another
//! explains them better, and only then does [`repair`] write.

mod doubt;
mod headers;
mod length;
mod mistakes;
mod records;
mod repair;
mod scrub;
mod shards;
mod sketch;
mod survey;
mod volumes;
mod zeros;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use itertools::Itertools;
pub use sketch::{sketch, sketched};
pub use volumes::Volumes;

use self::records::Records;
use self::scrub::Listed;
use crate::options::{RawOptions, RepairOptions};
use crate::outcome::Outcome;
use crate::runner::Runner;
use crate::target::{Kind, Scrub, Target};

/// All the shards of a stripe, in index order and missing ones too.
pub fn named(paths: &[PathBuf], options: &RawOptions) -> Target {
    Target::new(Kind::Raw, Named { paths: paths.to_vec(), options: options.clone() })
}

/// Fails if the options could fit no volume at all.
pub fn check_for_tree(options: &RawOptions) -> Result<()> {
    if options.data_shards.is_some() && options.parity_shards.is_some() {
        Records::find([].iter(), &[]).shape(options, None)?;
    }
    Ok(())
}

struct Named {
    paths: Vec<PathBuf>,
    options: RawOptions,
}

impl Scrub for Named {
    fn verify(&self, runner: &Runner) -> Result<Outcome> {
        self.scrub(None, runner)
    }

    fn repair(&self, options: &RepairOptions, runner: &Runner) -> Result<Outcome> {
        self.scrub(Some(options), runner)
    }
}

impl Named {
    fn scrub(&self, repair: Option<&RepairOptions>, runner: &Runner) -> Result<Outcome> {
        let records = Records::find(self.paths.iter(), &[]);
        let (k, m) = records.shape(&self.options, None)?;
        ensure!(
            self.paths.len() == k + m,
            "{k}+{m} takes {} paths, not {}: list every shard in index order, missing ones too",
            k + m,
            self.paths.len()
        );
        let paths = self.paths.iter().cloned().map(Some).collect_vec();
        Listed { paths: &paths, data_shards: k, options: &self.options, records }
            .scrub(repair, runner)
    }
}
