//! What a lock costs the rest of the program, beside what tokio's does.

use crate::contender::Contender::{Barging, Closures, Fair, Tokio};
use crate::load::Kind;
use crate::report::{Field, Report, Table, divide, number, times, times_at_most};
use crate::rows;
use crate::runner::Runner;

pub fn rows(runner: &mut Runner, report: &Report) {
    let mut table = Table::new([
        "Load",
        "Figure",
        "Lock",
        "herdless",
        "tokio",
        "herdless / tokio",
    ]);
    let cpu = "ms of CPU time";
    for row in runner.chosen(rows::budgets()) {
        let kind = row.load.kind;
        // Each figure has its name, its name in words, and what to multiply it by.
        let (ours, figures): (&[_], &[_]) = match kind {
            Kind::Job | Kind::JobOnOneCore | Kind::Shards => {
                (&[Fair, Barging], &[("cpu", cpu, 1.0)])
            }
            Kind::Timer => (
                &[Fair],
                &[
                    ("loop", "ms that a timer is late beside a loop", 1e-3),
                    ("stream", "the same beside `buffer_unordered(100)`", 1e-3),
                ],
            ),
            Kind::Drain => (
                &[Fair, Barging],
                &[
                    ("tasks alone", "ms to serve them", 1.0),
                    ("with a thread", "ms with a blocked thread behind them", 1.0),
                ],
            ),
            _ => (
                &[Fair, Closures],
                &[("speed", "thousand requests a second", 1e3)],
            ),
        };
        let results = runner.run((5, 200), row.load, &[ours, &[Tokio]].concat());
        for lock in results.locks().filter(|lock| lock.is_ours()) {
            for &(figure, words, scale) in figures {
                let [value, tokio] =
                    [lock, Tokio].map(|lock| Some(results.get(lock, figure)? * scale));
                let ratio = divide(value, tokio);
                let ratio = match kind {
                    Kind::RwlockService => times(ratio, Some(0.9)),
                    Kind::Job | Kind::JobOnOneCore => times_at_most(ratio, Some(1.5)),
                    _ => times(ratio, None),
                };
                let texts = [words.into(), lock.to_string(), number(value), number(tokio)];
                let fields = texts.map(Field::from).into_iter().chain([ratio]);
                table.push(Field::from(row.load).named(row.name), fields);
            }
        }
    }
    let note = "Each thread writes 5,000 times, with 2 µs of work under the lock (50 µs for one \
                in 50) and 2 µs after.";
    report.table("Costs to the rest of the program", note, &table);
}
