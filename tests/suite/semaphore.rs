//! The semaphore's order, and closing it. Its permits are in `parity`.

use std::thread;

use herdless::{Semaphore, TryAcquireError};

use crate::support::{Log, Wait, each, until, waited};

#[test]
fn a_small_request_does_not_pass_a_large_one() {
    let (semaphore, log) = (Semaphore::new(2), Log::default());
    let large = log.queue(1, semaphore.acquire_many(3));
    let mut small = log.queue(2, semaphore.acquire());
    assert_eq!(
        semaphore.try_acquire().unwrap_err(),
        TryAcquireError::NoPermits
    );
    semaphore.add_permits(1);
    log.assert_woke([1]);
    small.assert_pending();
    drop(large.finish());
    log.assert_woke([2]);
    assert_eq!(semaphore.available_permits(), 2);
}

#[test]
fn added_permits_wake_only_the_waiters_that_they_cover() {
    let (semaphore, log) = (Semaphore::new(0), Log::default());
    let _waiters = log.queue_many(5, || semaphore.acquire_many(2));
    for (added, woken) in [(1, vec![]), (4, vec![1, 2]), (1, vec![3]), (9, vec![4, 5])] {
        semaphore.add_permits(added);
        log.assert_woke(woken);
    }
    assert_eq!(semaphore.available_permits(), 5);
}

#[test]
fn closing_fails_a_thread_however_it_waits() {
    each(Wait::patient(), |how| {
        let semaphore = Semaphore::new(1);
        thread::scope(|scope| {
            scope.spawn(|| assert!(waited!(semaphore.acquire_many(2), how).unwrap().is_err()));
            until(|| semaphore.snapshot().waiting_readers() == 1);
            semaphore.close();
        });
        assert!(waited!(semaphore.acquire(), how).unwrap().is_err());
        assert_eq!(semaphore.available_permits(), 1);
    });
}
