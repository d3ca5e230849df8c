//! Costs other than speed and waits: sizes, long queues, idle waiters and process-wide state.

use super::Bench;
use crate::contender::Contender::{Barging, Counter, Fair, Tokio};
use crate::load::{Kind, Load};
use crate::measure::{IDLE_WAITS, QUEUE_OPERATIONS};
use crate::report::{Field, Table, divide, number, times};
use crate::runner::Effort;

const fn rounds(rounds: u64) -> Effort {
    Effort {
        rounds,
        millis: 100,
    }
}

pub fn sizes(bench: &mut Bench) {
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
        let ours = Field::from(ours).at_most(Some(ours as f64), target);
        table.push(name, [ours, tokio.into()]);
    }
    bench.report.table("Sizes", "Bytes.", &table);
}

pub fn queues(bench: &mut Bench) {
    let [short, long] = [100_000, 1_000_000].map(|waiters| {
        let load = Load::tasks(waiters, 0.0).of_kind(Kind::Queue);
        bench.runner.run(rounds(3), load)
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
    bench.report.table("A million waiters", note, &table);
}

pub fn idle(bench: &mut Bench) {
    let load = Load::USUAL.of_kind(Kind::IdleCpu);
    let results = bench.runner.run(rounds(3), load);
    let mut table = Table::new(["Wait", "`Fair`", "`Barging`"]);
    for (wait, ..) in IDLE_WAITS {
        let field = |lock| {
            let millis = results.get(lock, wait);
            let target = (wait != "`wait_spinning`").then_some(1.0);
            Field::from(number(millis)).at_most(millis, target)
        };
        table.push(wait, [Fair, Barging].map(field));
    }
    let note = "Milliseconds of CPU time for a waiter that is kept out for a second.";
    bench.report.table("Idle waiters", note, &table);
}

pub fn process(bench: &mut Bench) {
    let locks = [Fair, Counter];
    let mut table = Table::new(["Process", "`Adaptive`", "`Counter`"]);
    for threads in [1, 4] {
        let load = Load::threads(threads, 0.0).of_kind(Kind::FirstReads);
        let results = bench.runner.run_on(rounds(15), load, &locks);
        let longest = |lock| number(results.get(lock, "longest read"));
        table.push(load, locks.map(longest));
    }
    let note = "Microseconds for the longest of a new process's first 100,000 reads. `Counter` never \
                registers for `membarrier`, so it shows the machine's own interruptions.";
    bench.report.table("First reads", note, &table);

    let mut table = Table::new(["Load", "Before", "After", "After / before"]);
    for threads in [1, 2] {
        let load = Load::threads(threads, 0.1).of_kind(Kind::Burst);
        let results = bench.runner.run_on(rounds(7), load, &[Fair]);
        let [before, after] = ["before", "after"].map(|figure| results.get(Fair, figure));
        let speeds = [before, after].map(number).map(Field::from);
        let ratio = times(divide(after, before), None);
        table.push(load, speeds.into_iter().chain([ratio]));
    }
    let note = "Million operations a second on a new lock, before and after 512 threads have read \
                another lock and ended.";
    bench.report.table("A burst of threads", note, &table);
}
