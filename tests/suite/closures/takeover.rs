//! No releaser works for others without bound while new closures keep arriving.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use super::{few_cases, noting};
use crate::support::{AnyLock, Kind, Log, Task, each, until, watchdog};

/// Far more closures than a releaser runs before a newcomer takes over.
const LIMIT: usize = 3_000;

/// Releases the lock on another thread, and never lets its queue run dry while that thread works.
/// The new requests cycle through `requests`, and are never polled again. Returns their order.
fn feed_a_releaser(requests: &[AnyLock], closure_takes: Duration) -> Vec<usize> {
    let (lock, log, ran) = (&requests[0], Log::default(), Log::default());
    let (feeder, gave_up) = (thread::current().id(), Arc::new(AtomicBool::new(false)));
    let mut calls = Vec::new();
    let mut feed = || {
        let id = calls.len();
        let (lock, gave_up, note) = (lock.clone(), gave_up.clone(), noting(&ran, id));
        let closure = move || {
            if thread::current().id() != feeder {
                until(|| lock.waiting() > 0 || gave_up.load(Relaxed));
                thread::sleep(closure_takes);
            }
            note()
        };
        let mut call = Task::new(requests[id % requests.len()].call(closure), log.waker(id));
        call.poll();
        calls.push(call);
        calls.len()
    };

    let holder = lock.hold();
    feed();
    thread::scope(|scope| {
        let releaser = scope.spawn(|| drop(holder));
        while !releaser.is_finished() && !gave_up.load(Relaxed) {
            until(|| lock.waiting() < 4 || releaser.is_finished());
            gave_up.store(feed() == LIMIT, Relaxed);
        }
    });
    assert!(!gave_up.load(Relaxed), "nobody took over");
    lock.assert_idle();
    let order = ran.take();
    assert_eq!(order.len(), calls.len());
    order
}

#[test]
fn a_newcomer_takes_over_from_the_releaser_and_the_order_holds() {
    each(few_cases().filter(|case| !case.shares()), |case| {
        assert!(feed_a_releaser(&[case.build()], Duration::ZERO).is_sorted());
    });
}

#[test]
fn a_newcomer_takes_over_although_each_closure_is_slow() {
    each(few_cases().filter(|case| !case.shares()), |case| {
        assert!(feed_a_releaser(&[case.build()], Duration::from_millis(1)).is_sorted());
    });
}

#[test]
fn a_newcomer_takes_over_although_each_closure_outlasts_its_first_offer() {
    let _watchdog = watchdog();
    let mutex = AnyLock::Mutex(Arc::default());
    assert!(feed_a_releaser(&[mutex], Duration::from_millis(24)).is_sorted());
}

#[test]
fn a_newcomer_takes_over_among_read_and_write_closures() {
    each(few_cases().filter(|case| case.shares()), |case| {
        let AnyLock::RwLock(lock, holder, _) = case.build() else {
            unreachable!("only an `RwLock` is shared");
        };
        let kinds = [Kind::Write, Kind::Read, Kind::Read];
        let requests = kinds.map(|kind| AnyLock::RwLock(lock.clone(), holder, kind));
        let order = feed_a_releaser(&requests, Duration::ZERO);
        assert!(order.iter().filter(|&id| id % 3 == 0).is_sorted());
    });
}

#[test]
fn a_newcomer_does_not_wait_for_ever_for_a_closure_that_waits_for_it() {
    each(few_cases().filter(|case| !case.shares()), |case| {
        let (lock, log) = (case.build(), Log::default());
        let (holder, has_queued) = (lock.hold(), Arc::new(AtomicBool::new(false)));
        let _many = log.queue_many(100, || lock.call(|| ()));
        let seen = has_queued.clone();
        let _stuck = log.queue(101, lock.call(move || until(|| seen.load(Relaxed))));
        let newcomer = thread::scope(|scope| {
            scope.spawn(|| drop(holder));
            until(|| lock.waiting() == 0);
            let newcomer = log.queue(102, lock.call(|| 7));
            has_queued.store(true, Relaxed);
            newcomer
        });
        lock.assert_idle();
        assert_eq!(newcomer.finish(), 7);
    });
}
