//! The locks change nothing else about a process, and work in its odd corners: in an allocator, in
//! a late thread destructor, and beside a thread that cannot run.

#![cfg(all(target_os = "linux", not(feature = "diagnostics"), not(miri)))]

#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "../support/mod.rs"]
mod support;

mod allocator;
mod calls;
mod clock;
mod signals;
#[allow(dead_code, reason = "other test binaries use the rest")]
#[path = "../support/system.rs"]
mod system;
mod threads;

use std::time::Duration;

use herdless::{Condvar, Mutex};
use support::{Case, Setup, Wait};

/// Takes locks through every reader mode, and waits for each primitive, all on this thread.
fn use_every_lock() {
    let brief = Duration::from_micros(100);
    for setup in Setup::thorough() {
        let lock = setup.build(());
        let reader = lock.read_blocking();
        assert!(lock.write().wait_timeout(brief).is_none());
        assert!(lock.write_with(|()| ()).wait_timeout(brief).is_none());
        drop(reader);
        drop(lock.write_blocking());
    }
    for case in Case::threaded() {
        let lock = case.build();
        let _holder = lock.hold();
        assert!(lock.wait(Wait::Timeout(brief)).is_none());
    }
    let mutex = Mutex::new(());
    drop(Condvar::new().wait_timeout_blocking(mutex.lock_blocking(), brief));
}

/// Reads a new lock until its readers would skip their fences.
fn read_for_long() {
    let lock = herdless::RwLock::new(());
    (0..50_000).for_each(|_| drop(lock.read_blocking()));
}
