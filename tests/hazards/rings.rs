//! Locks taken in a ring of orders.

use std::time::Duration;

use herdless::diagnostics::HazardKind::LockOrder;
use herdless::{Condvar, Mutex, Policy, RwLock, RwLockUpgradableReadGuard, Semaphore};

use crate::support::{Log, Task, each};
use crate::{found, kinds, lines, new_case};

fn mutexes<const N: usize>() -> [Mutex<()>; N] {
    let options = new_case();
    [(); N].map(|()| Mutex::with_options((), options))
}

fn nest(outer: &Mutex<()>, inner: &Mutex<()>) {
    let _outer = outer.lock_blocking();
    let _inner = inner.lock_blocking();
}

#[test]
fn opposite_orders_are_reported_once_with_every_call_and_outlive_their_locks() {
    let [a, b] = mutexes();
    let line = line!();
    for _ in 0..3 {
        let first = a.lock_blocking();
        drop((first, b.lock_blocking()));
        let first = b.lock_blocking();
        drop((first, a.lock_blocking()));
    }
    drop((a, b));
    assert_eq!(kinds(), [LockOrder]);
    assert_eq!(lines(&found()[0], line), [2, 3, 4, 5]);
}

#[test]
fn a_ring_of_any_length_is_found_whichever_order_closes_it() {
    each([2, 3, 7, 2_000], |length| {
        let options = new_case();
        let locks = Vec::from_iter((0..length).map(|_| Mutex::with_options((), options)));
        let mut links = Vec::from_iter(0..length);
        fastrand::Rng::with_seed(length as u64).shuffle(&mut links);
        for link in links {
            assert_eq!(kinds(), []);
            nest(&locks[link], &locks[(link + 1) % length]);
        }
        assert_eq!(kinds(), [LockOrder]);
        assert_eq!(found()[0].records().len(), 2 * length);
    });
}

#[test]
fn locks_from_one_line_that_are_taken_in_one_order_are_no_ring() {
    let locks = mutexes::<50>();
    drop(locks.each_ref().map(Mutex::lock_blocking));
    nest(&locks[3], &locks[40]);
    assert_eq!(kinds(), []);
    nest(&locks[49], &locks[0]);
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn a_released_lock_orders_nothing() {
    let [a, b] = mutexes();
    nest(&a, &b);
    drop(b.lock_blocking());
    drop(a.lock_blocking());
    assert_eq!(kinds(), []);
}

#[test]
fn a_try_closes_no_ring_but_what_it_took_counts_as_held() {
    let [a, b] = mutexes();
    nest(&a, &b);
    drop((b.lock_blocking(), a.try_lock().unwrap()));
    assert_eq!(kinds(), []);
    drop((b.try_lock().unwrap(), a.lock_blocking()));
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn a_request_counts_even_if_it_never_gets_the_lock() {
    let [a, b] = mutexes();
    nest(&a, &b);
    let _other = std::thread::scope(|scope| scope.spawn(|| a.lock_blocking()).join());
    let _b = b.lock_blocking();
    assert!(a.lock().wait_timeout(Duration::ZERO).is_none());
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn a_condvar_takes_its_mutex_again_under_whatever_else_is_held() {
    let ([state, kept], changed) = (mutexes(), Condvar::new());
    let (guard, _kept) = (state.try_lock().unwrap(), kept.lock_blocking());
    let waiter = Log::default().queue(1, changed.wait(guard));
    assert_eq!(kinds(), []);
    changed.notify_one();
    drop(waiter.finish());
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn a_closure_holds_its_lock_whoever_runs_it_and_no_longer() {
    each([false, true], |is_queued| {
        let [a, b] = mutexes().map(std::sync::Arc::new);
        let (holder, same) = (is_queued.then(|| a.try_lock().unwrap()), b.clone());
        let mut call = Task::new(
            a.lock_with(move |()| drop(same.lock_blocking())),
            Log::default().waker(1),
        );
        assert_eq!(call.poll().is_none(), is_queued);
        drop(holder);
        drop(b.lock_blocking());
        assert_eq!(kinds(), []);
        let _b = b.lock_blocking();
        a.lock_with_blocking(|()| ());
        assert_eq!(kinds(), [LockOrder]);
        assert_eq!(found()[0].to_string().matches("with a closure").count(), 2);
    });
}

#[test]
fn permits_take_part_but_a_signal_does_not() {
    let options = new_case();
    let (pool, mutex) = (
        Semaphore::with_options(4, options),
        Mutex::with_options((), options),
    );
    drop((
        mutex.lock_blocking(),
        pool.blocking_acquire(),
        pool.blocking_acquire(),
    ));
    pool.blocking_acquire().unwrap().forget();
    drop(mutex.lock_blocking());
    assert_eq!(kinds(), []);
    drop((pool.blocking_acquire(), mutex.lock_blocking()));
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn reads_in_opposite_orders_are_a_ring_once_writers_can_queue_on_both_locks() {
    each([Policy::Fair, Policy::ReaderPreferring], |policy| {
        let options = new_case().policy(policy);
        let [a, b] = [(); 2].map(|()| RwLock::with_options((), options));
        drop((a.read_blocking(), b.read_blocking()));
        drop((b.read_blocking(), a.read_blocking()));
        drop(a.write_blocking());
        assert_eq!(kinds(), []);
        drop(b.write_blocking());
        let calls = Vec::from_iter(found().iter().map(|hazard| hazard.records().len()));
        assert_eq!(calls, Vec::from_iter((policy == Policy::Fair).then_some(6)));
    });
}

#[test]
fn a_downgraded_guard_counts_as_a_read() {
    let options = new_case().policy(Policy::ReaderPreferring);
    let (lock, mutex) = (
        RwLock::with_options((), options),
        Mutex::with_options((), options),
    );
    drop((mutex.lock_blocking(), lock.read_blocking()));
    drop((lock.write_blocking().downgrade(), mutex.lock_blocking()));
    assert_eq!(kinds(), []);
    drop((lock.write_blocking(), mutex.lock_blocking()));
    assert_eq!(kinds(), [LockOrder]);
}

#[test]
fn an_upgrade_waits_only_for_plain_readers() {
    each([false, true], |borrows| {
        let options = new_case();
        let (lock, mutex) = (
            RwLock::with_options((), options),
            Mutex::with_options((), options),
        );
        let (mut guard, held) = (lock.upgradable_read_blocking(), mutex.lock_blocking());
        if borrows {
            drop(RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard).wait());
            drop(guard);
        } else {
            drop(RwLockUpgradableReadGuard::upgrade_blocking(guard));
        }
        drop(held);
        assert_eq!(kinds(), []);
        drop((lock.read_blocking(), mutex.lock_blocking()));
        assert_eq!(kinds(), [LockOrder]);
    });
}

#[cfg(feature = "lock_api")]
#[test]
fn locks_of_lock_api_take_part() {
    let options = new_case();
    let raw = || herdless::RawMutex::with_options(options);
    let [a, b] = [(); 2].map(|()| lock_api::Mutex::from_raw(raw(), ()));
    drop((a.lock(), b.lock()));
    drop((b.lock(), a.try_lock()));
    assert_eq!(kinds(), []);
    drop((b.lock(), a.lock()));
    assert_eq!(kinds(), [LockOrder]);
}
