//! What the totals count.

use std::thread;
use std::time::{Duration, Instant};

use herdless::diagnostics::{Status, totals};
use herdless::{Mutex, RwLock, RwLockWriteGuard, Semaphore, Snapshot};

use crate::support::{Log, POLICIES, each, scaled};
use crate::{id, make_busy};

const PAUSE: Duration = Duration::from_millis(2);

#[test]
fn an_acquisition_counts_once_and_is_contended_only_if_it_queued() {
    each(POLICIES, |policy| {
        let (lock, log) = (RwLock::with_policy((), policy), Log::default());
        let holder = RwLockWriteGuard::downgrade(lock.write_blocking());
        assert!(lock.try_write().is_err());
        drop(log.queue(1, lock.write()));
        let waiter = log.queue(2, lock.write());
        drop(holder);
        drop(waiter.finish());
        drop(lock.try_read().unwrap());
        let totals = lock.snapshot().totals().clone();
        assert_eq!((totals.acquisitions(), totals.contended()), (3, 1));
    });
}

#[test]
fn times_cover_each_wait_and_hold_a_cancelled_wait_included() {
    let (mutex, log, start) = (Mutex::new(()), Log::default(), Instant::now());
    let holder = mutex.lock_blocking();
    let (cancelled, served) = (log.queue(1, mutex.lock()), log.queue(2, mutex.lock()));
    thread::sleep(PAUSE);
    drop((cancelled, holder));
    let granted_by = start.elapsed();
    thread::sleep(PAUSE);
    drop(served.finish());

    let totals = mutex.snapshot().totals().clone();
    assert!((PAUSE..=granted_by).contains(&totals.longest_wait()));
    assert!(totals.total_wait() >= totals.longest_wait() + PAUSE);
    assert!(totals.longest_hold() >= PAUSE);
    assert!((totals.longest_hold() + PAUSE..=start.elapsed()).contains(&totals.total_hold()));
}

#[test]
fn no_acquisition_is_lost_between_threads() {
    each(POLICIES, |policy| {
        let (lock, rounds) = (RwLock::with_policy((), policy), scaled(500));
        let round = |_| {
            drop(lock.read_blocking());
            drop(lock.write_blocking());
        };
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..rounds).for_each(round));
            }
        });
        assert_eq!(lock.snapshot().totals().acquisitions(), 8 * rounds as u64);
        assert!(lock.snapshot().records().is_empty());
    });
}

#[test]
fn a_lock_is_listed_until_it_is_dropped_even_with_a_forgotten_guard() {
    let mutex = Mutex::new(());
    std::mem::forget(mutex.lock_blocking());
    let id = id(mutex.snapshot());
    let listed = || totals().into_iter().find(|totals| totals.lock().id() == id);
    assert_eq!(listed().unwrap().acquisitions(), 1);
    drop(mutex);
    assert!(listed().is_none());
}

#[test]
fn locks_are_listed_in_order_of_first_use_and_inherit_nothing_from_dropped_ones() {
    let new = |name| Mutex::with_options((), herdless::Options::new().name(name));
    let mut seen = Vec::new();
    for _ in 0..3 {
        let locks = ["third", "first", "second"].map(new);
        for index in [1, 2, 0] {
            let _holder = locks[index].lock_blocking();
            Log::default().queue(1, locks[index].lock());
        }
        let ids = locks.each_ref().map(|mutex| id(mutex.snapshot()));
        let mut listed = totals();
        listed.retain(|totals| ids.contains(&totals.lock().id()));
        let listed = listed
            .iter()
            .map(|it| (it.lock().name().unwrap(), it.acquisitions()));
        assert_eq!(
            Vec::from_iter(listed),
            [("first", 1), ("second", 1), ("third", 1)]
        );
        assert!(ids.iter().all(|id| !seen.contains(id)));
        seen.extend(ids);
    }
}

/// Queues `request`, lets it through after a pause, and checks that the pause counts as waiting.
#[track_caller]
fn assert_waits_until(
    lock: impl Fn() -> Snapshot,
    request: impl Future,
    let_through: impl FnOnce(),
) {
    let (waited, _waiter) = (
        lock().totals().total_wait(),
        Log::default().queue(1, request),
    );
    thread::sleep(PAUSE);
    let start = Instant::now();
    let_through();
    let snapshot = lock();
    let granted = snapshot.records().last().unwrap();
    assert_eq!(granted.status(), Status::Granted);
    assert!(granted.age() <= start.elapsed() + Duration::from_micros(1));
    assert!(snapshot.totals().total_wait() >= waited + PAUSE);
}

#[test]
fn a_grant_has_the_time_of_whatever_caused_it() {
    each([false, true], |is_busy| {
        let lock = RwLock::new(());
        if is_busy {
            make_busy(&lock);
        }
        let snapshot = || lock.snapshot();
        let write = lock.write_blocking();
        assert_waits_until(snapshot, lock.read(), || drop(write));
        let (write, mut read) = (lock.write_blocking(), None);
        assert_waits_until(snapshot, lock.read(), || read = Some(write.downgrade()));
        let writer = Log::default().queue(1, lock.write());
        assert_waits_until(snapshot, lock.read(), || drop(writer));
        assert_waits_until(snapshot, lock.write(), || drop(read));
    });
    let semaphore = Semaphore::new(1);
    let snapshot = || semaphore.snapshot();
    let large = Log::default().queue(1, semaphore.acquire_many(2));
    assert_waits_until(snapshot, semaphore.acquire(), || drop(large));
    assert_waits_until(snapshot, semaphore.acquire_many(2), || {
        semaphore.add_permits(1)
    });
}
