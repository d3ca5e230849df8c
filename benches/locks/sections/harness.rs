//! Checks of the harness itself: its noise, and the cost of its loop.

use super::{Bench, workloads};
use crate::cell::Contender::{Tokio, Unlocked};
use crate::report::{Table, number, ratio};
use crate::runner::Effort;

pub fn run(bench: &mut Bench) {
    let rows = |names: &[&str]| workloads::select(&[], |row| names.contains(&row.name));

    let mut table = Table::new(["Row", "First (M/s)", "Second (M/s)", "Ratio"]);
    for row in rows(&["A1", "A5", "B3"]) {
        let twins = bench
            .runner
            .run_all(Effort::FULL, vec![row.cell.on(Tokio); 2]);
        let (first, second) = (twins[0].mops(), twins[1].mops());
        table.push([
            row.name.into(),
            number(first),
            number(second),
            number(ratio(first, second)),
        ]);
    }
    let note = "tokio against itself. The distance from 1 shows the noise in the other ratios.";
    bench.report.table("noise", "Harness: noise", note, &table);

    let mut table = Table::new(["Row", "M/s", "Nanoseconds an operation"]);
    for row in rows(&["A1", "B1"]) {
        let mops = bench
            .runner
            .run_all(Effort::SWEEP, vec![row.cell.on(Unlocked)])[0]
            .mops();
        table.push([
            row.name.into(),
            number(mops),
            number(ratio(Some(1e3), mops)),
        ]);
    }
    let note = "The same loop with no lock. A task's figure includes its yields.";
    bench
        .report
        .table("loop", "Harness: the loop's own cost", note, &table);
}
