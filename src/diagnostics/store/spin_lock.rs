//! The lock of the tables that every acquisition changes.
//!
//! It is held for nanoseconds, several times for each acquisition. std's mutex would cost a second
//! atomic instruction to unlock, and a system call whenever somebody has gone to sleep on it.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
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

    #[cold]
    fn lock_contended(&self) -> Guard<'_, T> {
        let mut tries = 0_u32;
        loop {
            back_off(tries);
            if let Some(guard) = (!self.0.is_locked()).then(|| self.try_lock()).flatten() {
                return guard;
            }
            tries = tries.saturating_add(1);
        }
    }
}

/// A holder that outlasts the spin is a report, or has been preempted. It may have a lower
/// priority, and then only a sleep lets it run.
#[inline]
fn back_off(tries: u32) {
    match tries.checked_sub(SPINS) {
        None => (0..PAUSES).for_each(|_| hint::spin_loop()),
        Some(..YIELDS) => thread::yield_now(),
        Some(_) => thread::sleep(SLEEP),
    }
}

/// Gets a waiter its turn from a thread that unlocks and at once locks again. The waiter would
/// hardly ever look in between.
pub(crate) struct Turn {
    is_wanted: AtomicBool,
}

impl Turn {
    pub(crate) const fn new() -> Self {
        let is_wanted = AtomicBool::new(false);
        Self { is_wanted }
    }

    #[cold]
    pub(crate) fn wait_for<'a, T>(&self, lock: &'a SpinLock<T>) -> Guard<'a, T> {
        let mut tries = 0_u32;
        loop {
            // Another waiter may have had its turn, and cleared this.
            self.is_wanted.store(true, Relaxed);
            back_off(tries);
            if let Some(guard) = lock.try_lock() {
                self.is_wanted.store(false, Relaxed);
                return guard;
            }
            tries = tries.saturating_add(1);
        }
    }

    /// Waits, with the lock free, until a waiter has taken it. It gives up after a few sleeps,
    /// since the waiter may have been preempted, or left behind by a `fork`.
    pub(crate) fn give(&self) {
        for tries in 0..SPINS + YIELDS + 4 {
            if !self.is_wanted.load(Relaxed) {
                return;
            }
            back_off(tries);
        }
        self.is_wanted.store(false, Relaxed);
    }
}
