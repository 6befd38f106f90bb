//! What is shown while the work goes on. It all goes to standard error, and the bars only to a terminal.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use rs_files::{Event, Phase, shown};

/// Under a bar of files, a pass gets a bar of its own only if it is long enough to be seen.
const LONG_PASS: u64 = 32 << 20;

#[derive(Clone)]
pub struct Progress {
    /// Whether to say what a repair needs before it starts.
    is_talkative: bool,
    has_terminal: bool,
    bars: MultiProgress,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    files: Option<ProgressBar>,
    pass: Option<ProgressBar>,
    has_told_of_cache: bool,
}

impl Progress {
    pub fn new(is_talkative: bool) -> Self {
        let has_terminal = io::stderr().is_terminal();
        Self { is_talkative, has_terminal, bars: MultiProgress::new(), state: Arc::default() }
    }

    pub fn show(&self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Progress { phase, done, total, .. } if self.has_terminal => {
                self.pass(phase, done, total);
            }
            Event::Files { done, total, .. } if self.has_terminal => self.files(done, total),
            Event::PassEnded => self.state().pass = None,
            Event::Waiting { folder, .. } => {
                self.say(&format!("waiting for another run's lock on {}", shown(folder)));
            }
            Event::NeedsRoom { file, folder, bytes, .. } if self.is_talkative => {
                let (file, folder) = (shown(file), shown(folder));
                self.say(&format!(
                    "repairing {file} needs room for a copy: {bytes} bytes in {folder}"
                ));
            }
            Event::MirrorInMountPoint { folder, .. } => self.say(&format!(
                "warning: {} is a mount point, so with its disk absent it would pass for a new mirror; give --parity-dir a folder within it",
                shown(folder)
            )),
            Event::CacheKept if !std::mem::replace(&mut self.state().has_told_of_cache, true) => {
                self.say("this system cannot drop its cache, so a file that was read or written lately is checked as cached");
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    /// Tells the user something at once.
    pub fn say(&self, message: &str) {
        let _ = self.aside(|| writeln!(io::stderr(), "rsec: {message}"));
    }

    /// Takes the bars off the screen while `print` runs.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bars.suspend(print)
    }

    pub fn clear(&self) {
        self.state().files = None;
    }

    fn pass(&self, phase: Phase, done: u64, total: Option<u64>) {
        let mut state = self.state();
        if state.files.as_ref().is_some_and(|files| files.length().is_none()) {
            state.files = None;
        }
        if state.files.is_some() && total.is_some_and(|total| total < LONG_PASS) {
            return;
        }
        let template = match total {
            Some(_) => {
                "{msg} {wide_bar} {bytes:>10} of {total_bytes} {bytes_per_sec:>13} {eta:>3} left"
            }
            None => "{msg} {bytes:>10} {bytes_per_sec:>13}",
        };
        let bar =
            state.pass.get_or_insert_with(|| self.bar(template, total).with_message(name(phase)));
        bar.set_position(done);
    }

    fn files(&self, done: u64, total: Option<u64>) {
        let template = match total {
            Some(_) => "protecting {wide_bar} {human_pos} of {human_len} files {eta:>3} left",
            None => "listing {human_pos} files",
        };
        let mut state = self.state();
        state.files.take_if(|bar| bar.length() != total);
        state.files.get_or_insert_with(|| self.bar(template, total)).set_position(done);
    }

    /// Dropping a bar clears its line.
    fn bar(&self, template: &str, total: Option<u64>) -> ProgressBar {
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
        self.bars.add(bar.with_style(style).with_finish(ProgressFinish::AndClear))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn name(phase: Phase) -> &'static str {
    match phase {
        Phase::Splitting => "splitting",
        Phase::Joining => "joining",
        Phase::Checking => "checking",
        Phase::CheckingParity => "checking parity",
        Phase::Comparing => "comparing",
        Phase::Decoding => "decoding",
        Phase::Encoding => "encoding",
        Phase::Repairing => "repairing",
        _ => "working",
    }
}
