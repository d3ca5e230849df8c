//! The service loads as an SVG bar chart: a group of bars for each load, in two columns.

use crate::contender::Contender::{self, Barging, Closures, Fair, NoLock, Tokio};
use crate::load::Load;
use crate::report::number;
use crate::runner::Results;

/// Each bar's label and colour, and the locks whose best speed it shows.
type Bar = (&'static str, &'static str, fn(Contender) -> bool);

const BARS: &[Bar] = &[
    ("herdless", "#0b5cad", |lock| lock == Fair),
    ("herdless, closures", "#1b9e77", |lock| lock == Closures),
    ("herdless, Barging", "#e08214", |lock| lock == Barging),
    ("tokio", "#444444", |lock| lock == Tokio),
    ("best other lock", "#999999", |lock| {
        lock.is_peer() && lock != Tokio
    }),
    ("no lock", "#d5d5d5", |lock| lock == NoLock),
];
const MARGIN: usize = 16;
const HEADING: usize = 62;
const COLUMN: usize = 440;
const LABEL: usize = 118;
const LONGEST_BAR: f64 = 260.0;
const LINE: usize = 14;
const GROUP: usize = LINE * BARS.len() + 34;

pub fn svg(rows: &[(Load, &Results)]) -> String {
    let per_column = rows.len().div_ceil(2);
    let (width, height) = (MARGIN + 2 * COLUMN, HEADING + per_column * GROUP);
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" fill="#222">
<rect width="100%" height="100%" fill="white"/>
<text x="{MARGIN}" y="26" font-size="16" font-weight="bold">Million requests a second (longer is better)</text>
<text x="{MARGIN}" y="44" font-size="12">{} tasks on {} workers, with about 1 µs of work after each release, unless stated. Each load has its own scale.</text>
"##,
        Load::USUAL.tasks,
        Load::USUAL.threads,
    );
    for (index, (load, results)) in rows.iter().enumerate() {
        let x = MARGIN + index / per_column * COLUMN;
        let mut y = HEADING + index % per_column * GROUP + LINE;
        let title = load.to_string().replace('`', "");
        svg +=
            &format!(r#"<text x="{x}" y="{y}" font-size="12" font-weight="bold">{title}</text>"#);
        let fastest = results.best(|_| true).map_or(1.0, |(_, speed)| speed);
        for &(label, colour, among) in BARS {
            let Some((_, speed)) = results.best(among) else {
                continue;
            };
            y += LINE;
            let (left, length) = (x + LABEL, (LONGEST_BAR * speed / fastest).round() as usize);
            svg += &format!(
                r#"
<text x="{x}" y="{}">{label}</text><rect x="{left}" y="{}" width="{length}" height="11" fill="{colour}"/><text x="{}" y="{0}">{}</text>"#,
                y + 2,
                y - 7,
                left + length + 5,
                number(Some(speed)),
            );
        }
        svg += "\n";
    }
    svg + "</svg>\n"
}
