//! The library's remedies, as the options and commands that carry them out.

use itertools::Itertools;
use rs_files::{Problem, Remedy};

/// The cause, and then what to do about it.
pub fn message(problem: &Problem) -> String {
    let mut advice = problem.remedies.iter().filter_map(advice).peekable();
    match advice.peek() {
        None => problem.cause.clone(),
        // The cause ends in a list.
        Some(_) if problem.cause.contains('\n') => {
            format!("{}\n{}", problem.cause, advice.join("; "))
        }
        Some(_) => format!("{}; {}", problem.cause, advice.join("; ")),
    }
}

fn advice(remedy: &Remedy) -> Option<String> {
    Some(match remedy {
        Remedy::Memory { bytes, .. } => format!("this takes --memory {}M or more", bytes >> 20),
        Remedy::Layout { layout, .. } => format!("these shards fit --layout {layout}"),
        Remedy::Distrust { shards, .. } if !shards.is_empty() => {
            format!("if so, use --distrust {}", shards.iter().format(","))
        }
        plain => plain_advice(plain)?.into(),
    })
}

fn plain_advice(remedy: &Remedy) -> Option<&'static str> {
    Some(match remedy {
        Remedy::Overwrite => "use --force to replace it",
        Remedy::Stream => "use -o - and redirect",
        Remedy::ChooseSet => {
            "choose one with --name NAME or --set ID, list its shards, or verify or repair them --all"
        }
        Remedy::SearchTree => "use --all for the files under it",
        Remedy::ReadAsRaw => "other systems' shards need --raw",
        Remedy::ReadAsSet => "leave out --raw",
        Remedy::GiveShape => "reading these shards needs -k and -m",
        Remedy::GiveIndex => "give it with --index",
        Remedy::OmitShape => "leave out -k and -m",
        Remedy::Distrust { .. } => "--distrust INDEX sets aside a shard that is known to be bad",
        Remedy::ShortData => "if they are meant to, use --short-data",
        Remedy::Joint => "--joint tries further",
        Remedy::AcceptDecoding => "--force accepts the decoding",
        Remedy::Repair => "use rsec repair",
        Remedy::RepairByName => "to restore it, name it to rsec repair without --all",
        Remedy::RestoreElsewhere => "rsec repair FILE -o OUT restores it to another place",
        Remedy::ParityElsewhere => "--parity-dir DIR keeps the parity in another place",
        Remedy::UndoEdit => {
            "to undo the change, name the file to rsec repair --force, which keeps the edited file"
        }
        Remedy::AcceptEdit => "to accept the change, use rsec protect --force or --all",
        Remedy::RecordTime => "rsec protect --force records the new time, and so does --all",
        Remedy::RecordMove => "rsec protect --all moves the parity",
        Remedy::Prune => {
            "if the file is gone for good, rsec protect --all --prune removes its parity"
        }
        _ => return None,
    })
}
