//! Choosing folders for rebuilt shards. Each folder is taken to be a disk, which fails as a whole.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::disk::names::{canonical, folder_of, follow_links};
use crate::escape::shown;
use crate::problem::Problem;

/// The folders that a set lies in, and those that the user offers for it.
#[derive(Default)]
pub struct Placement(Vec<Folder>);

struct Folder {
    path: PathBuf,
    identity: PathBuf,
    shards: usize,
    /// Whether it may be given shards.
    is_open: bool,
    /// Whether it could not be listed, and may hold shards that seem to be missing.
    has_failed: bool,
}

impl Placement {
    /// Notes a folder that the user named. Those offered first are filled first.
    pub fn offer(&mut self, folder: &Path, has_failed: bool) {
        let folder = self.entry(folder);
        folder.has_failed |= has_failed;
        folder.is_open = true;
    }

    /// Notes a shard, once the folders have been offered. A folder stays open to more only if one
    /// of its shards is `at_home` there, as a renamed or unreadable one is not.
    pub fn hold(&mut self, shard: &Path, at_home: bool) {
        let folder = self.entry(shard.parent().unwrap_or(Path::new("")));
        folder.is_open = at_home || folder.is_open && folder.shards > 0;
        folder.shards += 1;
    }

    /// A folder for each missing shard of `total`, or `None` to leave it to the disk that failed.
    pub fn assign(mut self, missing: usize, total: usize) -> Vec<Option<PathBuf>> {
        // A set that is kept in one folder stays in it.
        if let Ok(home) = self.0.iter().filter(|folder| folder.shards > 0).exactly_one()
            && 2 * home.shards > total
        {
            return vec![Some(home.path.clone()); missing];
        }
        let vacant = || self.0.iter().filter(|folder| folder.shards == 0);
        let usable = vacant().filter(|folder| !folder.has_failed).count();
        let mut places = Vec::new();
        if missing <= vacant().count() {
            let mut hidden = missing.saturating_sub(usable);
            for folder in vacant() {
                if !folder.has_failed {
                    places.push(Some(folder.path.clone()));
                } else if hidden > 0 {
                    hidden -= 1;
                    places.push(None);
                }
            }
            places.truncate(missing);
        }
        while places.len() < missing {
            let best = self.0.iter_mut().min_by_key(|f| (f.has_failed, !f.is_open, f.shards));
            let best = best.expect("a set lies somewhere");
            best.shards += 1;
            places.push(Some(best.path.clone()));
        }
        places
    }

    fn entry(&mut self, path: &Path) -> &mut Folder {
        let known = self.0.iter().position(|folder| folder.path == path);
        let position = known.unwrap_or_else(|| {
            let identity = canonical(&Path::new(".").join(path));
            self.0.iter().position(|folder| folder.identity == identity).unwrap_or_else(|| {
                let path = path.to_owned();
                self.0.push(Folder {
                    path,
                    identity,
                    shards: 0,
                    is_open: false,
                    has_failed: false,
                });
                self.0.len() - 1
            })
        });
        &mut self.0[position]
    }
}

/// A warning about each folder that a set cannot do without, unless it is the only one in play.
pub fn warnings<'a>(
    shards: impl Iterator<Item = (usize, &'a Path)>,
    data_shards: usize,
    folders_named: usize,
) -> Vec<Problem> {
    let shards = shards.map(|(index, path)| {
        let folder = folder_of(&follow_links(path)).to_owned();
        (index, canonical(&folder), folder)
    });
    let shards = shards.collect_vec();
    let warn = |(_, lost, name): &(usize, PathBuf, PathBuf)| {
        let others = shards.iter().filter(|(_, folder, _)| folder != lost);
        let left = others.map(|(index, ..)| index).unique().count();
        (left < data_shards && (left > 0 || folders_named > 1)).then(|| {
            let name = shown(name);
            format!("losing {name} would lose the file: it takes {data_shards} shards, and the other folders hold {left}")
        })
    };
    shards.iter().unique_by(|(_, folder, _)| folder).filter_map(warn).map(Problem::new).collect()
}
