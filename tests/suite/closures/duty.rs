//! How much a thread does for others, and who goes on when it stops.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::thread;
use std::time::Duration;

use super::{Call, few_cases, noting};
use crate::support::{AnyLock, Case, Kind, Log, Task, Wait, each, leak, scaled, until, watchdog};

fn one_at_a_time() -> impl Iterator<Item = Case> {
    few_cases().filter(|case| !case.shares())
}

/// Releases `lock` to closure 1, during which closures 2 and 3 arrive. Returns those two.
fn release_before_two_latecomers(lock: &AnyLock, log: &Log, ran: &Log) -> [Call<usize>; 2] {
    let (holder, late) = (lock.hold(), Arc::new(Mutex::new(None)));
    let (inner, inner_log, inner_ran, found) =
        (lock.clone(), log.clone(), ran.clone(), late.clone());
    let first = log.queue(
        1,
        lock.call(move || {
            let queue = |id| inner_log.queue(id, inner.call(noting(&inner_ran, id)));
            *found.lock().unwrap() = Some([2, 3].map(queue));
        }),
    );
    drop(holder);
    first.finish();
    late.lock().unwrap().take().unwrap()
}

#[test]
fn a_releaser_runs_only_the_queue_that_it_found_and_wakes_the_rest() {
    each(one_at_a_time(), |case| {
        let (lock, log, ran) = (case.build(), Log::default(), Log::default());
        let late = release_before_two_latecomers(&lock, &log, &ran);
        log.assert_woke([1, 2, 3]);
        assert!(ran.take().is_empty());
        assert_eq!(late.map(Task::finish), [2, 3]);
        log.assert_woke([]);
        lock.assert_idle();
    });
}

#[test]
fn any_waiter_that_is_polled_runs_the_closures_before_it() {
    each(one_at_a_time(), |case| {
        let (lock, log, ran) = (case.build(), Log::default(), Log::default());
        let [_unpolled, last] = release_before_two_latecomers(&lock, &log, &ran);
        assert_eq!((last.finish(), ran.take()), (3, vec![2, 3]));
        lock.assert_idle();
    });
}

#[test]
fn closures_that_a_releaser_left_keep_no_kind_of_newcomer_out() {
    let newcomers: [fn(&AnyLock); 4] = [
        |lock| drop(lock.hold()),
        |lock| drop(futures::executor::block_on(lock.request())),
        |lock| drop(lock.wait(Wait::Parked)),
        |lock| lock.call_blocking(|| ()),
    ];
    each(one_at_a_time(), |case| {
        for newcomer in newcomers {
            let (lock, log, ran) = (case.build(), Log::default(), Log::default());
            let _unpolled = release_before_two_latecomers(&lock, &log, &ran);
            newcomer(&lock);
            assert_eq!(ran.take(), [2, 3]);
            lock.assert_idle();
        }
    });
}

#[test]
fn closures_that_a_releaser_left_may_be_dropped_in_any_order() {
    each(one_at_a_time(), |case| {
        for first in 0..2 {
            let (lock, log, ran) = (case.build(), Log::default(), Log::default());
            let mut late = Vec::from(release_before_two_latecomers(&lock, &log, &ran));
            drop(late.remove(first));
            drop(late);
            // The drop of closure 2 is a release, which finds closure 3.
            assert_eq!(ran.take(), if first == 0 { vec![3] } else { vec![] });
            lock.assert_idle();
        }
    });
}

#[test]
fn a_forgotten_closure_is_not_run_once_its_lock_has_moved() {
    let (ran, mut home) = (Log::default(), Arc::new(herdless::Mutex::new(())));
    let (guard, note) = (home.clone().try_lock_owned().unwrap(), noting(&ran, 1));
    leak(Task::queue(home.lock_with(|()| note()), Waker::noop().clone()).future);
    // A release within a wait that is out of time leaves the closure queued.
    let other = herdless::Mutex::new(());
    other
        .lock_with(|()| drop(guard))
        .wait_timeout(Duration::ZERO);
    let moved = std::mem::take(Arc::get_mut(&mut home).unwrap());
    drop(home);
    drop(moved.lock_blocking());
    assert!(ran.take().is_empty());
}

#[test]
fn a_forgotten_closure_runs_after_its_lock_was_borrowed_mutably() {
    fn set_and_read(lock: &mut herdless::Mutex<u32>) -> u32 {
        *lock.get_mut() = 2;
        *lock.lock_blocking()
    }
    let mut lock = Arc::new(herdless::Mutex::new(1));
    let guard = lock.clone().try_lock_owned().unwrap();
    leak(Task::queue(lock.lock_with(|value| *value *= 10), Waker::noop().clone()).future);
    herdless::Mutex::new(())
        .lock_with(|()| drop(guard))
        .wait_timeout(Duration::ZERO);
    assert_eq!(set_and_read(Arc::get_mut(&mut lock).unwrap()), 20);
}

