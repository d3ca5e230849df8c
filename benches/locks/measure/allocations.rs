//! Heap allocations per operation, polled by hand on one thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::pin::pin;

use super::{emit, granted, poll_once};
use crate::cell::Cell;
use crate::subjects::{AsyncJob, AsyncLock};

thread_local! {
    // Per thread, so that counting adds no contention to peers that allocate.
    static COUNT: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system allocator does the work, and the count needs no allocation.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the block came from `System` with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Runs `operation` in two equal passes and reports the second: the first is the first use.
fn count(figure: &str, operation: &dyn Fn()) {
    const TIMES: u32 = 50_000;
    let pass = || {
        let before = COUNT.get();
        (0..TIMES).for_each(|_| operation());
        COUNT.get() - before
    };
    pass();
    emit(figure, pass() as f64 / f64::from(TIMES));
}

pub struct Allocations;

impl AsyncJob for Allocations {
    fn run<L: AsyncLock>(cell: &Cell) {
        count("new lock", &|| drop(black_box(L::create(cell))));
        let lock = L::create(cell);
        let write = || granted(pin!(lock.write_future()));
        count("read", &|| {
            lock.finish_read(granted(pin!(lock.read_future())));
        });
        count("write", &|| lock.finish_write(write()));
        count("wait and wake", &|| {
            let held = write();
            let mut reader = pin!(lock.read_future());
            assert!(poll_once(reader.as_mut()).is_pending());
            lock.finish_write(held);
            let held = granted(reader);
            let mut writer = pin!(lock.write_future());
            assert!(poll_once(writer.as_mut()).is_pending());
            lock.finish_read(held);
            lock.finish_write(granted(writer));
        });
        count("wait and cancel", &|| {
            let held = write();
            assert!(poll_once(pin!(lock.read_future())).is_pending());
            assert!(poll_once(pin!(lock.write_future())).is_pending());
            lock.finish_write(held);
        });
    }
}
