//! Records give their memory back.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use herdless::{Mutex, RwLock};

use crate::alone;
use crate::support::Log;

const MANY: usize = 10_000;

thread_local!(static LIVE_BYTES: Cell<isize> = const { Cell::new(0) });

struct Weighing;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Weighing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Weighing = Weighing;

/// Checks that `body` leaves far less behind than `MANY` records would take.
#[track_caller]
fn assert_leaves_little(body: impl FnOnce()) {
    let _alone = alone();
    let before = LIVE_BYTES.get();
    body();
    let left = LIVE_BYTES.get() - before;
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
