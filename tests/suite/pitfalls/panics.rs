//! A holder panics. The lock is released, and never poisoned.

use std::sync::Arc;

use herdless::*;

use crate::support::{Case, Event, Hook, Log, Setup, Task, assert_idle, each, panic_of};

#[test]
fn a_holder_that_panics_hands_the_lock_on() {
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let waiter = log.queue(1, lock.request());
        panic_of(move || {
            let _holder = holder;
            panic!("holder")
        });
        log.assert_woke([1]);
        drop(waiter.finish());
        lock.assert_idle();
    });
}

#[test]
fn a_waker_that_panics_while_its_holder_unwinds_does_not_abort() {
    each(Case::all(), |case| {
        let lock = case.build();
        let holder = lock.hold();
        let hook = Hook::on(Event::Wake, || panic!("waker"));
        let waiter = Task::queue(lock.request(), hook.waker());
        let panic = panic_of(move || {
            let _holder = holder;
            panic!("holder")
        });
        assert_eq!(panic.message, "holder");
        drop(waiter.finish());
        lock.assert_idle();
    });
}

/// Calls each function on a new guard, with a closure that panics, and then evaluates `$check`.
macro_rules! panic_in {
    ($Guard:ident :: {$($function:ident),*} :: <$first:ty, $second:ty>, $guard:expr, $check:expr) => {$(
        let panic = panic_of(|| $Guard::$function::<$first, $second>($guard, |_| panic!("closure")));
        assert_eq!(panic.message, "closure");
        $check;
    )*};
}

#[test]
fn a_map_closure_that_panics_releases_the_rwlock() {
    each(Setup::all(), |setup| {
        let lock = Arc::new(setup.build(0u8));
        let check = || {
            assert_idle(&lock);
            assert_eq!(Arc::strong_count(&lock), 1);
        };
        let (write, owned) = (
            || lock.write_blocking(),
            || lock.clone().write_owned().wait(),
        );
        let mapped = || RwLockWriteGuard::into_mapped(write());
        let owned_mapped = || OwnedRwLockWriteGuard::into_mapped(owned());
        let owned_read = || lock.clone().read_owned().wait();
        panic_in!(RwLockReadGuard::{map, try_map}::<_, u8>, lock.read_blocking(), check());
        panic_in!(OwnedRwLockReadGuard::{map, try_map}::<_, u8>, owned_read(), check());
        panic_in!(RwLockWriteGuard::{map, try_map, downgrade_map, try_downgrade_map}::<_, u8>, write(), check());
        panic_in!(OwnedRwLockWriteGuard::{map, try_map, downgrade_map, try_downgrade_map}::<_, u8>, owned(), check());
        panic_in!(RwLockMappedWriteGuard::{map, try_map}::<_, u8>, mapped(), check());
        panic_in!(OwnedRwLockMappedWriteGuard::{map, try_map}::<_, u8>, owned_mapped(), check());
    });
}

#[test]
fn a_map_closure_that_panics_releases_the_mutex() {
    each([Policy::Fair, Policy::Barging], |policy| {
        let mutex = Arc::new(Mutex::with_policy(0u8, policy));
        let check = || assert!(mutex.try_lock().is_ok() && Arc::strong_count(&mutex) == 1);
        let owned = || mutex.clone().lock_owned().wait();
        let mapped = || MutexGuard::map(mutex.lock_blocking(), |n| n);
        let owned_mapped = || OwnedMutexGuard::map(owned(), |n| n);
        panic_in!(MutexGuard::{map, try_map}::<u8, _>, mutex.lock_blocking(), check());
        panic_in!(OwnedMutexGuard::{map, try_map}::<u8, _>, owned(), check());
        panic_in!(MappedMutexGuard::{map, try_map}::<u8, _>, mapped(), check());
        panic_in!(OwnedMappedMutexGuard::{map, try_map}::<u8, _>, owned_mapped(), check());
    });
}

#[test]
fn a_condition_that_panics_releases_the_mutex() {
    let (mutex, condvar) = (Mutex::new(()), Condvar::new());
    panic_of(|| condvar.wait_while_blocking(mutex.lock_blocking(), |_| panic!("condition")));
    assert!(mutex.try_lock().is_ok());
}
