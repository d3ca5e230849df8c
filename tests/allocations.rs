//! Acquiring, waiting, waking and cancelling allocate nothing, not even a thread's first time. This
//! is a binary of its own because it replaces the allocator.

#![cfg(not(feature = "diagnostics"))]

#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "support/mod.rs"]
mod support;

use std::hint::black_box;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Waker};
use std::thread;
use std::time::Duration;

use herdless::{
    Condvar, Mutex, Policy, PollSemaphore, RwLock, RwLockReadGuard, RwLockUpgradableReadGuard,
    Semaphore,
};
use support::{Case, Indicator, Setup, Wait, each, heap, now, read_until_biased, until, waited};

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

/// This thread's allocations in `body`.
fn allocations(body: impl FnOnce()) -> usize {
    let before = heap::thread_allocations();
    body();
    heap::thread_allocations() - before
}

/// A lock that has its tree, if it uses one. The first read allocates that.
fn with_its_tree(setup: Setup) -> RwLock<()> {
    let lock = setup.build(());
    if let Indicator::Snzi(_) = setup.indicator {
        drop(lock.read_blocking());
    }
    lock
}

fn is_ready(future: Pin<&mut impl Future>) -> bool {
    future
        .poll(&mut Context::from_waker(Waker::noop()))
        .is_ready()
}

/// Takes `request` through each of its ends: at once, granted, cancelled, and dropped when granted.
fn every_end<G, F: Future>(hold: impl Fn() -> G, request: impl Fn() -> F) {
    drop(now(request()));
    let holder = hold();
    assert!(!is_ready(pin!(request())));
    {
        let mut waiter = pin!(request());
        assert!(!is_ready(waiter.as_mut()) && !is_ready(waiter.as_mut()));
        drop(holder);
        assert!(is_ready(waiter));
    }
    let holder = hold();
    let mut abandoned = pin!(request());
    assert!(!is_ready(abandoned.as_mut()));
    drop(holder);
}

#[test]
fn the_allocator_counts() {
    assert_eq!(allocations(|| drop(black_box(Box::new(1)))), 1);
}

#[test]
fn an_idle_lock_has_no_heap() {
    let create = || {
        drop(black_box(RwLock::new(0)).read_blocking());
        drop(black_box(RwLock::with_max_readers(0, 2)).read_blocking());
        black_box((Mutex::new(0), Semaphore::new(1), Condvar::new()));
    };
    assert_eq!(allocations(create), 0);
}

#[test]
fn an_rwlock_allocates_nothing() {
    each(Setup::thorough(), |setup| {
        let lock = Arc::new(with_its_tree(setup));
        let (read, write) = (|| lock.read_blocking(), || lock.write_blocking());
        let count = allocations(|| {
            every_end(read, || lock.write());
            read_until_biased(&lock);
            every_end(read, || lock.clone().write_owned());
            every_end(write, || lock.read());
            every_end(write, || lock.clone().read_owned());
            every_end(write, || lock.upgradable_read());
            every_end(read, || {
                RwLockUpgradableReadGuard::upgrade(lock.upgradable_read_blocking())
            });
            drop(RwLockReadGuard::duplicate(&write().downgrade()));
        });
        assert_eq!(count, 0);
    });
}

#[test]
fn waking_a_large_batch_allocates_nothing() {
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        let mut readers = Vec::from_iter((0..100).map(|_| Box::pin(lock.read())));
        let count = allocations(|| {
            let writer = lock.write_blocking();
            for reader in &mut readers {
                reader.set(lock.read());
                assert!(!is_ready(reader.as_mut()));
            }
            drop(writer);
            assert!(readers.iter_mut().all(|reader| is_ready(reader.as_mut())));
        });
        assert_eq!(count, 0);
    });
}

