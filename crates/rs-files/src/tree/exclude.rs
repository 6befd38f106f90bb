//! The files and folders that the user wants passed over.

use std::path::Path;

use anyhow::{Result, anyhow};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::escape::shown;

pub struct Exclusions {
    names: GlobSet,
    paths: GlobSet,
}

impl Exclusions {
    pub fn new(globs: &[String]) -> Result<Self> {
        let (mut names, mut paths) = (GlobSetBuilder::new(), GlobSetBuilder::new());
        for text in globs {
            let trimmed = text.trim_end_matches('/');
            let glob = GlobBuilder::new(trimmed.strip_prefix("./").unwrap_or(trimmed))
                .literal_separator(true)
                .build()
                .map_err(|error| anyhow!("{} is not a glob: {}", shown(text), error.kind()))?;
            if trimmed.contains('/') { &mut paths } else { &mut names }.add(glob);
        }
        Ok(Self { names: names.build()?, paths: paths.build()? })
    }

    /// A glob with a `/` may start at the root, with or without a `/` of its own, or as the root was
    /// given.
    pub fn has(&self, path: &Path, root: &Path) -> bool {
        let matches_path = || {
            let within = path.strip_prefix(root).unwrap_or(path);
            let forms =
                [within, &Path::new("/").join(within), path.strip_prefix(".").unwrap_or(path)];
            forms.iter().any(|form| self.paths.is_match(form))
        };
        !self.names.is_empty() && path.file_name().is_some_and(|name| self.names.is_match(name))
            || !self.paths.is_empty() && matches_path()
    }
}
