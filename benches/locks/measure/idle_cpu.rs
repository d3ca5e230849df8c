//! The CPU time of waiters that are kept out of our lock.

use std::thread;
use std::time::Duration;

use futures::executor::block_on;
use herdless::RwLock;

use super::{cpu, emit};
use crate::adapters::Lock;
use crate::load::Case;

/// A way to wait, and whether a reader keeps it out. If not, a writer does.
type Wait = (&'static str, bool, fn(&RwLock<()>));

pub const IDLE_WAITS: [Wait; 5] = [
    ("`read().await`", false, |lock| drop(block_on(lock.read()))),
    ("`read_blocking`", false, |lock| drop(lock.read_blocking())),
    ("`write_blocking`, behind a reader", true, |lock| {
        drop(lock.write_blocking());
    }),
    ("`wait_timeout`", false, |lock| {
        drop(lock.write().wait_timeout(Duration::from_secs(60)));
    }),
    ("`wait_spinning`", false, |lock| {
        drop(lock.write().wait_spinning());
    }),
];

pub fn run(case: &Case) {
    thread::scope(|scope| {
        for wait in IDLE_WAITS {
            scope.spawn(move || keep_out(case, wait));
        }
    });
}

fn keep_out(case: &Case, (figure, behind_reader, wait): Wait) {
    let lock = RwLock::create((), case.lock);
    let guards = if behind_reader {
        // After this many reads, the next one goes through the thread's slot.
        (0..100_000).for_each(|_| drop(lock.read_blocking()));
        (Some(lock.read_blocking()), None)
    } else {
        (None, Some(lock.write_blocking()))
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            let before = cpu::of_thread();
            wait(&lock);
            if let Some((before, after)) = before.zip(cpu::of_thread()) {
                emit(figure, (after - before).as_secs_f64() * 1e3);
            }
        });
        thread::sleep(case.duration);
        drop(guards);
    });
}
