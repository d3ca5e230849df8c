//! Counts the bytes on the heap, to notice a leak.

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Room for what is allocated once, on first use: SNZI trees and the runtime's queues.
pub const SLACK: usize = 128 * 1024;

static LIVE: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller meets the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller got `pointer` from `alloc` above, so from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Compares the heap between rounds with its size at the first check.
#[derive(Default)]
pub struct Watch {
    first: Option<usize>,
    latest: usize,
}

impl Watch {
    pub fn check(&mut self) -> Result<(), String> {
        self.latest = LIVE.load(Relaxed);
        if self.latest > *self.first.get_or_insert(self.latest) + SLACK {
            return Err(format!("memory growth: {self}"));
        }
        Ok(())
    }
}

impl fmt::Display for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.first.unwrap_or(0);
        write!(
            f,
            "heap {} bytes ({first} after the first round)",
            self.latest
        )
    }
}
