//! What SeaweedFS records beside a volume's shards: its shape in `NAME.vif`, and an index of its
//! content in `NAME.ecx`.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use rs_core::Layout;
use serde_json::Value;

use crate::disk::names::is_vacant;
use crate::escape::shown;
use crate::options::RawOptions;
use crate::problem::{Problem, Remedy, cannot_read};
use crate::scan;

const INFO: &str = "vif";
const INDEX: &str = "ecx";
/// A `.vif` is a few hundred bytes of JSON.
const MAX_INFO_LEN: u64 = 1 << 20;

/// The index in a name such as `1.ec07`.
pub fn shard_index(path: &Path) -> Option<usize> {
    let digits = path.extension()?.to_str()?.strip_prefix("ec")?;
    let is_number = (2..=3).contains(&digits.len()) && digits.bytes().all(|c| c.is_ascii_digit());
    digits.parse().ok().filter(|_| is_number)
}

pub fn is_record(path: &Path) -> bool {
    path.extension().is_some_and(|end| end == INFO || end == INDEX)
}

pub struct Records {
    infos: Vec<PathBuf>,
    indexes: Vec<PathBuf>,
}

impl Records {
    /// Those beside the shards or, if there are none, among `others`: a server can keep its indexes in
    /// a folder of their own.
    pub fn find<'a>(shards: impl Iterator<Item = &'a PathBuf> + Clone, others: &[PathBuf]) -> Self {
        let [infos, indexes] = [INFO, INDEX].map(|end| {
            let shards = shards.clone().filter(|path| shard_index(path).is_some());
            let beside = shards.map(|path| path.with_extension(end)).unique();
            let beside = beside.filter(|path| !is_vacant(path)).collect_vec();
            let others = others.iter().filter(|path| path.extension().is_some_and(|it| it == end));
            if beside.is_empty() { others.cloned().collect() } else { beside }
        });
        Self { infos, indexes }
    }

    /// An index that lists content, if there is one.
    pub fn index_of_content(&self) -> Option<&Path> {
        let has_entries =
            |path: &&PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
        self.indexes.iter().find(has_entries).map(PathBuf::as_path)
    }

    /// Whether there is an index, and every copy of it is empty.
    pub fn is_empty(&self) -> bool {
        let is_empty = |path: &PathBuf| path.metadata().is_ok_and(|it| it.len() == 0);
        !self.indexes.is_empty() && self.indexes.iter().all(is_empty)
    }

    /// The numbers of data and parity shards: as recorded, or else as given, or else the `usual`.
    pub fn shape(
        &self,
        options: &RawOptions,
        usual: Option<(usize, usize)>,
    ) -> Result<(usize, usize)> {
        let given = (options.data_shards, options.parity_shards);
        let mut recorded = Vec::new();
        for path in &self.infos {
            match recorded_shape(path) {
                Ok(shape) => recorded.extend(shape.map(|shape| (shape, shown(path)))),
                Err(_) if given.0.is_some() && given.1.is_some() => {}
                Err(error) => bail!(Problem::of(&error).with(Remedy::GiveShape)),
            }
        }
        settle_shape(&recorded, options, usual)
    }
}

/// The shape that some named records agree on, or else the one given, or else the `usual`.
pub fn settle_shape(
    recorded: &[((usize, usize), String)],
    options: &RawOptions,
    usual: Option<(usize, usize)>,
) -> Result<(usize, usize)> {
    let given = (options.data_shards, options.parity_shards);
    if let Some((((k, m), one), ((j, n), other))) =
        recorded.iter().tuple_windows().find(|(a, b)| a.0 != b.0)
    {
        bail!("{one} records {k}+{m} shards, but {other} records {j}+{n}");
    }
    if let Some(((k, m), name)) = recorded.first() {
        let agrees = given.0.is_none_or(|it| it == *k) && given.1.is_none_or(|it| it == *m);
        let cause = format!("{name} records {k}+{m} shards, which is not the shape given");
        ensure!(agrees, Problem::new(cause).with(Remedy::OmitShape));
    }
    let known = recorded.first().map(|(shape, _)| *shape).or(usual);
    let shape = given.0.or(known.map(|it| it.0)).zip(given.1.or(known.map(|it| it.1)));
    let unknown = || Problem::new("nothing records the shape of these shards");
    let (k, m) = shape.ok_or_else(|| unknown().with(Remedy::GiveShape))?;
    let total = scan::code(k, m, options.layout.unwrap_or(Layout::Backblaze))?.total_shards();
    if let Some(index) = options.distrust.iter().find(|&&index| index >= total) {
        bail!("{index} names no shard to distrust: the indexes of {k}+{m} end at {}", total - 1);
    }
    Ok((k, m))
}

/// `None` for a volume from before SeaweedFS recorded shapes. The file is a protocol buffer as JSON,
/// in which a field has two spellings and a number may be a string.
fn recorded_shape(path: &Path) -> Result<Option<(usize, usize)>> {
    ensure!(!path.exists() || path.is_file(), "{}: not a regular file", cannot_read(path));
    let mut text = String::new();
    let read = File::open(path).and_then(|file| file.take(MAX_INFO_LEN).read_to_string(&mut text));
    read.with_context(|| cannot_read(path))?;
    if text.trim().is_empty() {
        return Ok(None);
    }
    let info: Value = serde_json::from_str(&text).with_context(|| cannot_read(path))?;
    let Some(config) = info.get("ecShardConfig").or(info.get("ec_shard_config")) else {
        return Ok(None);
    };
    let count = |names: [&str; 2]| {
        let value = names.iter().find_map(|name| config.get(name))?;
        let count = value.as_u64().or_else(|| value.as_str()?.parse().ok())?;
        usize::try_from(count).ok().filter(|&count| count > 0)
    };
    Ok(count(["dataShards", "data_shards"]).zip(count(["parityShards", "parity_shards"])))
}
