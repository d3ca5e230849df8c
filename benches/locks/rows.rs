//! The named loads, and the least ratios to peers that we aim for on them.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::contender::Contender::{self, Barging, Closures, Fair};
use crate::load::{Kind, Load, Spread, cores};

/// The peers whose best throughput one of ours is divided by.
#[derive(Clone, Copy, PartialEq)]
pub enum Peers {
    All,
    Fifo,
    Tokio,
}

pub type Ratio = (Contender, Peers);

pub const FAIR_TO_TOKIO: Ratio = (Fair, Peers::Tokio);
pub const FAIR_TO_FIFO: Ratio = (Fair, Peers::Fifo);
pub const FAIR_TO_BEST: Ratio = (Fair, Peers::All);
pub const BARGING_TO_TOKIO: Ratio = (Barging, Peers::Tokio);
pub const CLOSURES_TO_TOKIO: Ratio = (Closures, Peers::Tokio);
pub const BARGING_TO_BEST: Ratio = (Barging, Peers::All);
pub const CLOSURES_TO_FIFO: Ratio = (Closures, Peers::Fifo);
pub const CLOSURES_TO_BEST: Ratio = (Closures, Peers::All);

/// For service loads: a ratio, its target in every row, and the target of its geometric mean.
pub const SERVICE_TARGETS: &[(Ratio, f64, f64)] = if cfg!(feature = "diagnostics") {
    &[(FAIR_TO_TOKIO, 0.8, 1.0)]
} else {
    &[
        (FAIR_TO_FIFO, 0.9, 1.5),
        (BARGING_TO_BEST, 0.85, 1.0),
        (CLOSURES_TO_FIFO, 1.0, 1.6),
        (CLOSURES_TO_BEST, 0.8, 0.95),
    ]
};

/// The least ratio to tokio on any convoy load.
pub const CONVOY_FLOOR: f64 = 0.9;

#[derive(Clone)]
pub struct Row {
    pub name: &'static str,
    pub load: Load,
    pub targets: Vec<(Ratio, f64)>,
}

impl Row {
    fn new(name: &'static str, load: Load, targets: &[(Ratio, f64)]) -> Self {
        let targets = targets.to_vec();
        Self {
            name,
            load,
            targets,
        }
    }
}

/// Finds a row by its name on the command line.
pub fn parser() -> impl TypedValueParser<Value = Row> {
    let all = || {
        [service(), convoy(), open(), budgets(), tight()]
            .into_iter()
            .flatten()
    };
    PossibleValuesParser::new(all().map(|row| row.name)).map(move |name| {
        let row = all().find(|row| row.name.eq_ignore_ascii_case(&name));
        row.expect("the parser accepts only rows' names")
    })
}

pub fn service() -> Vec<Row> {
    let sessions = Load::USUAL;
    let cache = sessions.of_kind(Kind::RwlockService).writing(5.0);
    let connection = sessions.awaiting(100.0);
    let rows = [
        ("cache", cache),
        ("cache-awaits", cache.awaiting(2.0)),
        ("cache-slow", cache.working(3000, 3000)),
        ("cache-crowded", cache.on_threads(8)),
        ("sessions", sessions),
        ("sessions-awaits", sessions.awaiting(0.1)),
        ("sessions-slow", sessions.working(3000, 10_000)),
        ("sessions-crowded", sessions.on_threads(8)),
        ("connection", connection),
        ("fresh", connection.of_kind(Kind::FreshMutex)),
    ];
    let row = |(name, load)| Row {
        name,
        load,
        targets: Vec::from_iter(SERVICE_TARGETS.iter().map(|target| (target.0, target.1))),
    };
    rows.map(row).into()
}

/// Service loads that differ from a row in one respect. Each keeps that row's name and targets.
pub fn sweep() -> Vec<Row> {
    let mut points = Vec::new();
    for row in service() {
        let (name, load) = (row.name, row.load);
        let mut loads = Vec::new();
        if let "cache" | "sessions" = name {
            loads.extend([1, 3, 4, 6].map(|workers| load.on_threads(workers)));
            loads.extend([100, 10_000].map(|outside| load.working(0, outside)));
            loads.extend([300, 1000, 10_000].map(|inside| load.working(inside, 1000)));
            loads.push(load.working(10_000, 30_000));
        } else if load.threads == Load::USUAL.threads {
            loads.extend([1, 4, 8].map(|workers| load.on_threads(workers)));
        }
        if name == "cache" {
            loads.extend([0.1, 1.0, 20.0, 50.0, 100.0].map(|share| load.writing(share)));
            loads.extend([0.2, 10.0, 50.0, 100.0].map(|share| load.awaiting(share)));
        } else if name == "sessions" {
            loads.extend([0.01, 1.0, 10.0, 50.0].map(|share| load.awaiting(share)));
        }
        points.extend(loads.into_iter().map(|load| Row {
            load,
            ..row.clone()
        }));
    }
    points
}

