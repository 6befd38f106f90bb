//! Regressions against a saved run.

use anyhow::{Result, ensure};

use crate::{machine::Machine, peers, record::Measured};

/// The least slowdown that counts where a peer shows how fast the machine was running.
const PAIRED_MARGIN: f64 = 1.05;
/// The same where there is only the time to go by.
const UNPAIRED_MARGIN: f64 = 1.2;

/// Checks that two runs can be compared.
///
/// # Errors
/// If they differ in something that moves the figures more than a regression would.
pub fn comparable(saved: &Machine, now: &Machine) -> Result<()> {
    let conditions = |machine: &Machine| {
        let heap = if machine.used_heap { "used" } else { "fresh" };
        format!("{}, backend {}, {heap} heap", machine.processor, machine.backend)
    };
    let (saved, now) = (conditions(saved), conditions(now));
    ensure!(saved == now, "the saved run was made on {saved}, but this one is on {now}");
    Ok(())
}

/// The saved result of the same cell.
pub fn counterpart<'a>(saved: &'a [Measured], now: &Measured) -> Option<&'a Measured> {
    saved.iter().find(|cell| cell.suite == now.suite && cell.name == now.name)
}

/// Whether the subject is slower beyond noise: its best pass now is a margin behind its worst pass
/// then, in time and also in its ratio to most peers. A slow machine moves only the first.
pub fn regressed(saved: &Measured, now: &Measured) -> bool {
    let slowdown = now.subject().seconds.low / saved.subject().seconds.high;
    let losses: Vec<f64> = (now.rivals().iter())
        .filter(|rival| peers::is_peer(&rival.name))
        .filter_map(|rival| Some(saved.rival(&rival.name)?.ratio.low / rival.ratio.high))
        .collect();
    if losses.is_empty() {
        return slowdown > UNPAIRED_MARGIN;
    }
    let lost = losses.iter().filter(|&&loss| loss > PAIRED_MARGIN).count();
    slowdown > PAIRED_MARGIN && 2 * lost >= losses.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cell(ours: f64, rival: &str, theirs: f64) -> Measured {
        Measured::from_rounds("cell", &[("ours", &[ours]), (rival, &[theirs])])
    }

    #[test]
    fn only_our_own_slowdown_is_a_regression() {
        let saved = cell(1.0, peers::ISAL, 2.0);
        let regressed = |ours, theirs| regressed(&saved, &cell(ours, peers::ISAL, theirs));
        assert!(regressed(1.1, 2.0));
        assert!(!regressed(1.03, 2.0), "within the margin");
        assert!(!regressed(1.5, 3.0), "the machine slowed down");
        assert!(!regressed(1.0, 1.0), "the peer sped up");
    }

    #[test]
    fn with_no_peer_time_alone_decides() {
        let saved = cell(1.0, "encode", 1.0);
        assert!(regressed(&saved, &cell(1.5, "encode", 1.5)));
        assert!(!regressed(&saved, &cell(1.1, "encode", 0.5)));
    }

    #[test]
    fn passes_that_overlap_are_noise() {
        let mut saved = cell(1.0, "encode", 1.0);
        saved.scores[0].seconds.high = 1.6;
        assert!(!regressed(&saved, &cell(1.5, "encode", 1.0)));
    }
}
