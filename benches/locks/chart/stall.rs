//! Median latency over time across a stall, as an SVG line chart with a logarithmic axis.

use crate::contender::Contender::{self, Fair, NoLock, Tokio};
use crate::measure::stall_series;
use crate::runner::Results;

/// Each line's lock, label, colour and dashes.
const LINES: [(Contender, &str, &str, &str); 3] = [
    (Tokio, "tokio", "#d95f02", "none"),
    (Fair, "herdless", "#0b5cad", "none"),
    (NoLock, "no lock", "#666666", "5 4"),
];
const LEFT: f64 = 70.0;
const RIGHT: f64 = 700.0;
const TOP: f64 = 84.0;
const BOTTOM: f64 = 320.0;
/// The axis, in powers of ten of a microsecond.
const LOWEST: i32 = 2;
const HIGHEST: i32 = 6;

pub fn svg(note: &str, results: &Results) -> String {
    let series = Vec::from_iter(stall_series());
    let (first, last) = (series[0].0, series[series.len() - 1].0);
    let x = |millis| LEFT + (RIGHT - LEFT) * f64::from(millis - first) / f64::from(last - first);
    let y = |power: f64| {
        let share = (power - f64::from(LOWEST)) / f64::from(HIGHEST - LOWEST);
        BOTTOM - (BOTTOM - TOP) * share.clamp(0.0, 1.0)
    };
    let mut parts = vec![format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="730" height="372" viewBox="0 0 730 372" font-family="sans-serif" font-size="12" fill="#222">
<rect width="100%" height="100%" fill="white"/>
<text x="16" y="26" font-size="16" font-weight="bold">Median latency across one stall (lower is better)</text>
<text x="16" y="44">{note}</text>
<text x="385" y="358" text-anchor="middle">Milliseconds from the stall to when a request was due</text>
<path d="M{:.0} {TOP}V{BOTTOM}" stroke="#999"/>"##,
        x(0),
    )];
    for power in LOWEST..=HIGHEST {
        let (y, millis) = (y(power.into()), 10_f64.powi(power) / 1e3);
        parts.push(format!(
            r##"<path d="M{LEFT} {y}H{RIGHT}" stroke="#ddd"/><text x="{LEFT}" y="{y}" dx="-6" dy="4" text-anchor="end">{millis} ms</text>"##
        ));
    }
    for millis in (first..=last).filter(|millis| millis % 100 == 0) {
        parts.push(format!(
            r#"<text x="{:.0}" y="{BOTTOM}" dy="18" text-anchor="middle">{millis}</text>"#,
            x(millis),
        ));
    }
    for (index, (lock, label, colour, dashes)) in LINES.into_iter().enumerate() {
        let point = |(millis, figure): &(i32, String)| {
            let micros = results.get(lock, figure)?;
            Some(format!("{:.0},{:.0}", x(*millis), y(micros.log10())))
        };
        let points = Vec::from_iter(series.iter().filter_map(point)).join(" ");
        let key = LEFT + 110.0 * index as f64;
        if !points.is_empty() {
            parts.push(format!(
                r#"<g fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"><polyline points="{points}"/><path d="M{key} 66h24"/></g><text x="{key}" y="70" dx="30">{label}</text>"#
            ));
        }
    }
    parts.join("\n") + "\n</svg>\n"
}
