//! Throughput once a queue has formed, and its price in wake-ups and CPU time.

use super::speed::{Measured, by_name, measure, summarise};
use crate::contender::Contender::{self, *};
use crate::load::Kind;
use crate::report::{Field, Report, Table, divide, number, times};
use crate::rows::{self, CONVOY_FLOOR, FAIR_TO_TOKIO, Peers, Row};
use crate::runner::{Effort, Results, Runner};

const OTHERS_OF_OURS: &[Contender] = &[
    WriterPreferring,
    ReaderPreferring,
    PhaseFair,
    Barging,
    Closures,
];

const NOTE: &str = "Million requests a second. Unless stated, 256 tasks on 2 workers first queue \
                    behind a hold of 3 ms, and work for 0.02 µs under the lock. Wake-ups are for \
                    each grant, and CPU time is in microseconds for each request.";

fn costs(results: &Results, lock: Contender) -> [Field; 2] {
    let wakeups = results.get(lock, "wake-ups");
    let wakeups = wakeups.map_or(String::new(), |count| format!("{count:.2}"));
    [wakeups, number(results.get(lock, "cpu"))].map(Field::from)
}

fn table(all: &[Measured], name: fn(&Row) -> Field) -> Table {
    let header = "Load,`Fair`,tokio,Best FIFO peer,Best peer,No lock,`Fair` / tokio,\
                  No lock / tokio,Wake-ups,CPU,tokio's wake-ups,tokio's CPU";
    let mut table = Table::new(header.split(','));
    for one in all {
        let limit = divide(one.results.speed(NoLock), one.results.speed(Tokio));
        let speeds = [
            one.speed(Fair),
            one.speed(Tokio),
            one.best_speed(Peers::Fifo),
            one.best_speed(Peers::All),
            one.speed(NoLock),
            one.times(FAIR_TO_TOKIO),
            times(limit, None),
        ];
        let costs = [Fair, Tokio]
            .into_iter()
            .flat_map(|lock| costs(&one.results, lock));
        table.push(name(&one.row), speeds.into_iter().chain(costs));
    }
    table
}

/// Measures the locks that `--only` names, or else `Fair`, no lock, and each row's `usual` ones.
fn measure_convoys(
    runner: &mut Runner,
    effort: Effort,
    mut rows: Vec<Row>,
    usual: fn(&Row) -> Vec<Contender>,
) -> Vec<Measured> {
    if runner.semaphore {
        rows.retain(|row| row.load.kind == Kind::MutexService);
        for row in &mut rows {
            row.load.kind = Kind::SemaphoreService;
        }
    }
    let named = runner.only.clone();
    measure(runner, effort, rows, |row| match &named[..] {
        [] => [&[Fair], &usual(row)[..], &[NoLock]].concat(),
        named => named.into(),
    })
}

fn other_policies(all: &[Measured], name: fn(&Row) -> Field, report: &Report) {
    let mut table = Table::new(["Load", "Lock", "Speed", "Speed / tokio", "Wake-ups", "CPU"]);
    for one in all {
        let is_other = |&lock: &Contender| lock.is_ours() && lock != Fair;
        for lock in one.results.locks().filter(is_other) {
            let to_tokio = one.times((lock, Peers::Tokio));
            let fields = [lock.into(), one.speed(lock), to_tokio].into_iter();
            table.push(name(&one.row), fields.chain(costs(&one.results, lock)));
        }
    }
    let title = "Convoys under the other policies";
    report.table(title, "From the same rounds.", &table);
}

pub fn rows(runner: &mut Runner, report: &Report) {
    let all = measure_convoys(runner, (5, 200), rows::convoy(), |row| match row.name {
        "varied" | "mixed" => [OTHERS_OF_OURS, &row.load.peers()].concat(),
        _ => row.load.peers(),
    });
    report.table("Convoys", NOTE, &table(&all, by_name));
    other_policies(&all, by_name, report);
}

pub fn sweep(runner: &mut Runner, report: &Report) {
    let all = measure_convoys(runner, (3, 60), rows::convoy_sweep(), |_| vec![Tokio]);
    let in_words = |row: &Row| row.load.into();
    report.table("Around the convoys", NOTE, &table(&all, in_words));
    other_policies(&all, in_words, report);
    let title = "Summary of the sweep around the convoys";
    summarise(report, title, &all, [(FAIR_TO_TOKIO, Some(CONVOY_FLOOR))]);
}
