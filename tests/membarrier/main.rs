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
#[allow(dead_code, reason = "this binary needs only a part of it")]
#[path = "../support/system.rs"]
mod system;

use std::thread;
use std::time::{Duration, Instant};

use races::{Lock, entry_race, exit_race, fence_free_lock, rounds};

/// Has the library register. Returns `false` if the system cannot.
fn register() -> bool {
    let offered = system::has_membarrier();
    if !offered {
        eprintln!("this system has no membarrier, so only the fenced path is tested");
    }
    assert_eq!(herdless::register_membarrier(), offered);
    offered
}

/// Makes the call fail on this thread, and on those that it starts.
fn refuse_membarrier() {
    system::fail_calls(libc::SYS_membarrier, libc::EACCES);
    assert!(!system::has_membarrier());
}

#[test]
fn a_writer_sees_a_reader_that_enters_without_a_fence() {
    register();
    entry_race(&fence_free_lock(), rounds());
}

#[test]
fn a_reader_that_leaves_without_a_fence_wakes_the_writer() {
    register();
    exit_race(&fence_free_lock(), rounds());
}

#[test]
fn a_lock_stays_correct_if_the_call_is_refused_from_the_start() {
    system::in_a_process_of_its_own(|| {
        refuse_membarrier();
        entry_race(&fence_free_lock(), rounds());
        exit_race(&fence_free_lock(), rounds());
    });
}

#[test]
fn a_lock_stays_correct_if_the_call_is_refused_after_registration() {
    system::in_a_process_of_its_own(|| {
        let registered = register();
        let [first, locks @ ..]: [Lock; 17] = std::array::from_fn(|_| fence_free_lock());
        refuse_membarrier();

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

#[test]
fn a_passing_lack_of_memory_does_not_end_the_fence_free_mode() {
    fn short_of_memory(body: impl FnOnce() + Send) {
        thread::scope(|scope| {
            scope.spawn(|| {
                system::fail_calls(libc::SYS_membarrier, libc::ENOMEM);
                body();
            });
        });
    }
    system::in_a_process_of_its_own(|| {
        short_of_memory(|| assert!(!herdless::register_membarrier()));
        let (registered, lock) = (register(), fence_free_lock());
        short_of_memory(|| drop(lock.write_blocking()));

        // A writer makes the call only if readers skip their fences.
        let lock = fence_free_lock();
        let calls = system::count_calls(&[libc::SYS_membarrier], || drop(lock.write_blocking()));
        assert_eq!(calls > 0, registered);
    });
}
