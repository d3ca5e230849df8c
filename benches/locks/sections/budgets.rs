//! Budgets other than throughput: sizes, allocations, long queues and idle waiters.

use super::Bench;
use crate::cell::Contender::{Barging, Counter, Fair, Snzi, Tokio};
use crate::cell::{Cell, Measure, Primitive, name};
use crate::report::{ABSENT, Table, number, ratio, verdict};
use crate::runner::{Effort, figure};

const ONCE: Effort = Effort {
    rounds: 1,
    ..Effort::SWEEP
};

pub fn run(bench: &mut Bench) {
    sizes(bench);
    allocations(bench);
    queues(bench);
    idle_cpu(bench);
}

fn sizes(bench: &Bench) {
    let mut table = Table::new(["Type", "herdless", "tokio", "At most", "Result"]);
    let mut add = |name: &str, ours: usize, tokio: usize, limit: Option<usize>| {
        let shown = limit.map_or(ABSENT.into(), |limit| limit.to_string());
        let met = limit.map(|limit| ours <= limit);
        table.push([
            format!("`{name}`"),
            ours.to_string(),
            tokio.to_string(),
            shown,
            verdict(met),
        ]);
    };
    macro_rules! add {
        ($name:ident $(<$argument:ty>)?, $limit:expr) => {
            add(
                concat!(stringify!($name) $(, "<", stringify!($argument), ">")?),
                size_of::<herdless::$name $(<$argument>)?>(),
                size_of::<tokio::sync::$name $(<$argument>)?>(),
                $limit,
            )
        };
    }
    add!(RwLock<()>, Some(64));
    add!(RwLockReadGuard<()>, Some(3 * size_of::<usize>()));
    add!(RwLockWriteGuard<()>, None);
    add!(Mutex<()>, None);
    add!(Semaphore, None);
    let (ours, tokio) = (herdless::RwLock::new(()), tokio::sync::RwLock::new(()));
    add(
        "read()",
        size_of_val(&ours.read()),
        size_of_val(&tokio.read()),
        None,
    );
    add(
        "write()",
        size_of_val(&ours.write()),
        size_of_val(&tokio.write()),
        None,
    );
    bench.report.table("sizes", "Sizes", "Bytes.", &table);
}

fn allocations(bench: &mut Bench) {
    let cell = Cell::tasks(1, 0.0).measuring(Measure::Allocations);
    let mut cells = [Fair, Barging, Counter, Snzi, Tokio]
        .map(|lock| cell.on(lock))
        .to_vec();
    cells.extend(
        [Primitive::Mutex, Primitive::Semaphore].map(|primitive| Cell { primitive, ..cell }),
    );
    let columns = [
        "new lock",
        "read",
        "write",
        "wait and wake",
        "wait and cancel",
    ];
    let mut table = Table::new(["Lock"]).and(columns).and(["Result"]);
    for outcome in bench.runner.run(ONCE, cells) {
        let Cell {
            lock, primitive, ..
        } = outcome.cell;
        let counts = columns.map(|column| outcome.get(column));
        // A tree may allocate its nodes when it is made.
        let budgeted = &counts[usize::from(lock == Snzi)..];
        let met = lock
            .is_ours()
            .then(|| budgeted.iter().all(|&count| count == Some(0.0)));
        let name = format!("{} {lock}", name(&primitive));
        table.push(
            [name]
                .into_iter()
                .chain(counts.map(number))
                .chain([verdict(met)]),
        );
    }
    let note = "Heap allocations per operation, after first use. Target: 0.";
    bench
        .report
        .table("allocations", "Allocations", note, &table);
}

fn queues(bench: &mut Bench) {
    let locks = [Fair, Barging, Tokio];
    let [short, long] = [100_000, 1_000_000].map(|waiters| {
        let cell = Cell::tasks(waiters, 0.0).measuring(Measure::Queue);
        bench.runner.compare(Effort::SWEEP, cell, &locks)
    });
    let mut table = Table::new([
        "Operation",
        "Lock",
        "100,000 (ms)",
        "1,000,000 (ms)",
        "Growth (×)",
    ]);
    for operation in [
        "grant writers in turn",
        "grant readers together",
        "cancel from the middle",
        "cancel in random order",
    ] {
        for lock in locks {
            let (short, long) = (
                figure(&short, lock, operation),
                figure(&long, lock, operation),
            );
            table.push([
                operation.into(),
                lock.to_string(),
                number(short),
                number(long),
                number(ratio(long, short)),
            ]);
        }
    }
    let note = "Time for the whole queue. Target: growth of about 10×. A cost per waiter that rose \
                with the queue's length would give 100×; the longer queue also misses the cache more.";
    bench.report.table("queues", "Long queues", note, &table);
}

fn idle_cpu(bench: &mut Bench) {
    let cell = Cell {
        millis: 1000,
        ..Cell::threads(1, 0.0).measuring(Measure::IdleCpu)
    };
    let waits = [
        "read().await",
        "read_blocking",
        "wait_timeout",
        "write_blocking behind a slot reader",
        "wait_spinning",
    ];
    let mut table = Table::new(["Lock", "Wait", "CPU (ms)", "Result"]);
    for outcome in bench.runner.compare(ONCE, cell, &[Fair, Barging]) {
        for wait in waits {
            let millis = outcome.get(wait);
            let met = millis
                .filter(|_| wait != "wait_spinning")
                .map(|millis| millis < 1.0);
            table.push([
                outcome.cell.lock.to_string(),
                wait.into(),
                number(millis),
                verdict(met),
            ]);
        }
    }
    let note = "Target: under 1 ms, except for `wait_spinning`.";
    bench
        .report
        .table("idle-cpu", "A waiter kept out for a second", note, &table);
}
