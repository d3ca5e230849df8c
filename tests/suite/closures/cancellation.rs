//! A closure whose future is dropped, times out or is forgotten has run whole or not at all.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};
use std::{mem, thread};

use herdless::Policy;

use super::{cases, exclusive_cases, few_cases, noting};
use crate::support::{Log, Setup, Task, Wait, each, leak, now, scaled, until};

#[test]
fn a_future_dropped_at_any_stage_leaks_neither_closure_nor_result() {
    #[derive(Clone, Copy, PartialEq)]
    enum Stage {
        Unpolled,
        Queued,
        Finished,
    }
    each(cases(), |case| {
        for stage in [Stage::Unpolled, Stage::Queued, Stage::Finished] {
            let (lock, log, ran) = (case.build(), Log::default(), Log::default());
            let (mut holder, token) = (Some(lock.hold()), Arc::new(()));
            let (note, moved) = (noting(&ran, 1), token.clone());
            let mut call = Task::new(lock.call(|| (note(), moved)), log.waker(1));
            if stage != Stage::Unpolled {
                call.assert_pending();
            }
            let behind = log.queue(2, lock.call(noting(&ran, 2)));
            drop(holder.take_if(|_| stage == Stage::Finished));

            assert_eq!(Arc::strong_count(&token), 2);
            drop(call);
            assert_eq!(Arc::strong_count(&token), 1);
            drop(holder);
            let first = if stage == Stage::Finished { 1 } else { 2 };
            assert_eq!(ran.take(), Vec::from_iter(first..=2));
            log.assert_woke(first..=2);
            assert_eq!(behind.finish(), 2);
            lock.assert_idle();
        }
    });
}

#[test]
fn dropping_a_granted_guard_future_runs_the_closure_behind_it() {
    each(exclusive_cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let neglected = log.queue(1, lock.request());
        let closure = log.queue(2, lock.call(|| 7));
        drop(holder);
        log.assert_woke([1]);
        drop(neglected);
        log.assert_woke([2]);
        lock.assert_idle();
        assert_eq!(closure.finish(), 7);
    });
}

#[test]
fn a_cancelled_write_closure_lets_the_read_closures_that_it_held_back_run() {
    each(Setup::except(Policy::ReaderPreferring), |setup| {
        let (lock, log) = (setup.build(1), Log::default());
        let _reader = lock.read_blocking();
        let write = log.queue(1, lock.write_with(|value| *value = 2));
        let read = log.queue(2, lock.read_with(|value| *value));
        drop(write);
        log.assert_woke([2]);
        assert_eq!(read.finish(), 1);
    });
}

#[test]
fn dropping_a_future_waits_for_the_thread_that_is_running_its_closure() {
    each(few_cases(), |case| {
        let (lock, flags) = (
            case.build(),
            Arc::new([(); 3].map(|()| AtomicBool::new(false))),
        );
        let (holder, moved) = (lock.hold(), flags.clone());
        let slow = move || {
            let [started, dropping, ended] = &*moved;
            started.store(true, Relaxed);
            until(|| dropping.load(Relaxed));
            thread::sleep(Duration::from_millis(2));
            ended.store(true, Relaxed);
            moved
        };
        let call = Log::default().queue(1, lock.call(slow));
        let [started, dropping, ended] = &*flags;
        thread::scope(|scope| {
            scope.spawn(|| drop(holder));
            until(|| started.load(Relaxed));
            dropping.store(true, Relaxed);
            drop(call);
            assert!(ended.load(Relaxed));
            assert_eq!(Arc::strong_count(&flags), 1);
        });
        lock.assert_idle();
    });
}

#[test]
fn a_wait_that_times_out_drops_its_closure_unrun() {
    each(cases(), |case| {
        let (lock, ran, token) = (case.build(), Log::default(), Arc::new(()));
        let brief = Wait::Timeout(Duration::from_micros(50));
        for how in [brief, Wait::Deadline(Instant::now())] {
            let (holder, note, moved) = (lock.hold(), noting(&ran, 1), token.clone());
            assert_eq!(lock.call_and_wait(how, || (note(), moved)), None);
            assert_eq!(Arc::strong_count(&token), 1);
            drop(holder);
            assert_eq!(ran.take(), [0; 0]);
            assert_eq!(lock.call_and_wait(how, || 7), Some(7), "on a free lock");
        }
        lock.assert_idle();
    });
}

#[test]
fn a_wait_whose_time_ends_while_its_closure_runs_returns_the_result() {
    each(few_cases(), |case| {
        let lock = case.build();
        // On a busy machine the time may be up before the release. Then it tries again.
        let mut limits = (0..).map(|doublings| Duration::from_millis(2 << doublings));
        assert!(limits.any(|limit| {
            let (holder, ran, deadline) = (lock.hold(), Log::default(), Instant::now() + limit);
            let note = noting(&ran, 1);
            let outlast = move || {
                thread::sleep(limit * 2);
                note()
            };
            let result = thread::scope(|scope| {
                let caller = scope.spawn(|| lock.call_and_wait(Wait::Deadline(deadline), outlast));
                until(|| lock.waiting() == 1 || caller.is_finished());
                drop(holder);
                caller.join().unwrap()
            });
            assert_eq!(Vec::from_iter(result), ran.take());
            result.is_some()
        }));
        lock.assert_idle();
    });
}

#[test]
fn timed_waits_that_race_with_releases_return_none_exactly_if_the_closure_did_not_run() {
    each(few_cases(), |case| {
        let (lock, done) = (case.build(), AtomicBool::new(false));
        let (runs, mut rng) = (Arc::new(AtomicUsize::new(0)), fastrand::Rng::with_seed(1));
        let results = thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    let _holder = lock.try_hold();
                    thread::sleep(Duration::from_micros(10));
                }
            });
            let results = (0..scaled(200)).filter_map(|_| {
                let (runs, limit) = (runs.clone(), Duration::from_micros(rng.u64(..100)));
                lock.call_and_wait(Wait::Timeout(limit), move || runs.fetch_add(1, Relaxed))
            });
            let results = Vec::from_iter(results);
            done.store(true, Relaxed);
            results
        });
        assert_eq!(results, Vec::from_iter(0..runs.load(Relaxed)));
        lock.assert_idle();
    });
}

#[test]
fn the_closure_of_a_forgotten_future_runs_and_blocks_nobody() {
    each(cases(), |case| {
        let (lock, ran) = (case.build(), Log::default());
        let holder = lock.hold();
        leak(Log::default().queue(1, lock.call(noting(&ran, 1))).future);
        drop(holder);
        assert_eq!(ran.take(), [1]);
        lock.assert_idle();
    });
}

#[test]
fn a_lock_may_move_and_drop_with_a_forgotten_closure_in_its_queue() {
    each(Setup::all(), |setup| {
        let (mut lock, log) = (Box::new(setup.build(1)), Log::default());
        let holder = lock.write_blocking();
        leak(log.queue(1, lock.write()).future);
        leak(log.queue(2, lock.write_with(|value| *value = 0)).future);
        drop(holder);

        // The closure must not reach the lock that now has the old address.
        let moved = mem::replace(&mut *lock, setup.build(2));
        Task::new(moved.write_with(|_| ()), log.waker(3)).poll();
        Task::new(moved.read_with(|_| ()), log.waker(4)).poll();
        assert_eq!(moved.into_inner(), 1);
        assert_eq!(now(lock.read_with(|value| *value)), 2);
    });
}
