//! The ways to take a `Mutex`.

use std::sync::Arc;

use super::future::{Lock, LockOwned};
use super::{Mutex, MutexGuard, OwnedMutexGuard};
use crate::TryLockError;
use crate::request::LockRequest;

impl<T: ?Sized> Mutex<T> {
    /// Waits for the mutex.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let mutex = herdless::Mutex::new(1);
    /// *mutex.lock().await += 1;
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> Lock<'_, T> {
        Lock::new(LockRequest::new(self))
    }

    /// Like [`lock`](Self::lock), with a guard that keeps the mutex alive.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let mutex = std::sync::Arc::new(herdless::Mutex::new(1));
    /// *mutex.lock_owned().await += 1;
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock_owned(self: Arc<Self>) -> LockOwned<T> {
        LockOwned::new(LockRequest::new(self))
    }

    /// [`lock`](Self::lock) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(1);
    /// *mutex.lock_blocking() += 1;
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn lock_blocking(&self) -> MutexGuard<'_, T> {
        self.lock().wait()
    }

    /// tokio's name for [`lock_blocking`](Self::lock_blocking).
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(1);
    /// *mutex.blocking_lock() += 1;
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn blocking_lock(&self) -> MutexGuard<'_, T> {
        self.lock_blocking()
    }

    /// tokio's name for `lock_owned().wait()`.
    ///
    /// ```
    /// let mutex = std::sync::Arc::new(herdless::Mutex::new(1));
    /// *mutex.blocking_lock_owned() += 1;
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_lock_owned(self: Arc<Self>) -> OwnedMutexGuard<T> {
        self.lock_owned().wait()
    }

    /// Succeeds exactly when a new [`lock`](Self::lock) would not have to wait.
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(1);
    /// let guard = mutex.try_lock().unwrap();
    /// assert!(mutex.try_lock().is_err());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_lock(&self) -> Result<MutexGuard<'_, T>, TryLockError> {
        LockRequest::new(self)
            .try_acquire()
            .map(MutexGuard)
            .ok_or(TryLockError(()))
    }

    /// Like [`try_lock`](Self::try_lock), with a guard that keeps the mutex alive.
    ///
    /// ```
    /// let mutex = std::sync::Arc::new(herdless::Mutex::new(1));
    /// assert!(mutex.try_lock_owned().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_lock_owned(self: Arc<Self>) -> Result<OwnedMutexGuard<T>, TryLockError> {
        LockRequest::new(self)
            .try_acquire()
            .map(OwnedMutexGuard)
            .ok_or(TryLockError(()))
    }
}
