//! The ways to take an `RwLock`.

use std::sync::Arc;

use super::future::{Read, ReadOwned, UpgradableRead, UpgradableReadOwned, Write, WriteOwned};
use super::{
    OwnedRwLockReadGuard, OwnedRwLockUpgradableReadGuard, OwnedRwLockWriteGuard, RwLock,
    RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard,
};
use crate::TryLockError;
use crate::guard::Ref;
use crate::request::LockRequest;

impl<T: ?Sized> RwLock<T> {
    /// Waits for shared access.
    ///
    /// # Deadlocks
    ///
    /// A second read by a task that has a read guard waits for any writer that queued in between,
    /// which waits for the first guard. Use [`RwLockReadGuard::duplicate`] or
    /// [`Policy::ReaderPreferring`](crate::Policy::ReaderPreferring) for nested reads.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let lock = herdless::RwLock::new(1);
    /// assert_eq!(*lock.read().await, 1);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn read(&self) -> Read<'_, T> {
        Read::new(LockRequest::new(self))
    }

    /// Like [`read`](Self::read), with a guard that keeps the lock alive.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// assert_eq!(*lock.read_owned().await, 1);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn read_owned(self: Arc<Self>) -> ReadOwned<T> {
        ReadOwned::new(LockRequest::new(self))
    }

    /// [`read`](Self::read) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// assert_eq!(*lock.read_blocking(), 1);
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn read_blocking(&self) -> RwLockReadGuard<'_, T> {
        self.read().wait()
    }

    /// tokio's name for [`read_blocking`](Self::read_blocking).
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// assert_eq!(*lock.blocking_read(), 1);
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn blocking_read(&self) -> RwLockReadGuard<'_, T> {
        self.read_blocking()
    }

    /// Succeeds exactly when a new [`read`](Self::read) would not have to wait.
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// let writer = lock.write_blocking();
    /// assert!(lock.try_read().is_err());
    /// drop(writer);
    /// assert!(lock.try_read().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_read(&self) -> Result<RwLockReadGuard<'_, T>, TryLockError> {
        let hold = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        hold.map(|hold| RwLockReadGuard(Ref::whole(hold)))
    }

    /// Like [`try_read`](Self::try_read), with a guard that keeps the lock alive.
    ///
    /// ```
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// assert!(lock.try_read_owned().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_read_owned(self: Arc<Self>) -> Result<OwnedRwLockReadGuard<T>, TryLockError> {
        let hold = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        hold.map(|hold| OwnedRwLockReadGuard(Ref::whole(hold)))
    }

    /// Waits for exclusive access.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let lock = herdless::RwLock::new(1);
    /// *lock.write().await += 1;
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn write(&self) -> Write<'_, T> {
        Write::new(LockRequest::new(self))
    }

    /// Like [`write`](Self::write), with a guard that keeps the lock alive.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// *lock.write_owned().await += 1;
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn write_owned(self: Arc<Self>) -> WriteOwned<T> {
        WriteOwned::new(LockRequest::new(self))
    }

    /// [`write`](Self::write) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// *lock.write_blocking() += 1;
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn write_blocking(&self) -> RwLockWriteGuard<'_, T> {
        self.write().wait()
    }

    /// tokio's name for [`write_blocking`](Self::write_blocking).
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// *lock.blocking_write() += 1;
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn blocking_write(&self) -> RwLockWriteGuard<'_, T> {
        self.write_blocking()
    }

    /// Succeeds exactly when a new [`write`](Self::write) would not have to wait.
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// let writer = lock.write_blocking();
    /// assert!(lock.try_write().is_err());
    /// drop(writer);
    /// assert!(lock.try_write().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_write(&self) -> Result<RwLockWriteGuard<'_, T>, TryLockError> {
        let hold = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        hold.map(RwLockWriteGuard)
    }

    /// Like [`try_write`](Self::try_write), with a guard that keeps the lock alive.
    ///
    /// ```
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// assert!(lock.try_write_owned().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_write_owned(self: Arc<Self>) -> Result<OwnedRwLockWriteGuard<T>, TryLockError> {
        let hold = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        hold.map(OwnedRwLockWriteGuard)
    }

    /// Waits for shared access with the right to [upgrade](RwLockUpgradableReadGuard::upgrade).
    ///
    /// An upgradable reader shares the lock with plain readers, and keeps out writers and other
    /// upgradable readers. While it waits, it holds back no plain reader.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let lock = herdless::RwLock::new(1);
    /// assert_eq!(*lock.upgradable_read().await, 1);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgradable_read(&self) -> UpgradableRead<'_, T> {
        UpgradableRead::new(LockRequest::new(self))
    }

    /// Like [`upgradable_read`](Self::upgradable_read), with a guard that keeps the lock alive.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// assert_eq!(*lock.upgradable_read_owned().await, 1);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgradable_read_owned(self: Arc<Self>) -> UpgradableReadOwned<T> {
        UpgradableReadOwned::new(LockRequest::new(self))
    }

    /// [`upgradable_read`](Self::upgradable_read) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// assert_eq!(*lock.upgradable_read_blocking(), 1);
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgradable_read_blocking(&self) -> RwLockUpgradableReadGuard<'_, T> {
        self.upgradable_read().wait()
    }

    /// Succeeds exactly when a new [`upgradable_read`](Self::upgradable_read) would not have to wait.
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// let writer = lock.write_blocking();
    /// assert!(lock.try_upgradable_read().is_err());
    /// drop(writer);
    /// assert!(lock.try_upgradable_read().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_upgradable_read(&self) -> Result<RwLockUpgradableReadGuard<'_, T>, TryLockError> {
        let hold = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        hold.map(RwLockUpgradableReadGuard)
    }

    /// Like [`try_upgradable_read`](Self::try_upgradable_read), with a guard that keeps the lock alive.
    ///
    /// ```
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// assert!(lock.try_upgradable_read_owned().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_upgradable_read_owned(
        self: Arc<Self>,
    ) -> Result<OwnedRwLockUpgradableReadGuard<T>, TryLockError> {
        let hold = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        hold.map(OwnedRwLockUpgradableReadGuard)
    }
}
