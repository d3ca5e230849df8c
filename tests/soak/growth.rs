//! Watches the size of the heap, to notice a leak.

use std::fmt;

use crate::support::heap;

/// Room for what is allocated once, on first use: SNZI trees and the runtime's queues. With
/// `diagnostics`, each lock's records also grow until it has a table for each group of threads.
pub const SLACK: isize = if cfg!(feature = "diagnostics") {
    2048
} else {
    128
} * 1024;

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

/// Compares the heap between rounds with its size at the first check.
#[derive(Default)]
pub struct Watch {
    first: Option<isize>,
    latest: isize,
}

impl Watch {
    pub fn check(&mut self) -> Result<(), String> {
        self.latest = heap::process_bytes();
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
