//! The semaphore's order, its memory ordering, and reducing and closing it. Its permits are in `parity`.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use herdless::{Semaphore, TryAcquireError};

use crate::support::{Log, Wait, each, now, panic_of, until, waited};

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

#[test]
fn a_reduction_is_paid_ahead_of_waiters_even_from_permits_set_aside_for_them() {
    let (semaphore, log) = (Semaphore::new(4), Log::default());
    let [first, second] = [(); 2].map(|()| semaphore.try_acquire().unwrap());
    let mut waiter = log.queue(1, semaphore.acquire_many(3));
    semaphore.reduce_permits(3);
    drop((first, second));
    semaphore.add_permits(1);
    waiter.assert_pending();
    log.assert_woke([]);
    semaphore.add_permits(1);
    log.assert_woke([1]);
    drop(waiter.finish());
    assert_eq!(semaphore.available_permits(), 3);
}

#[test]
fn a_reduction_leaves_a_granted_waiter_its_permit_and_takes_it_if_that_is_dropped() {
    let (semaphore, log) = (Semaphore::new(0), Log::default());
    let [polled, dropped, mut last] = [1, 2, 3].map(|id| log.queue(id, semaphore.acquire()));
    semaphore.add_permits(2);
    semaphore.reduce_permits(1);
    let permit = polled.finish().unwrap();
    drop(dropped);
    last.assert_pending();
    drop(permit);
    log.assert_woke([1, 2, 3]);
    drop(last.finish());
    assert_eq!(semaphore.available_permits(), 1);
}

#[test]
fn a_reduction_holds_whether_it_comes_before_or_after_closing() {
    each([false, true], |closes_first| {
        let semaphore = Semaphore::new(5);
        let busy = semaphore.try_acquire_many(4).unwrap();
        let waiter = Log::default().queue(1, semaphore.acquire_many(2));
        if closes_first {
            semaphore.close();
        }
        semaphore.reduce_permits(3);
        semaphore.close();
        assert!(waiter.finish().is_err() && now(semaphore.acquire_many(0)).is_err());
        assert_eq!(semaphore.available_permits(), 0);
        drop(busy);
        assert_eq!(semaphore.available_permits(), 2);
        assert!(semaphore.is_closed());
    });
}

#[test]
fn too_large_a_reduction_panics_at_the_caller_and_removes_nothing() {
    const MAX: usize = Semaphore::MAX_PERMITS;
    let semaphore = Semaphore::new(2);
    let assert_refuses = |n| {
        let panic = panic_of(|| semaphore.reduce_permits(n));
        assert!(panic.message.contains("MAX_PERMITS"), "{panic:?}");
        assert_eq!(panic.file, file!());
    };
    assert_refuses(MAX + 1);
    assert_refuses(usize::MAX);
    assert_eq!(semaphore.available_permits(), 2);

    semaphore.reduce_permits(MAX);
    assert_refuses(3);
    semaphore.reduce_permits(2);
    semaphore.add_permits(MAX);
    assert_eq!(semaphore.available_permits(), 0);
    semaphore.add_permits(1);
    assert_eq!(semaphore.available_permits(), 1);
}

/// On most processors only ThreadSanitizer or Miri can make this fail.
#[test]
fn whoever_sees_that_permits_are_gone_sees_what_was_written_before() {
    struct Plain(UnsafeCell<u32>);
    // SAFETY: the one read follows the one write, in the order that the semaphore documents.
    unsafe impl Sync for Plain {}

    let changes: [fn(&Semaphore); 5] = [
        |semaphore| semaphore.try_acquire().unwrap().forget(),
        |semaphore| now(semaphore.acquire()).unwrap().forget(),
        |semaphore| semaphore.acquire().wait().unwrap().forget(),
        |semaphore| assert_eq!(semaphore.forget_permits(1), 1),
        |semaphore| semaphore.reduce_permits(1),
    ];
    // Each may run only after the change, or it could take the permit itself.
    let looks: [fn(&Semaphore) -> bool; 3] = [
        |semaphore| semaphore.available_permits() == 0,
        |semaphore| semaphore.try_acquire().is_err(),
        |semaphore| semaphore.forget_permits(1) == 0,
    ];
    let pairs = (0..changes.len()).flat_map(|change| (0..looks.len()).map(move |l| (change, l)));
    each(pairs, |(change, look)| {
        let (semaphore, data) = (&Semaphore::new(1), &Plain(UnsafeCell::new(0)));
        // Relaxed, so that it orders nothing.
        let changed = &AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(move || {
                // SAFETY: the other thread reads only after it has seen the change.
                unsafe { *{ data }.0.get() = 7 };
                changes[change](semaphore);
                changed.store(true, Relaxed);
            });
            until(|| changed.load(Relaxed) && looks[look](semaphore));
            // SAFETY: the write came before the change that this thread has seen.
            assert_eq!(unsafe { *data.0.get() }, 7);
        });
    });
}
