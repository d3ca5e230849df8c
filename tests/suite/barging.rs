//! What time does under `Barging`: it hands the lock to a blocked thread, and never to a future.
//!
//! The bound on lost wake-ups is in `reference`. A thread that cannot run is in `tests/process`.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use futures::executor::block_on;
use herdless::Policy;

use crate::support::{AnyLock, Case, Kind, Log, Task, Wait, each, scaled, until, watchdog};

/// Well over the time for which a thread may be passed.
const OVERDUE: Duration = Duration::from_millis(4);

fn cases() -> impl Iterator<Item = Case> {
    Case::all().filter(|case| case.barges())
}

/// Runs `newcomer` on a free lock for which a thread has waited too long, behind a future that was
/// woken and is never polled. It must leave the lock to the thread.
fn behind_a_neglected_future(case: Case, how: Wait, newcomer: impl Fn(&AnyLock)) {
    let (lock, log, checked) = (case.build(), Log::default(), AtomicBool::new(false));
    let holder = lock.hold();
    let neglected = log.queue(1, lock.request());
    thread::scope(|scope| {
        scope.spawn(|| {
            let _guard = lock.wait(how).unwrap();
            until(|| checked.load(Relaxed));
        });
        until(|| lock.waiting() == 2);
        thread::sleep(OVERDUE);
        drop(holder);
        newcomer(&lock);
        checked.store(true, Relaxed);
    });
    log.assert_woke([1]);
    drop(neglected.finish());
    lock.assert_idle();
}

#[test]
fn no_newcomer_passes_an_overdue_thread_behind_a_future_that_is_never_polled() {
    let newcomers: [fn(&AnyLock); 3] = [
        |lock| assert!(lock.try_hold().is_none()),
        |lock| assert!(lock.try_exclusive().is_none()),
        |lock| {
            assert!(
                Task::new(lock.request(), Log::default().waker(2))
                    .poll()
                    .is_none()
            )
        },
    ];
    let ways = Wait::patient().into_iter().cycle();
    each(
        cases().filter(|case| !case.shares()).zip(ways),
        |(case, how)| {
            for newcomer in newcomers {
                behind_a_neglected_future(case, how, newcomer);
            }
        },
    );
}

#[test]
fn time_alone_never_hands_the_lock_to_a_future() {
    each(cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let future = log.queue(1, lock.request());
        thread::sleep(OVERDUE);
        drop(holder);
        for _ in 0..2 {
            assert!((0..300).all(|_| lock.try_exclusive().is_some()));
            thread::sleep(OVERDUE);
        }
        log.assert_woke([1]);
        drop(future.finish());
        lock.assert_idle();
    });
}

#[test]
fn an_overdue_thread_that_gives_up_lets_newcomers_in_again() {
    each(cases().filter(|case| !case.shares()), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let future = log.queue(1, lock.request());
        assert!(lock.wait(Wait::Timeout(OVERDUE)).is_none());
        drop(holder);
        assert!(lock.try_exclusive().is_some());
        drop(future.finish());
        lock.assert_idle();
    });
}

#[test]
fn threads_that_are_always_overdue_do_not_starve_a_future() {
    each(Case::threaded().filter(|case| case.barges()), |case| {
        let (lock, started, done) = (case.build(), Barrier::new(4), AtomicBool::new(false));
        let writer = match lock.clone() {
            AnyLock::RwLock(lock, holder, _) => AnyLock::RwLock(lock, holder, Kind::Write),
            mutex => mutex,
        };
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    started.wait();
                    while !done.load(Relaxed) {
                        let _guard = writer.wait(Wait::Parked);
                        thread::sleep(OVERDUE / 2);
                    }
                });
            }
            started.wait();
            for _ in 0..3 {
                until(|| lock.waiting() == 2);
                drop(block_on(lock.request()));
            }
            done.store(true, Relaxed);
        });
        lock.assert_idle();
    });
}

/// If each grant walked the queue, this would outlast the watchdog many times over.
#[test]
fn a_blocked_thread_behind_many_tasks_does_not_slow_their_grants() {
    let _watchdog = watchdog();
    let lock = Case::Mutex(Policy::Barging).build();
    let (holder, count) = (lock.hold(), scaled(300_000));
    let queue = |_| Task::queue(lock.request(), std::task::Waker::noop().clone());
    let tasks = Vec::from_iter((0..count).map(queue));
    std::thread::scope(|scope| {
        scope.spawn(|| drop(lock.wait(Wait::Parked)));
        until(|| lock.waiting() > count);
        drop(holder);
        tasks.into_iter().for_each(|task| drop(task.finish()));
    });
    lock.assert_idle();
}