pub fn convoy() -> Vec<Row> {
    let brief = Load::CONVOY;
    let after = |steps, spread| brief.working(brief.inside, steps).spreading(spread);
    let up_to = |steps: u32| after(steps / 2, Spread::Uniform);
    let varied = up_to(20_000);
    let mixed = up_to(10_000).of_kind(Kind::RwlockService);
    let rows = [
        ("brief", brief, 1.3),
        ("varied", varied, 1.6),
        ("tail", after(5000, Spread::Tail), 1.5),
        ("connection-varied", up_to(40_000).awaiting(100.0), 1.7),
        ("mixed", mixed.writing(30.0).awaiting(0.5), 1.3),
        ("crowded", varied.on_threads(8), CONVOY_FLOOR),
        ("one-worker", brief.on_threads(1), CONVOY_FLOOR),
        ("idle", brief.working(0, 0).awaiting(0.1), CONVOY_FLOOR),
        ("semaphore", varied.of_kind(Kind::SemaphoreService), 1.6),
    ];
    let row = |(name, load, target)| Row::new(name, load, &[(FAIR_TO_TOKIO, target)]);
    rows.map(row).into()
}

/// Convoy loads around a row. Each keeps that row's name.
pub fn convoy_sweep() -> Vec<Row> {
    let mut points = Vec::new();
    for Row { name, load, .. } in convoy() {
        let after = |steps| load.working(load.inside, steps);
        let mut loads = Vec::new();
        if let "brief" | "varied" | "connection-varied" | "mixed" | "idle" = name {
            loads.extend([3, 4].map(|workers| load.on_threads(workers)));
            loads.extend([4, 16, 4096].map(|tasks| load.with_tasks(tasks)));
        }
        match name {
            "brief" => loads.extend([100, 300, 3000, 10_000, 100_000].map(after)),
            "varied" => {
                loads.extend([500, 2000, 50_000].map(after));
                loads.extend([1000, 5000, 20_000].map(|steps| load.working(steps, load.outside)));
            }
            "tail" | "connection-varied" | "crowded" => loads.extend([500, 2000].map(after)),
            "mixed" => loads.extend([5.0, 70.0].map(|share| load.writing(share))),
            "one-worker" => loads.extend([0, 10_000].map(after)),
            "semaphore" => loads.extend([0, 1000].map(after)),
            _ => {}
        }
        let row = |load| Row::new(name, load, &[(FAIR_TO_TOKIO, CONVOY_FLOOR)]);
        points.extend(loads.into_iter().map(row));
    }
    points
}

pub fn open() -> Vec<Row> {
    let load = |kind, inside, outside| Load::USUAL.of_kind(kind).working(inside, outside);
    vec![
        Row::new("stall", load(Kind::Stall, 20, 100_000), &[]),
        Row::new(
            "steady",
            load(Kind::Arrivals, 3000, 1000).awaiting(2.0),
            &[],
        ),
        Row::new("bystander", load(Kind::Bystander, 8000, 1000), &[]),
    ]
}

pub fn budgets() -> Vec<Row> {
    let usual = Load::USUAL;
    let job = usual.on_threads(4).working(2000, 2000);
    let long_reads = usual.of_kind(Kind::RwlockService).writing(5.0);
    let rows = [
        ("job", job.of_kind(Kind::Job)),
        ("job-one-core", job.of_kind(Kind::JobOnOneCore)),
        (
            "shards",
            usual.of_kind(Kind::Shards).with_tasks(1024).working(0, 0),
        ),
        ("timer", usual.of_kind(Kind::Timer).working(20_000, 0)),
        ("long-reads", long_reads.working(200_000, 1000)),
        ("drain", usual.of_kind(Kind::Drain).with_tasks(20_000)),
    ];
    rows.map(|(name, load)| Row::new(name, load, &[])).into()
}

pub fn tight() -> Vec<Row> {
    let (best, fifo) = (FAIR_TO_BEST, FAIR_TO_FIFO);
    let (tasks, threads, every_core) = (Load::tasks, Load::threads, cores().max(2));
    let yielding = tasks(64, 1.0).of_kind(Kind::YieldingTasks);
    let rows = [
        ("A1", tasks(1, 0.0), (best, 1.2), 1.2),
        ("A2", tasks(1, 100.0), (best, 0.9), 0.95),
        ("A3", tasks(64, 0.0), (best, 1.4), 1.4),
        ("A4", tasks(64, 0.1), (best, 2.0), 4.0),
        ("A5", tasks(64, 1.0), (fifo, 1.5), 3.0),
        ("A6", tasks(64, 10.0), (fifo, 1.1), 1.5),
        ("A7", tasks(64, 100.0), (fifo, 1.0), 1.3),
        ("A8", tasks(10_000, 1.0), (fifo, 1.0), 2.0),
        ("A9", yielding, (fifo, 1.1), 0.95),
        ("B1", threads(1, 0.0), (best, 2.0), 2.0),
        ("B2", threads(1, 100.0), (best, 0.9), 0.9),
        ("B3", threads(every_core, 0.0), (best, 2.0), 2.0),
        ("B4", threads(every_core, 1.0), (best, 1.2), 1.3),
        ("B5", threads(every_core, 10.0), (fifo, 20.0), 1.5),
        ("B6", threads(48, 10.0), (fifo, 1.0), 1.0),
    ];
    let row = |(name, mut load, fair, barging): (_, Load, _, _)| {
        // Of the peers, only tokio takes part in the budget.
        load.unconstrained = load.kind != Kind::Threads;
        let mut targets = vec![fair, (BARGING_TO_BEST, barging)];
        if let "A5" | "A6" | "A7" | "A8" = name {
            targets.push((CLOSURES_TO_FIFO, 5.0));
        }
        Row {
            name,
            load,
            targets,
        }
    };
    rows.map(row).into()
}
