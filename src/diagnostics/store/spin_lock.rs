//! The lock of the tables that every acquisition changes.
//!
//! It is held for nanoseconds, several times for each acquisition. std's mutex would cost a second
//! atomic instruction to unlock, and a system call whenever somebody has gone to sleep on it.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;
use std::{hint, thread};

use spin::mutex::SpinMutex;
pub(crate) use spin::mutex::SpinMutexGuard as Guard;

const SPINS: u32 = 40;
/// Each look takes the cache line from the holder, so they are this far apart.
const PAUSES: u32 = 8;
const YIELDS: u32 = 10;
const SLEEP: Duration = Duration::from_micros(50);

#[derive(Default)]
pub(crate) struct SpinLock<T>(SpinMutex<T>);

// No user's code runs under it, so no user's panic leaves a table half changed.
impl<T> UnwindSafe for SpinLock<T> {}
impl<T> RefUnwindSafe for SpinLock<T> {}

impl<T> SpinLock<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(SpinMutex::new(value))
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<Guard<'_, T>> {
        self.0.try_lock()
    }

    #[inline]
    pub(crate) fn lock(&self) -> Guard<'_, T> {
        self.try_lock().unwrap_or_else(|| self.lock_contended())
    }

    /// A holder that outlasts the spin is a report, or has been preempted. It may have a lower
    /// priority, and then only a sleep lets it run.
    #[cold]
    fn lock_contended(&self) -> Guard<'_, T> {
        let mut tries = 0_u32;
        loop {
            match tries.checked_sub(SPINS) {
                None => (0..PAUSES).for_each(|_| hint::spin_loop()),
                Some(..YIELDS) => thread::yield_now(),
                Some(_) => thread::sleep(SLEEP),
            }
            if let Some(guard) = (!self.0.is_locked()).then(|| self.try_lock()).flatten() {
                return guard;
            }
            tries = tries.saturating_add(1);
        }
    }
}
