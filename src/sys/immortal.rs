//! Process-wide memory that outlives the library which asked for it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr};

/// A zeroed value that is allocated at its first use and never freed.
///
/// Unlike a static, it stays valid when a dynamic library is unloaded. It comes from the system's
/// allocator, so that a global allocator may use locks.
pub(crate) struct Immortal<T> {
    value: AtomicPtr<T>,
    allocating: AtomicBool,
}

impl<T: Sync> Immortal<T> {
    /// # Safety
    ///
    /// All zeroes are a valid `T`.
    pub(crate) const unsafe fn zeroed() -> Self {
        Self {
            value: AtomicPtr::new(std::ptr::null_mut()),
            allocating: AtomicBool::new(false),
        }
    }

    /// Returns `None` while another call allocates, or if there is no memory.
    pub(crate) fn get(&self) -> Option<&'static T> {
        if self.value.load(Relaxed).is_null() && !self.allocating.swap(true, Relaxed) {
            // Aligning by hand lets the system map zeroed pages lazily instead of writing them.
            let layout = Layout::array::<u8>(size_of::<T>() + align_of::<T>()).ok()?;
            // SAFETY: the size is not zero, since no alignment is.
            let bytes = unsafe { System.alloc_zeroed(layout) };
            if bytes.is_null() {
                self.allocating.store(false, Relaxed);
                return None;
            }
            let value = bytes.map_addr(|address| address.next_multiple_of(align_of::<T>()));
            self.value.store(value.cast(), Release);
        }
        // SAFETY: the pointer is null, or leads to aligned, zeroed memory that is never freed.
        unsafe { self.value.load(Acquire).as_ref() }
    }
}
