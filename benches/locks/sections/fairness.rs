//! What throughput costs the waiters: their waits, their shares and their wake-ups.

use super::Bench;
use super::workloads::{self, Row};
use crate::cell::Contender::{self, Barging, Fair, Tokio};
use crate::cell::{Measure, Wait};
use crate::chart::{Chart, Panel};
use crate::measure::PERCENTILES;
use crate::report::{ABSENT, Table, number, verdict};
use crate::runner::{Effort, Outcome, figure};

const KINDS: [&str; 2] = ["reader", "writer"];

fn rows(bench: &Bench, usual: &[&str]) -> Vec<Row> {
    workloads::select(&bench.rows, |row| usual.contains(&row.name))
}

pub fn waits(bench: &mut Bench) {
    let columns = KINDS
        .map(|kind| ["p50", "p99", "worst"].map(|name| format!("{kind} {name}")))
        .concat();
    let mut table = Table::new(["Row", "Lock", "M/s", "Least share"]).and(&columns);
    let mut budget = Table::new(["Row", "fair (µs)", "tokio (µs)", "Result"]);
    let mut panels = Vec::new();
    for row in rows(bench, &["A4", "A5", "A7", "B6"]) {
        let cell = row.cell.measuring(Measure::Waits);
        let outcomes = bench
            .runner
            .compare(Effort::FULL, cell, &row.contenders(&[Fair, Barging]));
        for outcome in &outcomes {
            let names = ["mops", "least share"]
                .into_iter()
                .chain(columns.iter().map(String::as_str));
            let figures = names.map(|name| number(outcome.get(name)));
            table.push(
                [row.name.into(), outcome.cell.lock.to_string()]
                    .into_iter()
                    .chain(figures),
            );
        }
        if ["A4", "A5"].contains(&row.name) {
            let [ours, tokio] = [Fair, Tokio].map(|lock| figure(&outcomes, lock, "writer p99"));
            let met = ours.zip(tokio).map(|(ours, tokio)| ours <= tokio);
            budget.push([row.name.into(), number(ours), number(tokio), verdict(met)]);
        }
        // Threads have other peers than the chart's legend.
        if row.cell.wait == Wait::Async {
            panels.extend(KINDS.iter().filter_map(|kind| panel(&row, kind, &outcomes)));
        }
    }

    let note = "Microseconds from a request to its guard. Reading the clock twice an operation \
                lowers throughput and is part of each wait. The least share is the operations of \
                the least-served task or thread over the mean: 1 is even, 0 is starved. The worst \
                wait, too, is a median of rounds.";
    bench.report.table("waits", "Waits", note, &table);
    bench.report.table(
        "writer-p99",
        "A writer's p99 wait",
        "Target: no worse than tokio's.",
        &budget,
    );
    let chart = Chart {
        title: "Wait percentiles (lower is better)".into(),
        x_label: "percentile",
        y_label: "microseconds",
        ticks: PERCENTILES
            .iter()
            .map(|(name, _)| name.to_string())
            .collect(),
        panels,
    };
    bench.report.save("waits.svg", || chart.svg());
}

/// The waits of one kind of request, if the row has any.
fn panel(row: &Row, kind: &str, outcomes: &[Outcome]) -> Option<Panel> {
    let line = |outcome: &Outcome| {
        let waits = PERCENTILES.map(|(name, _)| outcome.get(&format!("{kind} {name}")));
        waits[0].map(|_| (outcome.cell.lock, waits.to_vec()))
    };
    let lines: Vec<_> = outcomes.iter().filter_map(line).collect();
    let title = format!("{}, {}% writes: {kind}s", row.name, row.cell.write_percent);
    (!lines.is_empty()).then_some(Panel { title, lines })
}

pub fn wakeups(bench: &mut Bench) {
    let mut table = Table::new([
        "Row",
        "Lock",
        "Requests that waited (%)",
        "Wake-ups per grant",
        "Most for one request",
        "Result",
    ]);
    let rows = rows(bench, &["A5", "A7", "A9"]);
    for row in rows.iter().filter(|row| row.cell.wait == Wait::Async) {
        let cell = row.cell.measuring(Measure::Wakeups);
        for outcome in
            bench
                .runner
                .compare(Effort::SWEEP, cell, &row.contenders(&Contender::POLICIES))
        {
            let (lock, wakes) = (outcome.cell.lock, outcome.get("wakes per grant"));
            let hands_off = lock.is_ours() && lock != Barging;
            let most = outcome.max("most wakes");
            let met = most.filter(|_| hands_off).map(|most| most <= 1.0);
            table.push([
                row.name.into(),
                lock.to_string(),
                number(outcome.get("waited percent")),
                number(wakes),
                most.map_or(ABSENT.into(), |most| most.to_string()),
                verdict(met),
            ]);
        }
    }
    let note = "Calls of a waker per request that returned `Pending` or was woken, with tokio's \
                budget off. Target: at most 1 for any request under the handoff policies.";
    bench.report.table("wakeups", "Wake-ups", note, &table);
}
