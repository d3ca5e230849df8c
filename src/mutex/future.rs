//! The futures of a `Mutex`.

use std::sync::Arc;

use super::Mutex;
use super::guards::{MutexGuard, OwnedMutexGuard};
use crate::call::{Call, Called};
use crate::guard::Exclusive;
use crate::request::LockRequest;
use crate::wait::{Acquire, named_future};

/// The future of [`Mutex::lock`], which gives a [`MutexGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct Lock<'a, T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<&'a Mutex<T>, Exclusive>>,
}

named_future! {
    impl['a, T: ?Sized] Lock<'a, T> {
        type Output = MutexGuard<'a, T>;
        wrap = MutexGuard;
    }
}

/// The future of [`Mutex::lock_owned`], which gives an [`OwnedMutexGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct LockOwned<T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<Arc<Mutex<T>>, Exclusive>>,
}

named_future! {
    impl[T: ?Sized] LockOwned<T> {
        type Output = OwnedMutexGuard<T>;
        wrap = OwnedMutexGuard;
    }
}

/// The future of [`Mutex::lock_with`], which gives what the closure returns.
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Once it has been
/// dropped, its closure has run whole or will never run. If a timed wait returns `None`, it has
/// not run.
#[must_use = "the closure does not run unless the future is awaited or waited for"]
pub struct LockWith<'a, T: ?Sized, F, R> {
    pub(super) acquire: Acquire<Call<'a, Mutex<T>, Exclusive, F, R>>,
}

named_future! {
    impl['a, T: ?Sized, F, R] LockWith<'a, T, F, R> where [F: FnOnce(&mut T) -> R] {
        type Output = R;
        wrap = Called::into_result;
    }
}
