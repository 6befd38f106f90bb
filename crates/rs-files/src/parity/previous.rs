//! The parity file that new parity is to replace.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use super::format::Header;
use super::pair::{self, Pair};
use crate::disk::medium::Medium;
use crate::disk::names::{
    folder_of, follow_links, is_same_file, is_same_place, is_taken, is_too_long,
};
use crate::disk::replace::Old;
use crate::escape::shown;
use crate::problem::BeyondRepair;

pub struct Previous {
    file: Medium,
    pub header: Header,
}

impl Previous {
    /// `None` if the name is free. Fails unless what has the name is known to be this file's parity:
    /// anything else may be the only copy of something, or the only cure for it.
    pub fn open(pair: &Pair) -> Result<Option<Self>> {
        let (name, parity) = (shown(&pair.file), shown(&pair.parity));
        ensure!(!is_same_file(&pair.file, &pair.parity), "{name} and {parity} are one file");
        ensure!(!is_too_long(&pair.parity), "{name} has too long a name to have a parity file");
        let opened = pair::open_parity(&pair.parity).and_then(|file| {
            let Some(file) = file else { return Ok(None) };
            let header = pair::read_header(&file).map_err(|error| {
                if !error.is::<BeyondRepair>() {
                    return error;
                }
                anyhow!("{parity} is no parity file, or its header cannot be read")
            })?;
            if let Some(owner) = other_owner(pair) {
                return Err(anyhow!("{parity} is a link to the parity of {}", shown(owner)));
            }
            Ok(Some(Self { file, header }))
        });
        opened.map_err(|error| {
            anyhow!(
                "{error:#}. It is not replaced; if that is what you want, remove {parity} first"
            )
        })
    }

    /// What is to become of it, when parity for content with this `hash` takes its place.
    pub fn fate(previous: Option<&Self>, hash: [u8; 32]) -> Old<'_> {
        match previous {
            None => Old::Absent,
            Some(same) if same.header.hash == hash => Old::Rebuilt(&same.file),
            Some(other) => Old::Outdated(&other.file, pair::is_parity_file),
        }
    }
}

/// Another file whose own parity is where this pair's link leads. It lies beside the link, or
/// beside the link's end.
fn other_owner(pair: &Pair) -> Option<PathBuf> {
    let end = Some(follow_links(&pair.parity)).filter(|end| *end != pair.parity)?;
    let namesake = folder_of(&pair.parity).join(end.file_name()?);
    let owner = |parity: &Path| {
        let file = Pair::file_of(parity).filter(|file| is_taken(file))?;
        (is_same_place(parity, &end) && !is_same_place(&file, &pair.file)).then_some(file)
    };
    owner(&end).or_else(|| owner(&namesake))
}
