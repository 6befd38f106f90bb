//! The encode grid as an SVG chart: a panel for each shape, a bar for each library.

use std::fmt::Write;

use anyhow::{Context, Result};

use crate::{
    peers::is_peer,
    record::{Measured, Record},
    suites::encode::{GRID, SUITE},
    table::figure,
};

const COLUMNS: usize = 2;
const MARGIN: usize = 20;
const HEADER: usize = 72;
const PANEL_WIDTH: usize = 420;
const NAME_WIDTH: usize = 142;
const BAR_WIDTH: f64 = 216.0;
const ROW: usize = 17;

/// The chart brings its own background, so it is legible whatever the page's colour.
const STYLE: &str = "\
text{font:12px system-ui,'Segoe UI',Helvetica,Arial,sans-serif;fill:#57606a}\
.page{fill:#fff;stroke:#d0d7de}.strong{font-weight:600;fill:#1f2328}.title{font-size:17px}\
.shape{font-size:13px}.ours{fill:#0969da}.peer{fill:#afb8c1}\
@media(prefers-color-scheme:dark){text{fill:#9da7b3}.page{fill:#0d1117;stroke:#30363d}\
.strong{fill:#e6edf3}.ours{fill:#4493f8}.peer{fill:#545d68}}";

/// Draws the cells of the encode grid that a run holds.
///
/// # Errors
/// If it holds none.
pub fn draw(record: &Record) -> Result<String> {
    let in_grid = |cell: &&Measured| {
        cell.suite == SUITE.name && GRID.iter().any(|shape| shape.to_string() == cell.name)
    };
    let cells: Vec<&Measured> = record.cells.iter().filter(in_grid).collect();
    let bars = cells.iter().map(|cell| cell.scores.len()).max();
    let panel_height = ROW * (bars.context("a chart needs cells of the encode grid")? + 2);
    let width = 2 * MARGIN + COLUMNS * PANEL_WIDTH;
    let height = HEADER + cells.len().div_ceil(COLUMNS) * panel_height;
    let machine = escape(&format!("{}, {}", record.machine.processor, record.machine.backend));

    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" role="img">
<title>Encoding speed beside other libraries</title>
<style>{STYLE}</style>
<rect class="page" x="0.5" y="0.5" width="{}" height="{}" rx="6"/>
<text class="strong title" x="{MARGIN}" y="32">Encoding speed on one thread, in GB/s of data</text>
<text x="{MARGIN}" y="52">{machine}. Longer is faster; each panel has its own scale.</text>
"#,
        width - 1,
        height - 1,
    );
    for (at, cell) in cells.iter().enumerate() {
        let (x, y) = (MARGIN + at % COLUMNS * PANEL_WIDTH, HEADER + at / COLUMNS * panel_height);
        writeln!(svg, r#"<g transform="translate({x} {y})">"#)?;
        panel(&mut svg, cell)?;
        writeln!(svg, "</g>")?;
    }
    Ok(svg + "</svg>\n")
}

fn panel(svg: &mut String, cell: &Measured) -> Result<()> {
    let unit = if cell.name.ends_with('B') { "" } else { " B" };
    let shape = cell.name.replace('x', " × ").replace("Ki", " Ki").replace("Mi", " Mi") + unit;
    writeln!(svg, r#"<text class="strong shape" y="12">{}</text>"#, escape(&shape))?;
    let least = |of_peers: bool| {
        let scores = cell.scores.iter().filter(|score| is_peer(&score.name) == of_peers);
        scores.map(|score| score.ratio.median).min_by(f64::total_cmp)
    };
    let (our_best, their_best) = (least(false).unwrap_or(1.0), least(true));
    if let Some(ratio) = their_best.map(|theirs| theirs / our_best) {
        writeln!(svg, r#"<text x="{NAME_WIDTH}" y="12">{ratio:.2} times the fastest peer</text>"#)?;
    }
    // Peers are placed by their paired ratios, so that the bars agree with the heading.
    let ours = cell.speed(cell.subject()).context("the cell has no speed")?;
    let top = ours / their_best.map_or(our_best, |theirs| theirs.min(our_best));
    for (row, score) in cell.scores.iter().enumerate() {
        let (text, bar) = if is_peer(&score.name) { ("", "peer") } else { ("strong", "ours") };
        let speed = ours / score.ratio.median;
        let (y, length) = (ROW * (row + 1) + 3, BAR_WIDTH * speed / top);
        let (baseline, end) = (y + 10, NAME_WIDTH as f64 + length + 5.0);
        writeln!(
            svg,
            r#"<text class="{text}" y="{baseline}">{}</text><rect class="{bar}" x="{NAME_WIDTH}" y="{y}" width="{length:.1}" height="12" rx="2"/><text class="{text}" x="{end:.1}" y="{baseline}">{}</text>"#,
            escape(&score.name),
            figure(speed),
        )?;
    }
    Ok(())
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
