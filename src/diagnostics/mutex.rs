//! The mutexes that guard what diagnostics record.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks one of std's mutexes. Those of `sys` would become part of what a model checker explores.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
