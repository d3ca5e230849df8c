//! The named rows: their loads, contenders and targets.

use crate::cell::{Cell, Contender, Primitive, Wait, cores};

/// The least ratio of our throughput to a peer's.
#[derive(Clone, Copy)]
pub enum Target {
    /// To the best peer of the row.
    Best(f64),
    /// To the best peer that keeps strict order.
    Fifo(f64),
}

pub struct Row {
    pub name: &'static str,
    pub cell: Cell,
    pub fair: Target,
    /// A semaphore has no `Barging` form.
    pub barging: Option<Target>,
}

fn all() -> Vec<Row> {
    use Target::{Best, Fifo};
    let row = |name, cell, fair, barging| Row {
        name,
        cell,
        fair,
        barging: Some(barging),
    };
    let fair_only = |name, cell, fair| Row {
        name,
        cell,
        fair,
        barging: None,
    };
    let (tasks, threads) = (Cell::tasks, Cell::threads);
    let held = |cell| Cell { hold: true, ..cell };
    let mutex = |actors| Cell {
        primitive: Primitive::Mutex,
        ..tasks(actors, 100.0)
    };
    let semaphore = |permits, cell| Cell {
        primitive: Primitive::Semaphore,
        permits,
        ..cell
    };
    let million = |cell| Cell {
        locks: 1_000_000,
        ..cell
    };
    let every_core = cores().max(2);
    vec![
        row("A1", tasks(1, 0.0), Best(2.5), Best(2.5)),
        row("A2", tasks(1, 100.0), Best(0.95), Best(0.95)),
        row("A3", tasks(64, 0.0), Best(2.5), Best(2.5)),
        row("A4", tasks(64, 0.1), Best(3.0), Best(5.0)),
        row("A5", tasks(64, 1.0), Fifo(1.2), Best(4.0)),
        row("A6", tasks(64, 10.0), Fifo(1.1), Best(2.5)),
        row("A7", tasks(64, 100.0), Fifo(1.1), Best(2.5)),
        row("A8", tasks(10_000, 1.0), Fifo(1.2), Best(3.0)),
        row("A9", held(tasks(64, 1.0)), Fifo(1.2), Best(1.0)),
        row("B1", threads(1, 0.0), Best(3.0), Best(3.0)),
        row("B2", threads(1, 100.0), Best(0.95), Best(0.95)),
        row("B3", threads(every_core, 0.0), Best(3.0), Best(3.0)),
        row("B4", threads(every_core, 1.0), Best(1.2), Best(1.3)),
        row("B5", threads(every_core, 10.0), Fifo(5.0), Best(1.5)),
        row("B6", threads(48, 10.0), Fifo(1.5), Best(1.2)),
        row("M1", mutex(1), Best(2.0), Best(2.0)),
        row("M2", mutex(64), Best(1.0), Best(4.0)),
        fair_only("S1", semaphore(1, tasks(1, 100.0)), Best(2.0)),
        fair_only("S2", semaphore(1, tasks(64, 100.0)), Best(1.0)),
        fair_only("S3", semaphore(8, held(tasks(64, 0.0))), Best(1.0)),
        row("P1", million(tasks(1, 0.0)), Best(1.0), Best(1.0)),
        row("P2", million(tasks(1, 10.0)), Best(1.0), Best(1.0)),
        row("P3", million(tasks(64, 1.0)), Best(1.0), Best(1.0)),
    ]
}

pub fn row_names() -> Vec<&'static str> {
    all().iter().map(|row| row.name).collect()
}

/// The rows that were `asked` for or, if none were, the `usual` ones.
pub fn select(asked: &[String], usual: impl Fn(&Row) -> bool) -> Vec<Row> {
    let is_asked = |row: &Row| asked.iter().any(|name| name.eq_ignore_ascii_case(row.name));
    all()
        .into_iter()
        .filter(|row| {
            if asked.is_empty() {
                usual(row)
            } else {
                is_asked(row)
            }
        })
        .collect()
}

impl Row {
    /// `ours`, as far as the primitive has those policies, and then the row's peers.
    pub fn contenders(&self, ours: &[Contender]) -> Vec<Contender> {
        let peers: &[Contender] = match self.cell {
            Cell {
                primitive: Primitive::Mutex | Primitive::Semaphore,
                ..
            }
            | Cell { locks: 2.., .. } => &[Contender::Tokio],
            Cell {
                wait: Wait::Async, ..
            } => &Contender::ASYNC_PEERS,
            _ => &Contender::BLOCKING_PEERS,
        };
        let exists = |lock: &&Contender| match self.cell.primitive {
            Primitive::Rwlock => true,
            Primitive::Mutex => matches!(lock, Contender::Fair | Contender::Barging),
            Primitive::Semaphore => **lock == Contender::Fair,
        };
        ours.iter().filter(exists).chain(peers).copied().collect()
    }

    /// The load in words.
    pub fn load(&self) -> String {
        let count = |n: usize, noun: &str| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
        let cell = &self.cell;
        let mut parts = match cell.wait {
            Wait::Async => vec![count(cell.actors, "task"), count(cell.workers(), "worker")],
            _ => vec![count(cell.actors, "thread")],
        };
        parts.push(match cell.primitive {
            Primitive::Rwlock => format!("{}% writes", cell.write_percent),
            Primitive::Mutex => "mutex".into(),
            Primitive::Semaphore => count(cell.permits, "permit"),
        });
        parts.extend(cell.hold.then(|| "held across a yield".into()));
        parts.join(", ")
    }
}
