//! The mutexes of whatever is not changed at every acquisition.
//!
//! They are std's. Those of `sys` would become part of what a model checker explores.

use std::sync::PoisonError;
pub(crate) use std::sync::{Mutex, MutexGuard};

#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
