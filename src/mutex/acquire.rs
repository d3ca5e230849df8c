//! The ways to take a `Mutex`.

use std::sync::Arc;

use super::Mutex;
use super::future::{Lock, LockOwned};
use super::guards::{MutexGuard, OwnedMutexGuard};
use crate::error::TryLockError;
use crate::request::LockRequest;
use crate::wait::Acquire;

impl<T: ?Sized> Mutex<T> {
    /// Waits for the mutex. It deadlocks if the caller already has a guard of it.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let log = Mutex::new(Vec::new());
    /// let record = async |name| {
    ///     let mut lines = log.lock().await;
    ///     lines.push(name);
    ///     tokio::task::yield_now().await;
    ///     lines.push(name);
    /// };
    ///
    /// // Each keeps the mutex across its `.await`, and they go in the order they came.
    /// tokio::join!(record("a"), record("b"));
    /// assert_eq!(*log.lock().await, ["a", "a", "b", "b"]);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> Lock<'_, T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        Lock { acquire }
    }

    /// Like [`lock`](Self::lock), with a guard that keeps the mutex alive and so can move into a
    /// task.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, or the lock if that was granted.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let log = Arc::new(Mutex::new(Vec::new()));
    /// for job in 0..3 {
    ///     // Locking before the spawn fixes the order of the jobs.
    ///     let mut lines = log.clone().lock_owned().await;
    ///     tokio::spawn(async move { lines.push(job) });
    /// }
    /// assert_eq!(*log.lock().await, [0, 1, 2]);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock_owned(self: Arc<Self>) -> LockOwned<T> {
        let acquire = Acquire::from_request(LockRequest::new(self));
        LockOwned { acquire }
    }

    /// [`lock`](Self::lock) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    /// use std::thread;
    ///
    /// let total = Mutex::new(0);
    /// thread::scope(|scope| {
    ///     for _ in 0..4 {
    ///         scope.spawn(|| *total.lock_blocking() += 1);
    ///     }
    /// });
    /// assert_eq!(total.into_inner(), 4);
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn lock_blocking(&self) -> MutexGuard<'_, T> {
        self.lock().wait()
    }

    /// tokio's name for [`lock_blocking`](Self::lock_blocking). Unlike tokio's, it does not panic
    /// [in async code](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// static HITS: Mutex<u32> = Mutex::new(0);
    /// tokio::task::spawn_blocking(|| *HITS.blocking_lock() += 1).await.unwrap();
    /// assert_eq!(*HITS.lock().await, 1);
    /// # }
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn blocking_lock(&self) -> MutexGuard<'_, T> {
        self.lock_blocking()
    }

    /// tokio's name for `lock_owned().wait()`. Unlike tokio's, it does not panic [in async
    /// code](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    /// use std::sync::Arc;
    /// use std::thread;
    ///
    /// let mutex = Arc::new(Mutex::new(1));
    /// let mut guard = mutex.clone().blocking_lock_owned();
    /// thread::spawn(move || *guard += 1);
    /// assert_eq!(*mutex.lock_blocking(), 2);
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_lock_owned(self: Arc<Self>) -> OwnedMutexGuard<T> {
        self.lock_owned().wait()
    }

    /// Locks the mutex if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Fails exactly when a new [`lock`](Self::lock) would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    ///
    /// let flushing = Mutex::new(());
    /// let first = flushing.try_lock().unwrap();
    /// // A second flush is skipped while the first runs.
    /// assert!(flushing.try_lock().is_err());
    /// drop(first);
    /// assert!(flushing.try_lock().is_ok());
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
    /// # Errors
    ///
    /// Fails exactly when a new [`lock`](Self::lock) would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let flushing = Arc::new(Mutex::new(()));
    /// let running = flushing.clone().try_lock_owned().unwrap();
    /// let flush = tokio::spawn(async move { drop(running) });
    /// assert!(flushing.clone().try_lock_owned().is_err());
    /// flush.await.unwrap();
    /// assert!(flushing.try_lock_owned().is_ok());
    /// # }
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
