//! The named loads, and the least ratios to peers that we aim for on them.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::contender::Contender::{self, Barging, Closures, Fair};
use crate::load::{Kind, Load, cores};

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
pub const BARGING_TO_BEST: Ratio = (Barging, Peers::All);
pub const CLOSURES_TO_FIFO: Ratio = (Closures, Peers::Fifo);
pub const CLOSURES_TO_BEST: Ratio = (Closures, Peers::All);

/// For service loads: a ratio, its target in every row, and the target of its geometric mean.
pub const SERVICE_TARGETS: &[(Ratio, f64, f64)] = if cfg!(feature = "diagnostics") {
    &[(FAIR_TO_TOKIO, 0.8, 1.0)]
} else {
    &[
        (FAIR_TO_FIFO, 0.9, 1.25),
        (BARGING_TO_BEST, 0.85, 1.0),
        (CLOSURES_TO_FIFO, 1.0, 1.6),
        (CLOSURES_TO_BEST, 0.8, 0.95),
    ]
};

#[derive(Clone)]
pub struct Row {
    pub name: &'static str,
    pub load: Load,
    pub targets: Vec<(Ratio, f64)>,
}

/// Finds a row by its name on the command line.
pub fn parser() -> impl TypedValueParser<Value = Row> {
    let all = || service().into_iter().chain(tight());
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
    let row = |(name, load, fair, barging)| {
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
