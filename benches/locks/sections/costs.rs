//! Costs other than speed: waits, sizes, long queues, idle waiters and process-wide state.

use crate::contender::Contender::{Barging, Closures, Counter, Fair, FibreV2, ParkingLot, Tokio};
use crate::load::{Kind, Load};
use crate::measure::{IDLE_WAITS, QUEUE_OPERATIONS};
use crate::report::{Field, Report, Table, Target, divide, number, times};
use crate::rows;
use crate::runner::Runner;

fn at_most(value: Option<f64>, target: Option<f64>) -> Field {
    Field::from(number(value)).aiming(value, target.map(Target::AtMost))
}

pub fn waits(runner: &mut Runner, report: &Report) {
    let figures =
        ["reader", "writer"].map(|kind| ["p50", "p99", "worst"].map(|p| format!("{kind} {p}")));
    let figures = [figures.as_flattened(), &["median worst".into()]].concat();
    let mut table = Table::new([&["Load".into(), "Lock".into()], &figures[..]].concat());
    for row in runner.chosen(rows::tight()) {
        let (kind, peers): (_, &[_]) = match row.name {
            "A4" | "A5" | "A7" => (Kind::TaskWaits, &[Tokio, FibreV2]),
            "B6" => (Kind::ThreadWaits, &[Tokio, FibreV2, ParkingLot]),
            _ => continue,
        };
        let locks = [&[Fair, Barging], peers].concat();
        let results = runner.run((5, 120), row.load.of_kind(kind), &locks);
        for lock in results.locks() {
            let fields = figures.iter().map(|figure| {
                let target = match (row.name, lock, figure.as_str()) {
                    ("A4" | "A5", Fair, "writer p99") => results.get(Tokio, figure),
                    ("B6", Barging, "median worst") => Some(20_000.0),
                    _ => None,
                };
                at_most(results.get(lock, figure), target)
            });
            let load = Field::from(row.load).named(row.name);
            table.push(load, [lock.into()].into_iter().chain(fields));
        }
    }
    let note = "Microseconds from a request to its guard, with one reading of the clock included. \
                The last column is the median task's or thread's worst wait. Threads are measured \
                for a second. A worst wait, too, is the median of the rounds.";
    report.table("Waits", note, &table);
}

pub fn releaser(runner: &mut Runner, report: &Report) {
    let figures = ["p50", "p99", "worst", "most closures"];
    let mut table = Table::new(["Load"].into_iter().chain(figures));
    let usual = Load::USUAL.of_kind(Kind::Releaser);
    for load in [usual, usual.working(0, 0), usual.working(3000, 1000)] {
        for load in [load, load.awaiting(0.1)] {
            let results = runner.run((5, 200), load, &[Closures]);
            table.push(
                load,
                figures.map(|name| number(results.get(Closures, name))),
            );
        }
    }
    let note = "Microseconds in one drop of a guard, or one poll of `lock_with`, that ran other \
                tasks' closures, and the most closures that one ran. 256 tasks share the lock.";
    report.table("Running others' closures", note, &table);
}

pub fn sizes(report: &Report) {
    macro_rules! sizes_in {
        ($($module:ident)::+) => {{
            use $($module)::+::{Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard, Semaphore};
            let lock = RwLock::new(());
            [
                ("`RwLock<()>`", size_of_val(&lock)),
                ("`Mutex<()>`", size_of::<Mutex<()>>()),
                ("`Semaphore`", size_of::<Semaphore>()),
                ("read guard", size_of::<RwLockReadGuard<()>>()),
                ("write guard", size_of::<RwLockWriteGuard<()>>()),
                ("future of `read()`", size_of_val(&lock.read())),
                ("future of `write()`", size_of_val(&lock.write())),
            ]
        }};
    }
    let (ours, tokio) = (sizes_in!(herdless), sizes_in!(tokio::sync));
    let mut table = Table::new(["Type", "herdless", "tokio"]);
    for ((name, ours), (_, tokio)) in ours.into_iter().zip(tokio) {
        let target = (name == "`RwLock<()>`" && !cfg!(feature = "diagnostics")).then_some(64.0);
        let ours = Field::from(ours).aiming(Some(ours as f64), target.map(Target::AtMost));
        table.push(name, [ours, tokio.into()]);
    }
    report.table("Sizes", "Bytes.", &table);
}

pub fn queues(runner: &mut Runner, report: &Report) {
    let [short, long] = [100_000, 1_000_000].map(|waiters| {
        let load = Load::tasks(waiters, 0.0).of_kind(Kind::Queue);
        runner.run((3, 100), load, &[Fair, Barging, Tokio])
    });
    let mut table = Table::new(["Operation", "`Fair`", "`Barging`", "tokio"]);
    for operation in QUEUE_OPERATIONS {
        let field = |lock| {
            let millis = long.get(lock, operation);
            let growth = divide(millis, short.get(lock, operation));
            growth.map_or(String::new(), |n| format!("{} ({n:.0}×)", number(millis)))
        };
        table.push(operation, [Fair, Barging, Tokio].map(field));
    }
    let note = "Milliseconds for the whole queue, and in brackets the growth from 100,000 waiters. \
                A constant cost for each waiter gives about 10×.";
    report.table("A million waiters", note, &table);
}

pub fn idle(runner: &mut Runner, report: &Report) {
    let load = Load::USUAL.of_kind(Kind::IdleCpu);
    let results = runner.run((3, 1000), load, &[Fair, Barging]);
    let mut table = Table::new(["Wait", "`Fair`", "`Barging`"]);
    for (wait, ..) in IDLE_WAITS {
        let field = |lock| {
            let millis = results.get(lock, wait);
            let target = (wait != "`wait_spinning`").then_some(1.0);
            at_most(millis, target)
        };
        table.push(wait, [Fair, Barging].map(field));
    }
    let note = "Milliseconds of CPU time for a waiter that is kept out for a second.";
    report.table("Idle waiters", note, &table);
}

pub fn process(runner: &mut Runner, report: &Report) {
    let locks = [Fair, Counter];
    let mut table = Table::new(["Process", "`Adaptive`", "`Counter`"]);
    for threads in [1, 4] {
        let load = Load::threads(threads, 0.0).of_kind(Kind::FirstReads);
        let results = runner.run((15, 100), load, &locks);
        let longest = |lock| number(results.get(lock, "longest read"));
        table.push(load, locks.map(longest));
    }
    let note = "Microseconds for the longest of a new process's first 100,000 reads. `Counter` never \
                registers for `membarrier`, so it shows the machine's own interruptions.";
    report.table("First reads", note, &table);

    let mut table = Table::new(["Load", "Before", "After", "After / before"]);
    for threads in [1, 2] {
        let load = Load::threads(threads, 0.1).of_kind(Kind::Burst);
        let results = runner.run((7, 100), load, &[Fair]);
        let [before, after] = ["before", "after"].map(|figure| results.get(Fair, figure));
        let speeds = [before, after].map(number).map(Field::from);
        let ratio = times(divide(after, before), None);
        table.push(load, speeds.into_iter().chain([ratio]));
    }
    let note = "Million operations a second on a new lock, before and after 512 threads have read \
                another lock and ended.";
    report.table("A burst of threads", note, &table);
}
