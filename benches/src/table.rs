//! Results as text.

use crate::{
    record::{Measured, Score},
    target::{Outcome, Status},
};

/// Prints cells a line each, with a column for each contestant: its speed, and in brackets the
/// subject's ratio to it.
pub fn print_cells(cells: &[Measured]) {
    let names =
        |cell: &Measured| Vec::from_iter(cell.scores.iter().map(|score| score.name.clone()));
    for group in cells.chunk_by(|a, b| names(a) == names(b)) {
        let heading = [vec![String::new()], names(&group[0])].concat();
        let rows: Vec<Vec<String>> = [heading].into_iter().chain(group.iter().map(row)).collect();
        let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
        for row in &rows {
            print!("  {:<1$}", row[0], width(0));
            (1..row.len()).for_each(|at| print!("  {:>1$}", row[at], width(at)));
            println!();
        }
    }
}

fn row(cell: &Measured) -> Vec<String> {
    let rival = |rival: &Score| format!("{} ({})", speed(cell, rival), figure(rival.ratio.median));
    let subject = [cell.name.clone(), speed(cell, cell.subject())];
    subject.into_iter().chain(cell.rivals().iter().map(rival)).collect()
}

/// Prints a cell: the subject's speed, then a line for each rival with the subject's ratio to it.
pub fn print_cell(cell: &Measured) {
    let line = |label: &str, score: &Score, ratio: &str| {
        let (name, speed, note) = (&score.name, speed(cell, score), &score.note);
        println!(
            "{}",
            format!("  {label:<14} {name:<22} {speed:>12}  {ratio:<26}{note}").trim_end()
        );
    };
    let (shape, case) = cell.name.split_once(' ').unwrap_or((&cell.name, ""));
    if case.is_empty() {
        line(shape, cell.subject(), "");
    } else {
        println!("  {}", cell.name);
        line("", cell.subject(), "");
    }
    let least = cell.rivals().iter().map(|rival| rival.ratio.median).min_by(f64::total_cmp);
    for rival in cell.rivals() {
        let [median, low, high] =
            [rival.ratio.median, rival.ratio.low, rival.ratio.high].map(figure);
        let fastest = cell.rivals().len() > 1 && Some(rival.ratio.median) == least;
        line(
            "",
            rival,
            &format!("{median:>6}{} ({low} to {high})", if fastest { '*' } else { ' ' }),
        );
    }
}

/// Prints each target with its measured figure and its verdict.
pub fn print_targets(outcomes: &[Outcome]) {
    for Outcome { what, goal, measured, status, detail } in outcomes {
        let status = match status {
            Status::Met => "met",
            Status::Missed => "MISSED",
            Status::Skipped => "skipped",
        };
        let measured = measured.map_or("-".into(), figure);
        let detail = if detail.is_empty() { String::new() } else { format!(" ({detail})") };
        println!("  {status:<8}{measured:>6}  {goal:<13} {what}{detail}");
    }
}

fn speed(cell: &Measured, score: &Score) -> String {
    match cell.speed(score) {
        Some(speed) if speed >= 1.0 => format!("{} GB/s", figure(speed)),
        Some(speed) => format!("{} MB/s", figure(speed * 1e3)),
        None => format!("{} µs", figure(score.seconds.median * 1e6)),
    }
}

/// A positive number to three significant digits, or more if it is 1,000 or over.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}
