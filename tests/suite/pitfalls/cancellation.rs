//! A waiter gives up, before or after its grant.

use std::thread;
use std::time::{Duration, Instant};

use herdless::{Policy, Semaphore};

use crate::support::{Case, Log, Setup, Task, Wait, assert_idle, each, scaled, until};

#[test]
fn a_waiter_dropped_before_its_grant_leaves_the_others_their_turns() {
    let cases = Case::all().flat_map(|case| [1, 2, 3].map(|dropped| (case, dropped)));
    each(cases, |(case, dropped)| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let mut waiters = log.queue_many(3, || lock.request());
        drop(waiters.remove(dropped - 1));
        log.assert_woke([]);
        drop(holder);
        waiters.into_iter().for_each(|task| drop(task.finish()));
        log.assert_woke((1..=3).filter(|&id| id != dropped));
        lock.assert_idle();
    });
}

#[test]
fn a_waiter_dropped_after_its_grant_passes_the_lock_on() {
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let first = log.queue(1, lock.request());
        let second = log.queue(2, lock.request());
        drop(holder);
        log.assert_woke(case.first_turn(2));
        drop(first);
        log.assert_woke((!case.shares()).then_some(2));
        drop(second.finish());
        lock.assert_idle();
    });
}

#[test]
fn the_only_waiter_dropped_leaves_the_holder_in_place() {
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        drop(log.queue(1, lock.request()));
        assert!(lock.try_exclusive().is_none());
        let next = log.queue(2, lock.request());
        drop(holder);
        log.assert_woke([2]);
        drop(next);
        lock.assert_idle();
    });
}

#[test]
fn readers_behind_a_dropped_writer_join_the_reader_that_holds() {
    each(Setup::except(Policy::ReaderPreferring), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let holder = lock.try_read().unwrap();
        let writer = log.queue(0, lock.write());
        let readers = log.queue_many(2, || lock.read());
        drop(writer);
        log.assert_woke([1, 2]);
        readers.into_iter().for_each(|task| drop(task.finish()));
        assert!(lock.try_write().is_err());
        drop(holder);
        assert_idle(&lock);
    });
}

#[test]
fn a_dropped_writer_frees_only_the_readers_that_it_alone_held_back() {
    each(Setup::except(Policy::ReaderPreferring), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let _holder = lock.try_read().unwrap();
        let first_writer = log.queue(1, lock.write());
        let between = log.queue(2, lock.read());
        let second_writer = log.queue(3, lock.write());
        let behind = log.queue(4, lock.read());
        drop(first_writer);
        if matches!(setup.policy, Policy::Fair | Policy::Barging) {
            log.assert_woke([2]);
            drop(between.finish());
            drop(second_writer);
            log.assert_woke([4]);
        } else {
            log.assert_woke([]);
            drop(second_writer);
            log.assert_woke([2, 4]);
        }
        drop(behind.finish());
    });
}

#[test]
fn a_reader_behind_a_writer_that_times_out_joins_the_reader_that_holds() {
    each(Setup::except(Policy::ReaderPreferring), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let _holder = lock.try_read().unwrap();
        // If the writer is gone before the reader arrives, try again with a more patient one.
        let mut limits = (0..).map(|doublings| Duration::from_millis(1 << doublings));
        let reader = limits.find_map(|limit| {
            thread::scope(|scope| {
                let writer = scope.spawn(|| assert!(lock.write().wait_timeout(limit).is_none()));
                until(|| writer.is_finished() || lock.snapshot().waiting_writers() == 1);
                let mut reader = Task::new(lock.read(), log.waker(2));
                reader.poll().is_none().then_some(reader)
            })
        });
        log.assert_woke([2]);
        drop(reader.unwrap().finish());
    });
}

#[test]
fn a_timeout_that_races_its_grant_leaks_nothing() {
    each(Case::threaded(), |case| {
        let lock = case.build();
        for round in 0..scaled(16) as u64 {
            let holder = lock.hold();
            let deadline = Instant::now() + Duration::from_micros(300);
            let outcome = thread::scope(|scope| {
                let waiter = scope.spawn(|| lock.wait(Wait::Deadline(deadline)));
                // The releases sweep across the moment at which the waiter wakes up.
                let release = deadline + Duration::from_micros(round * 8);
                while Instant::now() < release {}
                drop(holder);
                waiter.join().unwrap()
            });
            assert_eq!(lock.try_exclusive().is_none(), outcome.is_some());
            drop(outcome);
            lock.assert_idle();
        }
    });
}

#[test]
fn small_requests_proceed_when_a_large_one_ahead_is_dropped() {
    let (semaphore, log) = (Semaphore::new(5), Log::default());
    let mut held = semaphore.try_acquire_many(4).unwrap();
    let large = log.queue(0, semaphore.acquire_many(5));
    let small = log.queue_many(2, || semaphore.acquire());
    drop(held.split(2));
    log.assert_woke([]);
    drop(large);
    log.assert_woke([1, 2]);
    assert_eq!(semaphore.available_permits(), 1);
    for task in small {
        drop(task.finish().unwrap());
    }
    drop(held);
    assert_eq!(semaphore.available_permits(), 5);
}

#[test]
fn only_the_newest_waker_is_woken() {
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let mut first = log.queue(10, lock.request());
        let second = log.queue(2, lock.request());
        for id in [11, 1] {
            first.waker = log.waker(id);
            first.assert_pending();
        }
        drop(holder);
        log.assert_woke(case.first_turn(2));
        drop(first.finish());
        drop(second.finish());
        lock.assert_idle();
    });
}

#[test]
fn a_queued_future_can_move_to_another_executor() {
    each(Case::threaded(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let mut future = log.queue(1, lock.request()).future;
        let adopted = async {
            assert!(futures::poll!(&mut future).is_pending());
            let releaser = thread::spawn(|| drop(holder));
            drop(future.await);
            releaser.join().unwrap();
        };
        thread::scope(|scope| drop(scope.spawn(|| futures::executor::block_on(adopted))));
        log.assert_woke([]);
        lock.assert_idle();
    });
}