#[test]
fn a_timed_wait_that_is_out_of_time_runs_one_closure_for_others_at_most() {
    each(one_at_a_time(), |case| {
        for with_closure in [false, true] {
            let (lock, log, ran) = (case.build(), Log::default(), Log::default());
            let late = release_before_two_latecomers(&lock, &log, &ran);
            let no_time = Wait::Timeout(Duration::ZERO);
            let got_it = match with_closure {
                true => lock.call_and_wait(no_time, || ()).is_some(),
                false => lock.wait(no_time).is_some(),
            };
            assert_eq!((got_it, ran.take()), (false, vec![2]));
            assert_eq!(late.map(Task::finish), [2, 3]);
            lock.assert_idle();
        }
    });
}

#[test]
fn the_release_after_a_timed_waits_own_closure_keeps_to_the_deadline() {
    each(one_at_a_time(), |case| {
        let (lock, log, ran) = (case.build(), Log::default(), Log::default());
        let (inner, note) = (lock.clone(), noting(&ran, 1));
        let queue = move || log.queue(1, inner.call(note));
        let queued = lock
            .call_and_wait(Wait::Timeout(Duration::ZERO), queue)
            .unwrap();
        assert!(ran.take().is_empty());
        assert_eq!(queued.finish(), 1);
        lock.assert_idle();
    });
}

#[test]
fn closures_that_each_release_the_next_lock_do_not_overflow_the_stack() {
    let _watchdog = watchdog();
    let (count, ran) = (scaled(20_000), Log::default());
    let locks = Vec::from_iter((0..count).map(|_| AnyLock::Mutex(Arc::default())));
    let mut holders = Vec::from_iter(locks.iter().map(AnyLock::hold)).into_iter();
    let (first, woken) = (holders.next(), Log::default());
    let mut calls = Vec::from_iter(locks.iter().enumerate().map(|(id, lock)| {
        let (next, note) = (holders.next(), noting(&ran, id));
        Some(woken.queue(id, lock.call(move || (note(), drop(next)).0)))
    }));
    drop(first);
    // As an executor would, poll only what has been woken.
    while let ids @ [_, ..] = &woken.take()[..] {
        ids.iter()
            .for_each(|&id| assert_eq!(calls[id].take().unwrap().finish(), id));
    }
    assert_eq!(ran.take(), Vec::from_iter(0..count));
}

#[test]
fn after_long_read_closures_the_others_run_side_by_side_on_their_callers() {
    each(few_cases().filter(|case| case.shares()), |case| {
        let (lock, inside) = (case.build(), Arc::new(AtomicUsize::new(0)));
        let holder = lock.hold();
        let slow = || lock.call(|| thread::sleep(Duration::from_millis(1)));
        let _slow = Log::default().queue_many(2, slow);
        thread::scope(|scope| {
            for waiting in 3..=5 {
                scope.spawn(|| {
                    lock.call_blocking(|| {
                        inside.fetch_add(1, Relaxed);
                        until(|| inside.load(Relaxed) == 3);
                    });
                });
                until(|| lock.waiting() == waiting);
            }
            drop(holder);
        });
        lock.assert_idle();
    });
}

#[test]
fn under_a_storm_of_closures_a_release_ends_and_the_order_holds() {
    each(few_cases().filter(|case| case.shares()), |case| {
        let AnyLock::RwLock(lock, holder, _) = case.build() else {
            unreachable!("only an `RwLock` is shared");
        };
        let kinds = [Kind::Write, Kind::Read, Kind::Read];
        let requests = kinds.map(|kind| AnyLock::RwLock(lock.clone(), holder, kind));
        let (holder, ran, mut calls) = (requests[0].hold(), Log::default(), Vec::new());
        let mut feed = || {
            let id = calls.len();
            let call = requests[id % 3].call(noting(&ran, id));
            let mut call = Task::new(call, Waker::noop().clone());
            calls.push(call.poll().is_none().then_some(call));
        };
        (0..scaled(300)).for_each(|_| feed());
        thread::scope(|scope| {
            let releaser = scope.spawn(|| drop(holder));
            while !releaser.is_finished() {
                feed();
                thread::yield_now();
            }
        });
        let count = calls.len();
        calls
            .into_iter()
            .flatten()
            .for_each(|call| _ = call.finish());
        let order = ran.take();
        assert_eq!(order.len(), count);
        assert!(case.barges() || order.iter().filter(|&id| id % 3 == 0).is_sorted());
        requests[0].assert_idle();
    });
}

#[test]
fn a_newcomer_does_not_wait_for_a_closure_that_waits_for_it() {
    each(one_at_a_time(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let (holder, queued) = (lock.hold(), Arc::new(AtomicUsize::new(0)));
        let _many = log.queue_many(100, || lock.call(|| ()));
        let seen = queued.clone();
        let _stuck = log.queue(101, lock.call(move || until(|| seen.load(Relaxed) == 1)));
        let newcomer = thread::scope(|scope| {
            scope.spawn(|| drop(holder));
            until(|| lock.waiting() == 0);
            let newcomer = log.queue(102, lock.call(|| 7));
            queued.store(1, Relaxed);
            newcomer
        });
        assert_eq!(newcomer.finish(), 7);
        lock.assert_idle();
    });
}
