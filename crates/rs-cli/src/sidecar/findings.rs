//! What was found and done about one protected file, for people and for scripts.

use itertools::Itertools;
use serde_json::{Value, json};

use super::format::Header;
use super::pair::Pair;
use super::survival::Survival;
use crate::escape::{hex, shown};
use crate::report::text::{self, WARNING, count};
use crate::report::{Ranges, Report, Shard, Status, Written, json};

const PROOF: &str = "the BLAKE3 hash matches";

pub struct Findings {
    pub pair: Pair,
    pub header: Header,
    /// The two files as found, before any repair.
    pub file: Shard,
    pub parity: Shard,
    /// Whether the file was read to its end, and has its hash.
    pub is_whole: bool,
    /// Whether its modification time is not the recorded one.
    pub is_touched: bool,
    /// How far some of its bytes have moved towards its end.
    pub shift: Option<i64>,
    pub lost: Ranges,
    /// Why the file is beyond repair, if it is.
    pub hopeless: Option<String>,
    /// Why the command failed, whatever else it found and did.
    pub error: Option<String>,
    /// Read errors that were no bad sectors.
    pub failures: Vec<String>,
    pub warnings: Vec<String>,
    pub done: Option<Done>,
    pub written: Vec<Written>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Done {
    Protected,
    Repaired,
    Salvaged,
}

impl Findings {
    pub fn new(pair: &Pair, header: Header, file_len: Option<u64>, parity: Shard) -> Self {
        Self {
            pair: pair.clone(),
            header,
            file: Shard::new(0, Some(pair.file.clone()), file_len),
            parity,
            is_whole: true,
            is_touched: false,
            shift: None,
            lost: Ranges::default(),
            hopeless: None,
            error: None,
            failures: Vec::new(),
            warnings: Vec::new(),
            done: None,
            written: Vec::new(),
        }
    }

    pub fn is_edited(&self) -> bool {
        self.is_touched && !self.is_whole
    }

    pub fn is_parity_whole(&self) -> bool {
        self.parity.is_intact(self.header.shape.parity_file_len())
    }

    pub fn shift_cause(&self) -> Option<String> {
        let shift = self.shift?;
        let distance = count(shift.unsigned_abs(), "byte");
        let (change, way) = if shift > 0 { ("inserted", "later") } else { ("removed", "earlier") };
        Some(format!("bytes were {change}: what follows them now lies {distance} {way}"))
    }

    /// Why `repair` leaves an edited file alone.
    pub fn refusal(&self, is_all: bool) -> String {
        let undo = match (&self.hopeless, is_all) {
            (Some(_), _) => "The change is too large for rsec repair --force to undo",
            (None, true) => "To undo the change, name the file to rsec repair --force",
            (None, false) => "To undo the change, use --force, which keeps the edited file",
        };
        format!(
            "{} looks edited: its modification time has changed, and so has its content. {undo}. \
             To accept it, use rsec protect --force",
            shown(&self.pair.file)
        )
    }

    fn status(&self, is_repair: bool) -> Status {
        if self.error.is_some() {
            Status::Error
        } else if self.is_edited() && !is_repair {
            Status::Edited
        } else if self.hopeless.is_some() {
            Status::BeyondRepair
        } else if self.done.is_some() {
            Status::Done
        } else if self.is_whole && self.is_parity_whole() {
            Status::Intact
        } else {
            Status::Repairable
        }
    }

    pub fn into_report(self, is_repair: bool) -> Report {
        let status = self.status(is_repair);
        Report { status, text: self.text(status), json: self.json(status), error: self.error }
    }

