//! Latency when requests arrive by the clock.

use crate::chart;
use crate::contender::Contender::{self, Barging, Fair, NoLock, Tokio};
use crate::load::Kind;
use crate::report::{Field, Report, Table, divide, number, times_at_most};
use crate::rows;
use crate::runner::Runner;

/// A figure's name, its name in words, and the most that we aim for as a ratio.
type Figure = (&'static str, &'static str, Option<f64>);

/// The lock that a load is compared with, the percentages of its capacity that arrive, and the
/// figures to show.
fn plan(kind: Kind) -> (Contender, &'static [u32], [Figure; 2]) {
    match kind {
        Kind::Stall => (
            NoLock,
            &[75],
            [
                ("before", "median before a hold of 5 ms", None),
                ("after", "median 300 ms after it", Some(3.0)),
            ],
        ),
        Kind::Bystander => (
            Tokio,
            &[70, 90],
            [
                ("p50", "median", None),
                (
                    "bystander p50",
                    "median of tasks that take no lock",
                    Some(2.0),
                ),
            ],
        ),
        _ => (
            Tokio,
            &[70],
            [("p50", "median", None), ("p99", "p99", Some(1.2))],
        ),
    }
}

pub fn rows(runner: &mut Runner, report: &Report) {
    let header = "Load,Requests a second,Latency,`Fair`,`Barging`,tokio,No lock,\
                  `Fair` / tokio,`Fair` / no lock";
    let mut table = Table::new(header.split(','));
    let locks = [Fair, Barging, Tokio, NoLock];
    for row in runner.chosen(rows::open()) {
        let (reference, shares, figures) = plan(row.load.kind);
        let Some(capacity) = runner.capacity(row.load, reference) else {
            continue;
        };
        let rates = shares
            .iter()
            .map(|&share| (capacity as u32 / 100 * share).max(1000));
        for rate in runner.rate.map_or(rates.collect(), |rate| vec![rate]) {
            let results = runner.run_at(Some(rate), (5, 300), row.load, &locks);
            let share = 100.0 * f64::from(rate) / capacity;
            let arrivals = format!("{rate} ({share:.0}% of {reference})");
            for (figure, words, target) in figures {
                let get = |lock| results.get(lock, figure);
                let ratio = |other| {
                    times_at_most(
                        divide(get(Fair), get(other)),
                        target.filter(|_| other == reference),
                    )
                };
                let mut fields = vec![Field::from(&arrivals), Field::from(words).named(figure)];
                fields.extend(locks.map(|lock| Field::from(number(get(lock)))));
                fields.extend([Tokio, NoLock].map(ratio));
                table.push(Field::from(row.load).named(row.name), fields);
            }
            if row.load.kind == Kind::Stall {
                let note = format!(
                    "{} workers at {share:.0}% load. A request takes a mutex, then works for {} µs. \
                     At 0, one holds it for 5 ms.",
                    row.load.threads,
                    row.load.outside / 1000,
                );
                report.save("stall.svg", &chart::stall::svg(&note, &results));
            }
        }
    }
    let note = "Microseconds from when a request was due until it ends. Each is a new task on 2 \
                workers, and they arrive at random, at a share of what tokio's lock or no lock \
                can serve.";
    report.table("Requests that arrive by the clock", note, &table);
}
