//! Throughput of the named rows, as ratios to the peers and against the targets.

use clap::ValueEnum;

use super::Bench;
use super::workloads::{self, Row, Target};
use crate::cell::Contender::{self, Barging, Fair};
use crate::report::{ABSENT, Table, number, ratio, verdict};
use crate::runner::{Effort, Outcome, figure};

pub fn rows(bench: &mut Bench) {
    let rows = workloads::select(&bench.rows, |row| row.cell.locks == 1);
    compare(bench, "rows", "Rows", &rows);
}

pub fn population(bench: &mut Bench) {
    let mut rows = workloads::select(&bench.rows, |_| true);
    rows.retain(|row| row.cell.locks > 1);
    compare(
        bench,
        "population",
        "A million locks, picked at random",
        &rows,
    );
}

fn compare(bench: &mut Bench, name: &str, title: &str, rows: &[Row]) {
    // Our other policies and indicators run only when named.
    let mut ours = vec![Fair, Barging];
    ours.extend(
        bench
            .runner
            .only
            .iter()
            .filter(|lock| lock.is_ours() && ![Fair, Barging].contains(lock)),
    );
    let run = |row: &Row| {
        eprintln!("{}: {}", row.name, row.load());
        bench
            .runner
            .compare(Effort::FULL, row.cell, &row.contenders(&ours))
    };
    let results: Vec<Vec<Outcome>> = rows.iter().map(run).collect();

    let ran = |lock: &&Contender| {
        results
            .iter()
            .flatten()
            .any(|outcome| outcome.cell.lock == **lock)
    };
    let columns: Vec<_> = Contender::value_variants()
        .iter()
        .filter(ran)
        .copied()
        .collect();
    let mut throughput = Table::new(["Row", "Load"]).and(&columns);
    let mut shares = Table::new(["Row"]).and(&columns);
    let mut ratios = Table::new(["Row", "Best peer", "Best FIFO peer"])
        .and(["Fair ÷ best", "Fair ÷ FIFO", "Fair target", "Fair result"])
        .and([
            "Barging ÷ best",
            "Barging ÷ FIFO",
            "Barging target",
            "Barging result",
        ]);
    for (row, outcomes) in rows.iter().zip(&results) {
        let mops = |lock| figure(outcomes, lock, "mops");
        let figures = columns.iter().map(|&lock| number(mops(lock)));
        throughput.push([row.name.into(), row.load()].into_iter().chain(figures));

        // With more actors than this, a window is too short for each to have many turns.
        if (2..=64).contains(&row.cell.actors) {
            let share = |&lock| number(figure(outcomes, lock, "least share"));
            shares.push(
                [row.name.into()]
                    .into_iter()
                    .chain(columns.iter().map(share)),
            );
        }

        let best = fastest(outcomes, |lock| !lock.is_ours());
        let fifo = fastest(outcomes, Contender::is_fifo_peer);
        let peer = |peer: Option<Contender>| peer.map_or(ABSENT.into(), |peer| peer.to_string());
        let judged = |lock, target| {
            let over = |peer: Option<Contender>| ratio(mops(lock), mops(peer?));
            judge(over(best), over(fifo), target)
        };
        if best.is_some() {
            let fields = [row.name.into(), peer(best), peer(fifo)].into_iter();
            ratios.push(
                fields
                    .chain(judged(Fair, Some(row.fair)))
                    .chain(judged(Barging, row.barging)),
            );
        }
    }
    let report = &bench.report;
    report.table(
        name,
        &format!("{title}: throughput"),
        "Million operations a second.",
        &throughput,
    );
    let note =
        "Our throughput over the best peer's that ran, and over the best that keeps strict order.";
    report.table(
        &format!("{name}-ratios"),
        &format!("{title}: ratios"),
        note,
        &ratios,
    );
    let note =
        "Operations of the least-served task or thread over the mean: 1 is even, 0 is starved.";
    report.table(
        &format!("{name}-least-share"),
        &format!("{title}: least share"),
        note,
        &shares,
    );
}

fn fastest(outcomes: &[Outcome], among: impl Fn(Contender) -> bool) -> Option<Contender> {
    let entrants = outcomes.iter().filter(|outcome| among(outcome.cell.lock));
    let speeds = entrants.filter_map(|outcome| Some((outcome.cell.lock, outcome.mops()?)));
    speeds
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(lock, _)| lock)
}

fn judge(over_best: Option<f64>, over_fifo: Option<f64>, target: Option<Target>) -> [String; 4] {
    let (target, met) = match target {
        Some(Target::Best(least)) => (format!("{least}×"), over_best.map(|ratio| ratio >= least)),
        Some(Target::Fifo(least)) => (
            format!("{least}× FIFO"),
            over_fifo.map(|ratio| ratio >= least),
        ),
        None => (ABSENT.into(), None),
    };
    [number(over_best), number(over_fifo), target, verdict(met)]
}
