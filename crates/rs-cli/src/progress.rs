//! The progress bar. It draws on standard error, and only if that is a terminal.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar over `total` bytes, or a counter if the total is unknown. Dropping it clears the line.
pub fn bar(action: &'static str, total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{msg} {wide_bar} {bytes:>10} of {total_bytes} {bytes_per_sec:>13} {eta:>3} left",
        ),
        None => (ProgressBar::no_length(), "{msg} {bytes:>10} {bytes_per_sec:>13}"),
    };
    bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
        .with_message(action)
        .with_finish(ProgressFinish::AndClear)
}

/// Tells the user something at once, on standard error.
pub fn say(message: &str) {
    let _ = writeln!(io::stderr(), "rsec: {message}");
}
