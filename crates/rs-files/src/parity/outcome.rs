//! The outcome for a file and its parity file.

use std::path::Path;

use super::format::Header;
use crate::outcome::{FileState, Outcome, Protection, Subject, Survival};

/// For a file of `len` bytes that has not been compared with anything yet.
pub fn about(path: &Path, len: Option<u64>, header: &Header, parity: FileState) -> Outcome {
    let file = FileState::new(0, Some(path.to_owned()), len, header.shape.file_len);
    let subject = Subject::File(protection(header));
    Outcome {
        subject,
        path: Some(path.to_owned()),
        files: vec![file, parity],
        ..Outcome::default()
    }
}

pub fn protection(header: &Header) -> Protection {
    let survives = Survival::of(&header.shape);
    Protection { hash: header.hash, survives, is_touched: false, is_edited: false, shift: None }
}

/// Has an error say which file it is about.
pub fn settle(path: &Path, result: anyhow::Result<Outcome>) -> Outcome {
    Outcome { path: Some(path.to_owned()), ..result.unwrap_or_else(Outcome::of_error) }
}
