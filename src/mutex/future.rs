//! The futures of a `Mutex`.

use std::sync::Arc;

use super::{Mutex, MutexGuard, OwnedMutexGuard};
use crate::guard::Exclusive;
use crate::request::LockRequest;
use crate::wait::named_future;

named_future! {
    /// The future of [`Mutex::lock`].
    Lock<'a, T>(LockRequest<&'a Mutex<T>, Exclusive>) -> MutexGuard<'a, T> = MutexGuard;
    "let mutex = herdless::Mutex::new(1);", "mutex.lock()"
}

named_future! {
    /// The future of [`Mutex::lock_owned`].
    LockOwned<T>(LockRequest<Arc<Mutex<T>>, Exclusive>) -> OwnedMutexGuard<T> = OwnedMutexGuard;
    "let mutex = std::sync::Arc::new(herdless::Mutex::new(1));", "mutex.lock_owned()"
}
