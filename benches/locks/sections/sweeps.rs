//! Throughput against the share of writes and against the number of threads.

use super::Bench;
use crate::cell::Contender::{self, *};
use crate::cell::{Cell, Wait, cores, name};
use crate::chart::{Chart, Panel};
use crate::report::{Table, number};
use crate::runner::{Effort, Outcome, figure};

const Y_LABEL: &str = "million operations a second";

fn throughput(outcomes: &[Outcome], locks: &[Contender]) -> Vec<Option<f64>> {
    locks
        .iter()
        .map(|&lock| figure(outcomes, lock, "mops"))
        .collect()
}

/// Turns the figures of each tick into a line for each lock.
fn panel(title: String, locks: &[Contender], ticks: &[Vec<Option<f64>>]) -> Panel {
    let line = |(index, &lock)| {
        (
            lock,
            ticks.iter().map(|tick: &Vec<_>| tick[index]).collect(),
        )
    };
    Panel {
        title,
        lines: locks.iter().enumerate().map(line).collect(),
    }
}

pub fn shares(bench: &mut Bench) {
    const SHARES: [f64; 7] = [0.0, 0.01, 0.1, 1.0, 10.0, 50.0, 100.0];
    let locks = [&[Fair, Barging][..], &Contender::ASYNC_PEERS].concat();
    let mut table = Table::new(["Writes (%)"]).and(&locks);
    let ticks = SHARES.map(|share| {
        let outcomes = bench
            .runner
            .compare(Effort::SWEEP, Cell::tasks(64, share), &locks);
        let figures = throughput(&outcomes, &locks);
        table.push(
            [share.to_string()]
                .into_iter()
                .chain(figures.iter().copied().map(number)),
        );
        figures
    });
    let load = format!("64 tasks on {} workers", Cell::tasks(64, 0.0).workers());
    let title = "Throughput against the share of writes";
    bench
        .report
        .table("shares", title, &format!("{load}; {Y_LABEL}."), &table);
    let chart = Chart {
        title: format!("{title} (higher is better)"),
        x_label: "writes",
        y_label: Y_LABEL,
        ticks: SHARES.iter().map(|share| format!("{share}%")).collect(),
        panels: vec![panel(load, &locks, &ticks)],
    };
    bench.report.save("shares.svg", || chart.svg());
}

pub fn threads(bench: &mut Bench) {
    const OURS: [Contender; 4] = [Fair, Counter, Snzi, Barging];
    const PEERS: [Contender; 3] = [Pthread, Std, ParkingLot];
    const WAITS: [Wait; 2] = [Wait::Blocking, Wait::Spinning];
    let locks = [&OURS[..], &PEERS].concat();
    let mut counts = vec![1, 2, 4, 8, 16, 48, cores()];
    counts.sort_unstable();
    counts.dedup();

    let mut table = Table::new(["Writes (%)", "Threads"])
        .and(OURS)
        .and(OURS.map(|lock| format!("{lock}, spinning")))
        .and(PEERS);
    let mut panels = Vec::new();
    for share in [0.0, 1.0, 10.0, 50.0] {
        eprintln!("threads: {share}% writes");
        let mut ticks = WAITS.map(|_| Vec::new());
        for &count in &counts {
            let cell = Cell::threads(count, share);
            let spinners = OURS.map(|lock| Cell {
                wait: Wait::Spinning,
                ..cell.on(lock)
            });
            let cells = locks
                .iter()
                .map(|&lock| cell.on(lock))
                .chain(spinners)
                .collect();
            let (spun, blocked): (Vec<_>, Vec<_>) =
                (bench.runner.run(Effort::SWEEP, cells).into_iter())
                    .partition(|outcome| outcome.cell.wait == Wait::Spinning);
            let peers = throughput(&blocked, &PEERS);
            let ours = [blocked, spun].map(|outcomes| throughput(&outcomes, &OURS));
            let figures = ours.iter().flatten().chain(&peers).copied().map(number);
            table.push(
                [share.to_string(), count.to_string()]
                    .into_iter()
                    .chain(figures),
            );
            for (ticks, ours) in ticks.iter_mut().zip(ours) {
                ticks.push([ours, peers.clone()].concat());
            }
        }
        for (wait, ticks) in WAITS.iter().map(name).zip(ticks) {
            let title = format!("{share}% writes, herdless {wait}");
            panels.push(panel(title, &locks, &ticks));
        }
    }

    let title = format!("Throughput against threads on {} cores", cores());
    let note = "Million operations a second. `fair` and `barging` use `Readers::Adaptive`; \
                `counter` and `snzi` (depth 3) use `Policy::Fair`. The peers always block.";
    bench.report.table("threads", &title, note, &table);
    let chart = Chart {
        title: format!("{title} (higher is better)"),
        x_label: "threads",
        y_label: Y_LABEL,
        ticks: counts.iter().map(usize::to_string).collect(),
        panels,
    };
    bench.report.save("threads.svg", || chart.svg());
}
