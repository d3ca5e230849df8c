//! The reader-writer lock against a one-permit semaphore, when critical sections sleep.

use super::Bench;
use crate::cell::Contender::{self, ParkingLot, Std, Tokio};
use crate::cell::{Cell, Measure, Primitive};
use crate::measure::{NAP, SECTIONS};
use crate::report::{Table, number, ratio, verdict};
use crate::runner::Effort;

const TARGET: f64 = 8.6;

pub fn run(bench: &mut Bench) {
    let cell = Cell::threads(64, 10.0).measuring(Measure::Sleepers);
    let mut cells = vec![Cell {
        primitive: Primitive::Semaphore,
        ..cell
    }];
    cells.extend(Contender::POLICIES.map(|lock| cell.on(lock)));
    cells.extend([Tokio, ParkingLot, Std].map(|lock| cell.on(lock)));
    let outcomes = bench.runner.run_all(Effort::FULL, cells);

    let columns = ["mean reader", "last reader", "mean writer", "last writer"];
    let mut table = Table::new(["Lock"])
        .and(columns)
        .and(["Readers sooner (×)", "Result"]);
    for outcome in &outcomes {
        let is_rwlock = outcome.cell.primitive == Primitive::Rwlock;
        let name = if is_rwlock {
            outcome.cell.lock.to_string()
        } else {
            "semaphore".into()
        };
        let sooner =
            ratio(outcomes[0].get("mean reader"), outcome.get("mean reader")).filter(|_| is_rwlock);
        let times = columns.map(|column| number(outcome.get(column)));
        let judged = sooner.filter(|_| outcome.cell.lock.is_ours());
        let result = [
            number(sooner),
            verdict(judged.map(|sooner| sooner >= TARGET)),
        ];
        table.push([name].into_iter().chain(times).chain(result));
    }
    let note = format!(
        "64 threads start together; 90% of them read. Each takes the lock {SECTIONS} times and \
         sleeps {NAP:?} under it. Milliseconds until a thread finishes. Target: the mean reader \
         finishes {TARGET}× sooner than under a one-permit semaphore. In strict order the six writers \
         split the readers into as many as six batches, so 64 naps become as many as 12."
    );
    bench
        .report
        .table("sleepers", "Critical sections that sleep", &note, &table);
}
