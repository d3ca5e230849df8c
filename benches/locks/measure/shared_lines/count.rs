//! Traces the reads of many threads, one thread at a time, and compares the lines they touch.

use std::collections::{HashMap, HashSet};
use std::sync::{Barrier, Mutex};
use std::thread;
use std::time::Duration;

use super::trace::{self, Access};
use crate::cell::Cell;
use crate::measure::{emit, leak};
use crate::subjects::{BlockingJob, BlockingLock};

const WARM_UP_READS: usize = 30_000;
const TRACED_READS: usize = 4;

pub struct SharedLines;

impl BlockingJob for SharedLines {
    /// With `cell.hold`, every thread but the traced one holds a read guard.
    fn run<L: BlockingLock>(cell: &Cell) {
        let lock = leak(L::create(cell));
        lock.read_repeatedly(WARM_UP_READS);
        // The thread that registers for `membarrier` must end before tracing starts.
        thread::sleep(Duration::from_millis(100));
        trace::enrol();

        let (all, turn) = (Barrier::new(cell.actors), Mutex::new(()));
        let hold = || cell.hold.then(|| lock.wait_read());
        let release = |held: Option<_>| held.map(|held| lock.finish_read(held));
        let work = |index: usize| {
            trace::enrol();
            let my_turn = turn.lock();
            // Staggered, so that the traces together cover what a lock does once in many reads.
            lock.read_repeatedly(WARM_UP_READS + index * TRACED_READS);
            drop(my_turn);
            all.wait();
            let held = hold();
            all.wait();

            let my_turn = turn.lock();
            release(held);
            let accesses = trace::accesses(&|| lock.read_repeatedly(TRACED_READS));
            let held = hold();
            drop(my_turn);
            all.wait();
            release(held);
            accesses
        };
        report(&thread::scope(|scope| {
            let threads: Vec<_> = (0..cell.actors)
                .map(|index| scope.spawn(move || work(index)))
                .collect();
            Vec::from_iter(
                threads
                    .into_iter()
                    .map(|thread| thread.join().expect("no thread panics")),
            )
        }));
    }
}

#[derive(Default)]
struct Line {
    threads: HashSet<usize>,
    writes: usize,
}

fn report(traces: &[Vec<Access>]) {
    let mut lines = HashMap::<usize, Line>::new();
    for (thread, trace) in traces.iter().enumerate() {
        for access in trace {
            let line = lines.entry(access.address / 64).or_default();
            line.threads.insert(thread);
            line.writes += usize::from(access.is_write);
        }
    }
    let per_read = |writes: usize| writes as f64 / (traces.len() * TRACED_READS) as f64;
    let all = lines.values().map(|line| line.writes);
    let shared = lines
        .values()
        .filter(|line| line.threads.len() > 1)
        .map(|line| line.writes);
    emit("writes", per_read(all.clone().sum()));
    emit("shared writes", per_read(shared.clone().sum()));
    emit("busiest line", per_read(shared.max().unwrap_or(0)));
    emit(
        "lines written",
        all.filter(|&writes| writes > 0).count() as f64,
    );
}
