//! The ways to take an `RwLock`.

use std::sync::Arc;

use super::RwLock;
use super::future::{Read, ReadOwned, UpgradableRead, UpgradableReadOwned, Write, WriteOwned};
use super::read::{OwnedRwLockReadGuard, RwLockReadGuard};
use super::upgradable::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard};
use super::write::{OwnedRwLockWriteGuard, RwLockWriteGuard};
use crate::error::TryLockError;
use crate::guard::Ref;
use crate::request::LockRequest;
use crate::wait::Acquire;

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
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let mine = lock.read().await;
    ///
    /// // Another task reads while this one still does.
    /// let shared = lock.clone();
    /// let theirs = tokio::spawn(async move { *shared.read().await });
    /// assert_eq!(theirs.await.unwrap(), *mine);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn read(&self) -> Read<'_, T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        Read { acquire }
    }

    /// Like [`read`](Self::read), with a guard that keeps the lock alive and so can move into a
    /// task.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new("first draft"));
    /// let text = lock.clone().read_owned().await;
    /// let backup = tokio::spawn(async move { text.to_string() });
    ///
    /// // The write waits until the task has made its copy.
    /// *lock.write().await = "second draft";
    /// assert_eq!(backup.await.unwrap(), "first draft");
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn read_owned(self: Arc<Self>) -> ReadOwned<T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        ReadOwned { acquire }
    }

    /// [`read`](Self::read) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    /// use std::thread;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let mut writer = lock.clone().write_owned().await;
    /// let reader = thread::spawn(move || *lock.read_blocking());
    /// *writer = 2;
    /// drop(writer);
    /// assert_eq!(reader.join().unwrap(), 2);
    /// # }
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn read_blocking(&self) -> RwLockReadGuard<'_, T> {
        self.read().wait()
    }

    /// tokio's name for [`read_blocking`](Self::read_blocking). Unlike tokio's, it does not panic
    /// [in async code](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let job = tokio::task::spawn_blocking(move || *lock.blocking_read());
    /// assert_eq!(job.await.unwrap(), 1);
    /// # }
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn blocking_read(&self) -> RwLockReadGuard<'_, T> {
        self.read_blocking()
    }

    /// Takes shared access if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Fails exactly when a new [`read`](Self::read) would have to wait. Under the default policy,
    /// that is when a writer holds the lock or waits for it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    ///
    /// let lock = RwLock::new(1);
    /// let writer = lock.write_blocking();
    /// assert!(lock.try_read().is_err());
    /// drop(writer);
    /// assert_eq!(*lock.try_read().unwrap(), 1);
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_read(&self) -> Result<RwLockReadGuard<'_, T>, TryLockError> {
        let raw = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        raw.map(|raw| RwLockReadGuard(Ref::whole(raw)))
    }

    /// Like [`try_read`](Self::try_read), with a guard that keeps the lock alive.
    ///
    /// # Errors
    ///
    /// Fails exactly when a new [`read`](Self::read) would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    /// use std::thread;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let reader = lock.try_read_owned().unwrap();
    /// assert_eq!(thread::spawn(move || *reader).join().unwrap(), 1);
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_read_owned(self: Arc<Self>) -> Result<OwnedRwLockReadGuard<T>, TryLockError> {
        let raw = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        raw.map(|raw| OwnedRwLockReadGuard::new(Ref::whole(raw)))
    }

    /// Waits for exclusive access.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::time::Duration;
    /// use tokio::time::timeout;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = RwLock::new(1);
    /// let reader = lock.read().await;
    ///
    /// // A write that times out leaves the queue, and holds nobody back.
    /// assert!(timeout(Duration::from_millis(1), lock.write()).await.is_err());
    /// assert!(lock.try_read().is_ok());
    ///
    /// drop(reader);
    /// *lock.write().await += 1;
    /// assert_eq!(*lock.read().await, 2);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn write(&self) -> Write<'_, T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        Write { acquire }
    }

    /// Like [`write`](Self::write), with a guard that keeps the lock alive and so can move into a
    /// task.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let index = Arc::new(RwLock::new(vec![3, 1, 2]));
    /// let mut unsorted = index.clone().write_owned().await;
    /// tokio::task::spawn_blocking(move || unsorted.sort());
    /// assert_eq!(*index.read().await, [1, 2, 3]);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn write_owned(self: Arc<Self>) -> WriteOwned<T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        WriteOwned { acquire }
    }

    /// [`write`](Self::write) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::thread;
    ///
    /// let total = RwLock::new(0);
    /// thread::scope(|scope| {
    ///     for _ in 0..4 {
    ///         scope.spawn(|| *total.write_blocking() += 1);
    ///     }
    /// });
    /// assert_eq!(total.into_inner(), 4);
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn write_blocking(&self) -> RwLockWriteGuard<'_, T> {
        self.write().wait()
    }

    /// tokio's name for [`write_blocking`](Self::write_blocking). Unlike tokio's, it does not panic
    /// [in async code](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// static VERSION: RwLock<u32> = RwLock::new(1);
    /// tokio::task::spawn_blocking(|| *VERSION.blocking_write() += 1).await.unwrap();
    /// assert_eq!(*VERSION.read().await, 2);
    /// # }
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn blocking_write(&self) -> RwLockWriteGuard<'_, T> {
        self.write_blocking()
    }

    /// Takes exclusive access if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Fails exactly when a new [`write`](Self::write) would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    ///
    /// let cache = RwLock::new(vec!["expired"]);
    /// // Housekeeping that can wait for a quieter moment.
    /// let sweep = || cache.try_write().map(|mut entries| entries.clear());
    ///
    /// let reader = cache.read_blocking();
    /// assert!(sweep().is_err());
    /// drop(reader);
    /// assert!(sweep().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_write(&self) -> Result<RwLockWriteGuard<'_, T>, TryLockError> {
        let raw = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        raw.map(RwLockWriteGuard)
    }

    /// Like [`try_write`](Self::try_write), with a guard that keeps the lock alive.
    ///
    /// # Errors
    ///
    /// Fails exactly when a new [`write`](Self::write) would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    /// use std::thread;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let mut writer = lock.clone().try_write_owned().unwrap();
    /// thread::spawn(move || *writer += 1);
    /// assert_eq!(*lock.read_blocking(), 2);
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_write_owned(self: Arc<Self>) -> Result<OwnedRwLockWriteGuard<T>, TryLockError> {
        let raw = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        raw.map(OwnedRwLockWriteGuard)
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
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockUpgradableReadGuard};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// static TOKEN: RwLock<Option<u32>> = RwLock::new(None);
    ///
    /// async fn fill(value: u32) -> bool {
    ///     let token = TOKEN.upgradable_read().await;
    ///     let missing = token.is_none();
    ///     if missing {
    ///         tokio::task::yield_now().await; // Stands for a slow fetch.
    ///         *RwLockUpgradableReadGuard::upgrade(token).await = Some(value);
    ///     }
    ///     missing
    /// }
    ///
    /// // Only one of the two does the work.
    /// assert_eq!(tokio::join!(fill(1), fill(2)), (true, false));
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgradable_read(&self) -> UpgradableRead<'_, T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        UpgradableRead { acquire }
    }

    /// Like [`upgradable_read`](Self::upgradable_read), with a guard that keeps the lock alive and
    /// so can move into a task.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let seen = lock.clone().upgradable_read_owned().await;
    /// tokio::spawn(async move { *OwnedRwLockUpgradableReadGuard::upgrade(seen).await *= 10 });
    ///
    /// // No other write comes between the read and the task's upgrade.
    /// *lock.write().await += 1;
    /// assert_eq!(*lock.read().await, 11);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgradable_read_owned(self: Arc<Self>) -> UpgradableReadOwned<T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        UpgradableReadOwned { acquire }
    }

    /// [`upgradable_read`](Self::upgradable_read) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockUpgradableReadGuard};
    /// use std::thread;
    ///
    /// let names = RwLock::new(Vec::new());
    /// let register = || {
    ///     let seen = names.upgradable_read_blocking();
    ///     if !seen.contains(&"ada") {
    ///         RwLockUpgradableReadGuard::upgrade_blocking(seen).push("ada");
    ///     }
    /// };
    /// thread::scope(|scope| {
    ///     scope.spawn(register);
    ///     scope.spawn(register);
    /// });
    /// assert_eq!(names.into_inner(), ["ada"]);
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgradable_read_blocking(&self) -> RwLockUpgradableReadGuard<'_, T> {
        self.upgradable_read().wait()
    }

    /// Takes shared access with the right to upgrade, if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Fails exactly when a new [`upgradable_read`](Self::upgradable_read) would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    ///
    /// let lock = RwLock::new(1);
    /// let refresher = lock.try_upgradable_read().unwrap();
    /// // A second refresher is turned away, but can still read.
    /// assert!(lock.try_upgradable_read().is_err());
    /// assert!(lock.try_read().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_upgradable_read(&self) -> Result<RwLockUpgradableReadGuard<'_, T>, TryLockError> {
        let raw = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        raw.map(RwLockUpgradableReadGuard)
    }

    /// Like [`try_upgradable_read`](Self::try_upgradable_read), with a guard that keeps the lock
    /// alive.
    ///
    /// # Errors
    ///
    /// Fails exactly when a new [`upgradable_read`](Self::upgradable_read) would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let refresher = lock.clone().try_upgradable_read_owned().unwrap();
    /// assert!(lock.try_upgradable_read_owned().is_err());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_upgradable_read_owned(
        self: Arc<Self>,
    ) -> Result<OwnedRwLockUpgradableReadGuard<T>, TryLockError> {
        let raw = LockRequest::new(self).try_acquire().ok_or(TryLockError(()));
        raw.map(OwnedRwLockUpgradableReadGuard)
    }
}
