//! The text about a protected file.

use rs_files::{Action, FileState, Outcome, Protection, Status, Survival, shown};

use super::words::{self, PROOF, count};

pub fn details(outcome: &Outcome, protection: &Protection) -> Vec<String> {
    let (file, parity) = (&outcome.files[0], &outcome.files[1]);
    let (len, parity_len) = (count(file.expected_len, "byte"), parity.expected_len);
    let mut lines = vec![format!("{}: {len}, with {parity_len} in {}", name(file), name(parity))];
    lines.extend(outcome.failures.iter().cloned());
    for (whose, state) in [("the file", file), ("the parity file", parity)] {
        lines.extend((!state.is_intact()).then(|| format!("{whose}: {}", words::faults(state))));
    }
    // Otherwise the verdict gives it as the cause.
    if outcome.hopeless.is_none() || outcome.error.is_some() {
        lines.extend(protection.describe_shift());
    }
    if !outcome.lost.is_empty() {
        lines.push(format!("in doubt: {}", words::bytes(&outcome.lost)));
    }
    lines.extend(words::warnings(outcome));
    if has_new_parity(outcome) {
        lines.extend(survival(protection.survives, file.expected_len));
    } else {
        lines.extend(outcome.written.iter().map(words::wrote));
    }
    lines
}

pub fn verdict(outcome: &Outcome) -> String {
    const EDITED: &str = "edited: its modification time has changed, and so has its content";
    match (outcome.status(), &outcome.hopeless, outcome.done) {
        (Status::Edited, None, _) => format!("{EDITED}; rsec repair --force would undo that"),
        (Status::Edited, Some(cause), _) => format!("{EDITED}; it cannot be undone, as {cause}"),
        (_, Some(problem), _) => words::beyond_repair(problem),
        _ if has_new_parity(outcome) => outcome.written.iter().map(words::wrote).collect(),
        (_, _, Some(Action::Repaired)) => format!("repaired; {PROOF}"),
        (_, _, Some(_)) => format!("restored all of it; {PROOF}"),
        (Status::Intact, ..) => format!("intact; {PROOF}"),
        _ if outcome.files[0].is_intact() => {
            format!("the parity file is damaged but repairable; {PROOF}")
        }
        _ => format!("damaged but repairable; {PROOF}"),
    }
}

fn has_new_parity(outcome: &Outcome) -> bool {
    matches!(outcome.done, Some(Action::Protected | Action::Renewed | Action::Retimed))
}

fn name(file: &FileState) -> String {
    file.path.as_ref().map(shown).unwrap_or_default()
}

fn survival(survives: Survival, file_len: u64) -> Vec<String> {
    let Survival { burst, sectors, sector_len, bytes, .. } = survives;
    if burst >= file_len {
        return vec!["it can now survive the loss of the whole file".into()];
    }
    let share =
        |bytes: u64| format!("({:.2}%)", (1e4 * bytes as f64 / file_len as f64).floor() / 100.0);
    let mut lines = vec!["it can now survive any one of:".into()];
    lines.push(format!("  a burst of {} {}", count(burst, "byte"), share(burst)));
    if sectors > 0 {
        let (number, len) = (count(sectors, "scattered sector"), sectors * sector_len as u64);
        lines.push(format!("  {number} of {sector_len} bytes {}", share(len)));
    }
    lines.push(format!("  {} {}", count(bytes, "scattered byte"), share(bytes)));
    lines
}
