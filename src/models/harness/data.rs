//! Guarded data that notices a race.

use std::cell::RefCell;

use crate::sys::Cell;
use crate::sys::atomic::AtomicU8;
use crate::sys::atomic::Ordering::Relaxed;

/// A count of writes.
pub(crate) struct Data {
    /// loom checks that each access happens after those that it conflicts with.
    writes: Cell<u32>,
    /// Borrowed for the length of an access.
    inside: RefCell<()>,
    /// Lets the checker switch threads in the middle of an access. It orders nothing.
    step: AtomicU8,
}

// SAFETY: the threads of a model are coroutines of one real thread.
unsafe impl Sync for Data {}

impl Data {
    pub(crate) fn new() -> Self {
        Self {
            writes: Cell::new(0),
            inside: RefCell::new(()),
            step: AtomicU8::new(0),
        }
    }

    /// Lets the checker switch threads here.
    pub(crate) fn pause(&self) {
        self.step.swap(0, Relaxed);
    }

    pub(crate) fn get(&self) -> u32 {
        let _inside = self.inside.try_borrow().expect("a read during a write");
        self.pause();
        self.writes.get()
    }

    /// Returns the count as it was before.
    pub(crate) fn bump(&self) -> u32 {
        let _inside = self.inside.try_borrow_mut().expect("a write is not alone");
        self.pause();
        self.writes.replace(self.writes.get() + 1)
    }
}