#[test]
fn a_mutex_a_semaphore_and_a_condvar_allocate_nothing() {
    each([Policy::Fair, Policy::Barging], |policy| {
        let mutex = Arc::new(Mutex::with_policy((), policy));
        let (semaphore, condvar) = (Arc::new(Semaphore::new(2)), Condvar::new());
        let count = allocations(|| {
            every_end(|| mutex.lock_blocking(), || mutex.lock());
            every_end(|| mutex.lock_blocking(), || mutex.clone().lock_owned());
            every_end(|| semaphore.try_acquire(), || semaphore.acquire_many(2));
            every_end(
                || semaphore.try_acquire_many(2),
                || semaphore.clone().acquire_owned(),
            );

            let mut waiter = pin!(condvar.wait(mutex.lock_blocking()));
            assert!(!is_ready(waiter.as_mut()));
            condvar.notify_one();
            assert!(is_ready(waiter));
            drop(condvar.wait_timeout_blocking(mutex.lock_blocking(), Duration::from_micros(50)));
        });
        assert_eq!(count, 0);
    });
}

#[test]
fn a_thread_that_waits_or_wakes_one_allocates_nothing() {
    each(Wait::patient(), |how| {
        let semaphore = Semaphore::new(0);
        let time_out = || {
            let request = semaphore.acquire_many(3);
            assert!(request.wait_timeout(Duration::from_micros(200)).is_none());
        };
        assert_eq!(allocations(time_out), 0);

        let wait = || waited!(semaphore.acquire(), how).unwrap().unwrap().forget();
        let wake = || {
            until(|| semaphore.snapshot().waiting_readers() == 1);
            semaphore.add_permits(1);
        };
        thread::scope(|scope| {
            scope.spawn(|| assert_eq!(allocations(wait), 0));
            assert_eq!(allocations(wake), 0);
        });
    });
}

#[test]
fn a_poll_semaphore_allocates_only_for_its_first_wait() {
    let semaphore = Arc::new(Semaphore::new(2));
    let mut cx = Context::from_waker(Waker::noop());
    let without_waiting = allocations(|| {
        let mut handle = PollSemaphore::new(semaphore.clone()).clone();
        assert!(handle.poll_acquire(&mut cx).is_ready());
    });
    assert_eq!(without_waiting, 0);

    let with_waits = allocations(|| {
        let mut handle = PollSemaphore::new(semaphore.clone());
        for _ in 0..3 {
            let all = handle.poll_acquire_many(&mut cx, 2);
            assert!(handle.poll_acquire_many(&mut cx, 2).is_pending());
            assert!(handle.poll_acquire(&mut cx).is_pending());
            drop(all);
            assert!(handle.poll_acquire(&mut cx).is_ready());
        }
    });
    assert_eq!(with_waits, 1);
}

#[test]
fn a_new_thread_waits_for_any_lock_without_allocating() {
    each(
        Case::threaded().zip(Wait::patient().into_iter().cycle()),
        |(case, how)| {
            let lock = case.build();
            let holder = lock.hold();
            thread::scope(|scope| {
                // The one allocation is the box that `wait` puts the guard in.
                scope.spawn(|| assert_eq!(allocations(|| drop(lock.wait(how))), 1));
                until(|| lock.waiting() == 1);
                assert_eq!(allocations(|| drop(holder)), 0);
            });
        },
    );
}

#[test]
fn closures_allocate_nothing() {
    let large = [7_u8; 1_000];
    each(Setup::all(), |setup| {
        let (lock, mutex) = (with_its_tree(setup), Mutex::with_policy((), setup.policy));
        let count = allocations(|| {
            every_end(|| lock.write_blocking(), || lock.read_with(move |()| large));
            every_end(|| lock.read_blocking(), || lock.write_with(move |()| large));
            every_end(
                || mutex.lock_blocking(),
                || mutex.lock_with(move |()| large),
            );
        });
        assert_eq!(count, 0);

        let holder = lock.write_blocking();
        thread::scope(|scope| {
            let wait = || assert_eq!(lock.write_with_blocking(|()| large), large);
            scope.spawn(move || assert_eq!(allocations(wait), 0));
            until(|| lock.snapshot().waiting_writers() == 1);
            assert_eq!(allocations(|| drop(holder)), 0);
        });
    });
}
