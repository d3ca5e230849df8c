//! How long requests wait in the contended tight loops.

use super::Bench;
use crate::contender::Contender::{Barging, Fair, Tokio};
use crate::load::Kind;
use crate::report::{Field, Table, number};
use crate::rows;
use crate::runner::Effort;

const EFFORT: Effort = Effort {
    rounds: 5,
    millis: 120,
};

pub fn waits(bench: &mut Bench) {
    let mut table = Table::new([
        "Load",
        "Lock",
        "Readers: p50",
        "p99",
        "worst",
        "Writers: p50",
        "p99",
        "worst",
        "Worst of the median task or thread",
    ]);
    for row in bench.chosen(rows::tight()) {
        let kind = match row.name {
            "A4" | "A5" | "A7" => Kind::TaskWaits,
            "B6" => Kind::ThreadWaits,
            _ => continue,
        };
        let results = bench.runner.run(EFFORT, row.load.of_kind(kind));
        for lock in results.locks() {
            let field = |figure| {
                let target = match (row.name, lock, figure) {
                    ("A4" | "A5", Fair, "writer p99") => results.get(Tokio, figure),
                    ("B6", Barging, "median worst") => Some(20_000.0),
                    _ => None,
                };
                let micros = results.get(lock, figure);
                Field::from(number(micros)).at_most(micros, target)
            };
            let mut fields = vec![Field::from(lock)];
            fields.extend(["reader p50", "reader p99", "reader worst"].map(field));
            fields.extend(["writer p50", "writer p99", "writer worst"].map(field));
            fields.push(field("median worst"));
            table.push(Field::from(row.load).named(row.name), fields);
        }
    }
    let note = "Microseconds from a request to its guard, with one reading of the clock included. \
                Threads are measured for a second. A worst wait, too, is the median of the rounds.";
    bench.report.table("Waits", note, &table);
}
