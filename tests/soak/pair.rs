//! The data behind each lock.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Two fields that agree whenever no write is under way.
///
/// They are atomic so that a broken lock gives a report, not undefined behaviour, and `Relaxed`
/// so that only the lock orders them.
#[derive(Debug, Default)]
pub struct Pair {
    first: AtomicU64,
    second: AtomicU64,
}

impl Pair {
    /// The number of writes so far, or `None` in the middle of one.
    pub fn get(&self) -> Option<u64> {
        let first = self.first.load(Relaxed);
        (first == self.second.load(Relaxed)).then_some(first)
    }

    pub fn begin_write(&self) {
        self.first.store(self.first.load(Relaxed) + 1, Relaxed);
    }

    pub fn end_write(&self) {
        self.second.store(self.second.load(Relaxed) + 1, Relaxed);
    }
}
