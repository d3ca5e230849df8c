//! The fence-free path on real cores, and with the system call refused.
//!
//! `scripts/membarrier.sh` shows that the races here go wrong without the call.

#![cfg(all(
    target_os = "linux",
    target_pointer_width = "64",
    feature = "membarrier",
    not(miri)
))]

mod races;
mod system;

use std::time::{Duration, Instant};

use races::{Lock, entry_race, exit_race, fence_free_lock, rounds};

#[test]
fn a_writer_sees_a_reader_that_enters_without_a_fence() {
    system::register();
    entry_race(&fence_free_lock(), rounds());
}

#[test]
fn a_reader_that_leaves_without_a_fence_wakes_the_writer() {
    system::register();
    exit_race(&fence_free_lock(), rounds());
}

#[test]
fn a_lock_stays_correct_if_the_call_is_refused_from_the_start() {
    system::in_a_process_of_its_own(|| {
        system::refuse_membarrier();
        entry_race(&fence_free_lock(), rounds());
        exit_race(&fence_free_lock(), rounds());
    });
}

#[test]
fn a_lock_stays_correct_if_the_call_is_refused_after_registration() {
    system::in_a_process_of_its_own(|| {
        let registered = system::register();
        let [first, locks @ ..]: [Lock; 17] = std::array::from_fn(|_| fence_free_lock());
        system::refuse_membarrier();

        // A writer sleeps in place of the call. That shows that these locks are fence-free.
        let start = Instant::now();
        drop(first.write_blocking());
        assert!(!registered || start.elapsed() >= Duration::from_millis(20));

        // Only a lock's first write meets fence-free readers.
        for pair in locks.chunks(2) {
            entry_race(&pair[0], 1);
            exit_race(&pair[1], 1);
        }
        entry_race(&first, rounds());
        exit_race(&first, rounds());
    });
}
