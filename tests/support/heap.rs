//! An allocator that counts. A test binary installs it with `#[global_allocator]`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

static PROCESS_BYTES: AtomicIsize = AtomicIsize::new(0);

thread_local! {
    static THREAD_BYTES: Cell<isize> = const { Cell::new(0) };
    static THREAD_ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// The bytes that the process has allocated and not freed.
pub fn process_bytes() -> isize {
    PROCESS_BYTES.load(Relaxed)
}

/// The bytes that this thread has allocated, less those that it has freed.
pub fn thread_bytes() -> isize {
    THREAD_BYTES.get()
}

/// How many times this thread has allocated.
pub fn thread_allocations() -> usize {
    THREAD_ALLOCATIONS.get()
}

fn add_bytes(bytes: isize) {
    PROCESS_BYTES.fetch_add(bytes, Relaxed);
    THREAD_BYTES.set(THREAD_BYTES.get() + bytes);
}

pub struct Counting;

// SAFETY: `System` serves every call, and the counters neither allocate nor have destructors.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        THREAD_ALLOCATIONS.set(THREAD_ALLOCATIONS.get() + 1);
        add_bytes(layout.size() as isize);
        // SAFETY: `GlobalAlloc::alloc` is only called with a layout of non-zero size.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        add_bytes(-(layout.size() as isize));
        // SAFETY: `block` came from `alloc` above, so from `System`, with the same layout.
        unsafe { System.dealloc(block, layout) }
    }
}
