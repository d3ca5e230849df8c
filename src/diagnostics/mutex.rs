//! The mutexes that guard what diagnostics record.
//!
//! They are std's. Those of `sys` would become part of what a model checker explores.

pub(crate) use std::sync::{Mutex, MutexGuard};
use std::sync::{PoisonError, TryLockError};

#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline]
pub(crate) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(error)) => Some(error.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

/// The guard of a mutex of any type, which is kept only to be dropped.
#[cfg(all(unix, not(miri)))]
pub(crate) type Locked = Box<dyn std::any::Any>;

#[cfg(all(unix, not(miri)))]
pub(crate) fn keep_locked<T>(mutex: &'static Mutex<T>) -> Locked {
    Box::new(lock(mutex))
}
