//! References that promise more than the lock keeps. These tests check values; only Miri can see
//! the aliasing itself.

use std::sync::Arc;
use std::{mem, thread};

use herdless::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::support::{Case, Log, each, scaled};

#[test]
fn a_future_may_be_polled_while_another_thread_unlinks_it_and_its_neighbours() {
    each(Case::threaded(), |case| {
        let (lock, log) = (case.build(), Log::default());
        for _ in 0..scaled(4) {
            let holder = lock.hold();
            let ahead = log.queue(1, lock.request());
            let mut polled = log.queue(2, lock.request());
            let behind = log.queue(3, lock.request());
            thread::scope(|scope| {
                scope.spawn(|| drop((behind, ahead, holder)));
                while polled.poll().is_none() {
                    polled.waker = log.waker(2);
                }
            });
            lock.assert_idle();
        }
    });
}

/// A reference inside `guard` would have to stay valid and unchanged until this returns.
#[inline(never)]
fn drop_then_write<G: std::ops::Deref<Target = u32>>(guard: G, replace: impl FnOnce(u32)) {
    let seen = *guard;
    drop(guard);
    replace(seen + 1);
}

#[test]
fn a_writer_may_run_before_a_call_that_took_a_guard_by_value_returns() {
    let lock = Arc::new(RwLock::new(Box::new(0)));
    let write = |value| {
        drop(mem::replace(
            &mut *lock.try_write().unwrap(),
            Box::new(value),
        ))
    };
    drop_then_write(RwLockReadGuard::map(lock.read_blocking(), |b| &**b), write);
    drop_then_write(
        RwLockWriteGuard::map(lock.write_blocking(), |b| &mut **b),
        write,
    );
    assert_eq!(**lock.read_blocking(), 2);

    let lock = Arc::new(RwLock::new(0));
    let write = |value| *lock.try_write().unwrap() = value;
    drop_then_write(lock.read_blocking(), write);
    drop_then_write(lock.write_blocking(), write);
    drop_then_write(lock.upgradable_read_blocking(), write);
    drop_then_write(lock.clone().read_owned().wait(), write);
    drop_then_write(lock.clone().write_owned().wait(), write);
    drop_then_write(lock.clone().upgradable_read_owned().wait(), write);
    assert_eq!(*lock.read_blocking(), 6);

    let mutex = Arc::new(Mutex::new(0));
    let write = |value| *mutex.try_lock().unwrap() = value;
    drop_then_write(mutex.lock_blocking(), write);
    drop_then_write(MutexGuard::map(mutex.lock_blocking(), |n| n), write);
    drop_then_write(mutex.clone().lock_owned().wait(), write);
    assert_eq!(*mutex.lock_blocking(), 3);
}
