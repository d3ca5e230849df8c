//! Records give their memory back.

use herdless::{Mutex, RwLock};

use crate::alone;
use crate::support::{Log, heap};

const MANY: usize = 10_000;

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

/// Checks that `body` leaves far less behind than `MANY` records would take.
#[track_caller]
fn assert_leaves_little(body: impl FnOnce()) {
    let _alone = alone();
    let before = heap::thread_bytes();
    body();
    let left = heap::thread_bytes() - before;
    assert!(left < 4 * MANY as isize, "{left} bytes are left");
}

#[test]
fn a_lock_shrinks_again_after_a_crowd() {
    let mutex = Mutex::new(());
    assert_leaves_little(|| {
        let _holder = mutex.lock_blocking();
        Log::default().queue_many(MANY, || mutex.lock());
    });
}

#[test]
fn the_records_of_forgotten_guards_go_with_their_lock() {
    assert_leaves_little(|| {
        let lock = RwLock::new(());
        (0..MANY).for_each(|_| std::mem::forget(lock.read_blocking()));
    });
}

#[test]
fn dropped_locks_leave_nothing() {
    assert_leaves_little(|| (0..MANY).for_each(|_| drop(Mutex::new(()).lock_blocking())));
}

#[test]
fn a_burst_of_live_locks_leaves_nothing() {
    assert_leaves_little(|| {
        let locks = Vec::from_iter((0..MANY).map(Mutex::new));
        locks.iter().for_each(|mutex| drop(mutex.lock_blocking()));
    });
}

#[test]
fn the_blame_of_dropped_locks_takes_no_room_for_each() {
    assert_leaves_little(|| {
        for mutex in (0..MANY).map(Mutex::new) {
            let _holder = mutex.lock_blocking();
            Log::default().queue(1, mutex.lock());
        }
    });
}

#[test]
fn a_lock_shrinks_around_the_few_that_outlast_a_crowd() {
    let (mutex, mut survivors) = (Mutex::new(()), Vec::new());
    let _holder = mutex.lock_blocking();
    let (_alone, before) = (alone(), heap::thread_bytes());
    let crowd = Log::default().queue_many(MANY, || mutex.lock());
    survivors.extend(crowd.into_iter().step_by(MANY / 10));
    let left = heap::thread_bytes() - before;
    assert!(left < 100_000, "{left} bytes are left");
    assert_eq!(mutex.snapshot().records().len(), 11);
}

#[cfg(all(target_os = "linux", not(miri)))]
#[test]
fn a_lock_that_was_never_contended_takes_at_most_256_bytes_in_all() {
    crate::system::in_a_process_of_its_own(|| {
        let before = heap::process_bytes();
        let locks = Vec::from_iter((0..MANY).map(|_| RwLock::new(())));
        for lock in &locks {
            drop((lock.read_blocking(), lock.read_blocking()));
            drop(lock.write_blocking());
        }
        let each = (heap::process_bytes() - before) as usize / MANY;
        assert!(each <= 256, "{each} bytes");
    });
}

#[cfg(all(target_os = "linux", not(miri)))]
#[test]
fn threads_that_come_and_go_leave_nothing_in_busy_locks() {
    crate::system::in_a_process_of_its_own(|| {
        let locks = [(); 20].map(|()| RwLock::new(()));
        let read_all = || locks.iter().for_each(|lock| drop(lock.read_blocking()));
        locks.iter().for_each(crate::make_busy);
        crate::elsewhere(read_all);
        let before = heap::process_bytes();
        (0..100).for_each(|_| crate::elsewhere(read_all));
        let left = heap::process_bytes() - before;
        assert!(left < 20_000, "{left} bytes are left");
    });
}
