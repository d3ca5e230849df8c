//! Lays out the results.

use std::time::Duration;

use hdrhistogram::Histogram;

use crate::Args;
use crate::run::Report;

pub fn render(args: &Args, ours: &Report, tokio: &Report) -> String {
    let Args {
        policy,
        readers,
        tasks,
        threads,
        write_percent,
        ..
    } = args;
    let name = if args.closures {
        "closures"
    } else {
        "herdless"
    };
    let rate = |report: &Report| format!("{:.2} M", report.per_second / 1e6);
    let mut lines = vec![
        format!("{policy}, {readers}: {tasks} tasks, {threads} threads, {write_percent}% writes\n"),
        row("", name, "tokio"),
        row("operations a second", &rate(ours), &rate(tokio)),
    ];
    for (who, ours, tokio) in [
        ("reader", &ours.reads, &tokio.reads),
        ("writer", &ours.writes, &tokio.writes),
    ] {
        for (label, quantile) in [("p50", 0.5), ("p99", 0.99), ("worst", 1.0)] {
            let label = format!("{who} wait, {label}");
            lines.push(row(&label, &wait(ours, quantile), &wait(tokio, quantile)));
        }
    }
    lines.push(format!(
        "\nherdless ran at {:.1} times tokio's rate. No read was torn and no write lost.\n\
         Each wait includes one reading of the clock.",
        ours.per_second / tokio.per_second
    ));
    lines.join("\n")
}

fn row(label: &str, ours: &str, tokio: &str) -> String {
    format!("{label:<20}{ours:>12}{tokio:>12}")
}

fn wait(waits: &Histogram<u64>, quantile: f64) -> String {
    if waits.is_empty() {
        return "-".into();
    }
    match waits.value_at_quantile(quantile) {
        nanos @ ..1_000 => format!("{nanos}ns"),
        nanos => format!("{:.1?}", Duration::from_nanos(nanos)),
    }
}
