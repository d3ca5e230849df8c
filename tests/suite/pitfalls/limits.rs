//! A count fills up, or an argument is out of range.

use std::time::Duration;
use std::{mem, thread};

use herdless::{Condvar, Mutex, Options, Policy, Readers, RwLock, RwLockReadGuard, Semaphore};

use crate::support::{Case, Log, Wait, each, panic_of, until, watchdog};

/// Checks that `misuse` panics, blames this file, and says `words`.
#[track_caller]
fn assert_refused<T>(words: &str, misuse: impl FnOnce() -> T) {
    let panic = panic_of(misuse);
    assert_eq!(panic.file, file!(), "{panic:?}");
    assert!(panic.message.contains(words), "{panic:?}");
}

#[test]
fn a_count_filled_by_forgotten_guards_admits_neither_reader_nor_writer() {
    each([1, 2, 100], |cap| {
        let (lock, log) = (RwLock::with_max_readers((), cap), Log::default());
        (1..cap).for_each(|_| mem::forget(lock.try_read().unwrap()));
        let last = lock.try_read().unwrap();
        assert!(lock.try_read().is_err() && lock.try_upgradable_read().is_err());
        assert!(RwLockReadGuard::try_duplicate(&last).is_err());
        let limit = format!("limit of {cap} readers");
        assert_refused(&limit, || RwLockReadGuard::duplicate(&last));
        mem::forget(last);

        assert!(lock.try_write().is_err());
        let reader = log.queue(1, lock.read());
        let mut writer = log.queue(2, lock.write());
        drop(reader);
        writer.assert_pending();
        log.assert_woke([]);
    });
}

#[test]
fn a_reader_cap_out_of_range_panics_at_the_caller() {
    let most = u32::MAX >> 3;
    assert!(RwLock::with_max_readers((), most).try_read().is_ok());
    assert_refused("from 1 to", || RwLock::with_max_readers((), 0));
    assert_refused("from 1 to", || RwLock::const_with_max_readers((), 0));
    assert_refused("536870911", || RwLock::with_max_readers((), most + 1));
    assert_refused("536870911", || RwLock::const_with_max_readers((), most + 1));
}

#[test]
fn too_many_permits_panic_at_the_caller() {
    let most = Semaphore::MAX_PERMITS;
    assert_refused("MAX_PERMITS", || Semaphore::new(most + 1));
    assert_refused("MAX_PERMITS", || Semaphore::const_new(most + 1));
    assert_refused("MAX_PERMITS", || {
        Semaphore::with_options(most + 1, Options::new())
    });

    let semaphore = Semaphore::new(most - 1);
    assert_refused("MAX_PERMITS", || semaphore.add_permits(2));
    assert_refused("MAX_PERMITS", || semaphore.add_permits(usize::MAX));
    semaphore.add_permits(1);
    assert_eq!(semaphore.available_permits(), most);
}

#[test]
fn permits_set_aside_for_a_waiter_count_towards_the_most() {
    let (semaphore, log) = (Semaphore::new(2), Log::default());
    let waiter = log.queue(1, semaphore.acquire_many(3));
    let room = Semaphore::MAX_PERMITS - 2;
    for too_many in [room + 1, usize::MAX] {
        assert_refused("MAX_PERMITS", || semaphore.add_permits(too_many));
    }
    log.assert_woke([]);
    semaphore.add_permits(room);
    drop(waiter.finish());
    assert_eq!(semaphore.available_permits(), Semaphore::MAX_PERMITS);
}

#[test]
fn merging_permits_of_two_semaphores_panics_at_the_caller_and_loses_none() {
    let [a, b] = [1, 1].map(|permits| std::sync::Arc::new(Semaphore::new(permits)));
    assert_refused("different semaphore", || {
        a.try_acquire().unwrap().merge(b.try_acquire().unwrap());
    });
    assert_refused("different semaphore", || {
        let [mut a, b] = [&a, &b].map(|from| from.clone().try_acquire_owned().unwrap());
        a.merge(b);
    });
    assert_eq!((a.available_permits(), b.available_permits()), (1, 1));
}

#[test]
fn a_semaphore_that_is_not_fair_panics_at_the_caller() {
    let options = Options::new().policy(Policy::Barging);
    assert_refused("Fair", || Semaphore::with_options(1, options));
}

#[test]
fn a_tree_depth_out_of_range_panics_at_the_caller() {
    let tree = |depth| Options::new().readers(Readers::Snzi { depth });
    let deepest = RwLock::with_options((), tree(Readers::MAX_SNZI_DEPTH));
    let reader = deepest.try_read().unwrap();
    assert!(deepest.try_write().is_err());
    drop(reader);
    assert!(deepest.try_write().is_ok());
    for depth in [0, Readers::MAX_SNZI_DEPTH + 1, u8::MAX] {
        assert_refused("MAX_SNZI_DEPTH", || tree(depth));
    }
}

#[test]
fn the_longest_timeout_just_waits() {
    each(Case::threaded(), |case| {
        let lock = case.build();
        let holder = lock.hold();
        thread::scope(|scope| {
            scope.spawn(|| assert!(lock.wait(Wait::Timeout(Duration::MAX)).is_some()));
            until(|| lock.waiting() == 1);
            drop(holder);
        });
        lock.assert_idle();
    });
}

#[test]
fn the_longest_timeout_on_a_condvar_just_waits() {
    let _watchdog = watchdog();
    let (mutex, condvar) = (Mutex::new(()), Condvar::new());
    let guard = mutex.lock_blocking();
    thread::scope(|scope| {
        scope.spawn(|| {
            drop(mutex.lock_blocking());
            condvar.notify_one();
        });
        let (_guard, result) = condvar.wait_timeout_blocking(guard, Duration::MAX);
        assert!(!result.timed_out());
    });
}