    fn text(&self, status: Status) -> String {
        let shape = &self.header.shape;
        let (name, parity_name) = (shown(&self.pair.file), shown(&self.pair.parity));
        let lens = [shape.file_len, shape.parity_file_len()];
        let mut lines =
            vec![format!("{name}: {}, with {} in {parity_name}", count(lens[0], "byte"), lens[1])];
        lines.extend(self.failures.iter().cloned());
        for (whose, state, len) in
            [("the file", &self.file, lens[0]), ("the parity file", &self.parity, lens[1])]
        {
            if !state.is_intact(len) {
                lines.push(format!("{whose}: {}", text::faults(state, len)));
            }
        }
        if self.hopeless.is_none() || matches!(status, Status::Error) {
            lines.extend(self.shift_cause());
        }
        if !self.lost.is_empty() {
            lines.push(format!("in doubt: {}", text::bytes(&self.lost)));
        }
        if self.is_touched && self.is_whole {
            lines.push("the modification time has changed, so rot would pass for an edit; rsec protect --force records the new time".into());
        }
        lines.extend(self.warnings.iter().map(|warning| format!("{WARNING}{warning}")));
        match self.done {
            Some(Done::Protected) => lines.extend(self.survival()),
            _ => lines.extend(self.written.iter().map(text::wrote)),
        }
        if self.error.is_none() {
            lines.push(self.verdict(status));
        }
        lines.join("\n") + "\n"
    }

    fn survival(&self) -> Vec<String> {
        let shape = &self.header.shape;
        let Survival { burst, sectors, bytes } = Survival::of(shape);
        if burst >= shape.file_len {
            return vec!["it can now survive the loss of the whole file".into()];
        }
        let share = |bytes: u64| {
            format!("({:.2}%)", (1e4 * bytes as f64 / shape.file_len as f64).floor() / 100.0)
        };
        let mut lines = vec!["it can now survive any one of:".into()];
        lines.push(format!("  a burst of {} {}", count(burst, "byte"), share(burst)));
        if sectors > 0 {
            let (number, len) = (count(sectors, "scattered sector"), shape.sector);
            lines.push(format!("  {number} of {len} bytes {}", share(sectors * len as u64)));
        }
        lines.push(format!("  {} {}", count(bytes, "scattered byte"), share(bytes)));
        lines
    }

    fn verdict(&self, status: Status) -> String {
        match (status, &self.hopeless, self.done) {
            (Status::Edited, hopeless, _) => format!(
                "edited: its modification time has changed, and so has its content; {}",
                hopeless
                    .as_ref()
                    .map_or("rsec repair --force would undo that".into(), |cause| format!(
                        "it cannot be undone, as {cause}"
                    ))
            ),
            (_, Some(cause), _) => format!("beyond repair: {cause}"),
            (_, None, Some(Done::Protected)) => format!("wrote {}", shown(&self.pair.parity)),
            (_, None, Some(Done::Repaired)) => format!("repaired; {PROOF}"),
            (_, None, Some(Done::Salvaged)) => format!("restored all of it; {PROOF}"),
            (Status::Intact, ..) => format!("intact; {PROOF}"),
            _ if self.is_whole => format!("the parity file is damaged but repairable; {PROOF}"),
            _ => format!("damaged but repairable; {PROOF}"),
        }
    }

    fn json(&self, status: Status) -> Value {
        let shape = &self.header.shape;
        let state = |state, len: u64| {
            let mut state = json::file_state(state, len);
            state["expected_length"] = len.into();
            state
        };
        let mut file = state(&self.file, shape.file_len);
        if !self.is_whole && file["state"] == "ok" {
            file["state"] = "corrupt".into();
        }
        let Survival { burst, sectors, bytes } = Survival::of(shape);
        json!({
            "status": status.name(),
            "message": self.error.as_ref().or(self.hopeless.as_ref()),
            "blake3": hex(&self.header.hash),
            "file": file,
            "parity": state(&self.parity, shape.parity_file_len()),
            "edited": self.is_edited(),
            "shift": self.shift,
            "survives": { "burst": burst, "sectors": sectors, "sector_length": shape.sector, "bytes": bytes },
            "lost": json::ranges(&self.lost),
            "failures": self.failures,
            "warnings": self.warnings,
            "written": self.written.iter().map(json::written).collect_vec(),
        })
    }
}
