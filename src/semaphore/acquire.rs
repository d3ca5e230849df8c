//! The ways to take permits.

use std::sync::Arc;

use super::Semaphore;
use super::future::{Acquire, AcquireOwned};
use super::permit::{OwnedSemaphorePermit, SemaphorePermit};
use super::raw::PermitRequest;
use crate::error::{AcquireError, TryAcquireError};
use crate::wait;

impl Semaphore {
    /// Waits for one permit.
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, and any permits set aside for it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::time::Duration;
    /// use tokio::time::timeout;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let pool = Semaphore::new(1);
    /// let busy = pool.acquire().await.unwrap();
    /// assert!(timeout(Duration::from_millis(1), pool.acquire()).await.is_err());
    /// drop(busy);
    /// assert!(pool.acquire().await.is_ok());
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire(&self) -> Acquire<'_> {
        self.acquire_many(1)
    }

    /// Waits for `n` permits at once. Later requests wait behind it, however small they are.
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, and any permits set aside for it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// static JOBS: Semaphore = Semaphore::new(8);
    ///
    /// let permit = JOBS.acquire().await.unwrap();
    /// let job = tokio::spawn(async move { drop(permit) });
    ///
    /// // Taking every permit waits for the running jobs to end.
    /// let all = JOBS.acquire_many(8).await.unwrap();
    /// assert!(job.is_finished());
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_many(&self, n: u32) -> Acquire<'_> {
        let acquire = wait::Acquire::from_request(PermitRequest::new(self, n));
        Acquire { acquire }
    }

    /// Takes one permit if that needs no waiting.
    ///
    /// # Errors
    ///
    /// [`TryAcquireError::Closed`] if the semaphore is closed, and [`TryAcquireError::NoPermits`]
    /// if a new request would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Semaphore, TryAcquireError};
    ///
    /// let requests = Semaphore::new(1);
    /// let first = requests.try_acquire().unwrap();
    /// // A server at its limit sheds load.
    /// assert_eq!(requests.try_acquire().unwrap_err(), TryAcquireError::NoPermits);
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_acquire(&self) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        self.try_acquire_many(1)
    }

    /// Takes `n` permits if that needs no waiting, and none otherwise.
    ///
    /// # Errors
    ///
    /// [`TryAcquireError::Closed`] if the semaphore is closed, and [`TryAcquireError::NoPermits`]
    /// if a new request would have to wait.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let bytes = Semaphore::new(1024);
    /// let buffer = bytes.try_acquire_many(1000).unwrap();
    /// assert!(bytes.try_acquire_many(100).is_err());
    /// assert_eq!(bytes.available_permits(), 24);
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        PermitRequest::new(self, n)
            .try_acquire()
            .map(SemaphorePermit)
    }

    /// tokio's name for `acquire().wait()`. Unlike tokio's, it does not panic [in async
    /// code](crate#blocking-in-a-runtime).
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::thread;
    ///
    /// static READY: Semaphore = Semaphore::new(0);
    ///
    /// thread::spawn(|| READY.add_permits(1));
    /// assert!(READY.blocking_acquire().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_acquire(&self) -> Result<SemaphorePermit<'_>, AcquireError> {
        self.acquire().wait()
    }

    /// tokio's name for `acquire_many(n).wait()`. Unlike tokio's, it does not panic [in async
    /// code](crate#blocking-in-a-runtime).
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::thread;
    ///
    /// static DONE: Semaphore = Semaphore::new(0);
    ///
    /// for _ in 0..3 {
    ///     thread::spawn(|| DONE.add_permits(1));
    /// }
    /// assert_eq!(DONE.blocking_acquire_many(3).unwrap().num_permits(), 3);
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, AcquireError> {
        self.acquire_many(n).wait()
    }

    /// Like [`acquire`](Self::acquire), with a permit that keeps the semaphore alive and so can
    /// move into a task.
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, and any permits set aside for it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let limit = Arc::new(Semaphore::new(2));
    /// let mut tasks = Vec::new();
    /// for job in 0..5 {
    ///     // Waiting before the spawn limits how many tasks exist at a time.
    ///     let permit = limit.clone().acquire_owned().await.unwrap();
    ///     tasks.push(tokio::spawn(async move { drop(permit) }));
    ///     assert!(tasks.iter().filter(|task| !task.is_finished()).count() <= 2);
    /// }
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_owned(self: Arc<Self>) -> AcquireOwned {
        self.acquire_many_owned(1)
    }

    /// Like [`acquire_many`](Self::acquire_many), with a permit that keeps the semaphore alive and
    /// so can move into a task.
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, and any permits set aside for it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let bytes = Arc::new(Semaphore::new(1024));
    /// let reserved = bytes.clone().acquire_many_owned(1000).await.unwrap();
    /// let upload = tokio::spawn(async move { drop(reserved) });
    ///
    /// // There is no room for this until the upload ends.
    /// let next = bytes.acquire_many_owned(100).await.unwrap();
    /// assert!(upload.is_finished());
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_many_owned(self: Arc<Self>, n: u32) -> AcquireOwned {
        let acquire = wait::Acquire::from_request(PermitRequest::new(self, n));
        AcquireOwned { acquire }
    }

    /// Like [`try_acquire`](Self::try_acquire), with a permit that keeps the semaphore alive.
    ///
    /// # Errors
    ///
    /// [`TryAcquireError::Closed`] if the semaphore is closed, and [`TryAcquireError::NoPermits`]
    /// if a new request would have to wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let requests = Arc::new(Semaphore::new(1));
    /// let permit = requests.clone().try_acquire_owned().unwrap();
    /// let handler = tokio::spawn(async move { drop(permit) });
    /// assert!(requests.clone().try_acquire_owned().is_err());
    /// handler.await.unwrap();
    /// assert!(requests.try_acquire_owned().is_ok());
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, TryAcquireError> {
        self.try_acquire_many_owned(1)
    }

    /// Like [`try_acquire_many`](Self::try_acquire_many), with a permit that keeps the semaphore
    /// alive.
    ///
    /// # Errors
    ///
    /// [`TryAcquireError::Closed`] if the semaphore is closed, and [`TryAcquireError::NoPermits`]
    /// if a new request would have to wait.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Semaphore, TryAcquireError};
    /// use std::sync::Arc;
    ///
    /// let bytes = Arc::new(Semaphore::new(1024));
    /// let buffer = bytes.clone().try_acquire_many_owned(1000).unwrap();
    /// assert_eq!(bytes.try_acquire_many_owned(100).unwrap_err(), TryAcquireError::NoPermits);
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_acquire_many_owned(
        self: Arc<Self>,
        n: u32,
    ) -> Result<OwnedSemaphorePermit, TryAcquireError> {
        PermitRequest::new(self, n)
            .try_acquire()
            .map(OwnedSemaphorePermit)
    }

    /// tokio's name for `acquire_owned().wait()`. Unlike tokio's, it does not panic [in async
    /// code](crate#blocking-in-a-runtime).
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    /// use std::thread;
    ///
    /// let limit = Arc::new(Semaphore::new(2));
    /// for _ in 0..5 {
    ///     let permit = limit.clone().blocking_acquire_owned().unwrap();
    ///     thread::spawn(move || drop(permit));
    /// }
    /// assert!(limit.blocking_acquire_many(2).is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, AcquireError> {
        self.acquire_owned().wait()
    }

    /// tokio's name for `acquire_many_owned(n).wait()`. Unlike tokio's, it does not panic [in async
    /// code](crate#blocking-in-a-runtime).
    ///
    /// # Errors
    ///
    /// Fails if the semaphore is [closed](Self::close), before or during the wait.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    /// use std::thread;
    ///
    /// let bytes = Arc::new(Semaphore::new(1024));
    /// let reserved = bytes.clone().blocking_acquire_many_owned(1000).unwrap();
    /// thread::spawn(move || drop(reserved));
    /// assert!(bytes.blocking_acquire_many_owned(1000).is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_acquire_many_owned(
        self: Arc<Self>,
        n: u32,
    ) -> Result<OwnedSemaphorePermit, AcquireError> {
        self.acquire_many_owned(n).wait()
    }
}
