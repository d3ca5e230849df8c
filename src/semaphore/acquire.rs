//! The ways to take permits.

use std::sync::Arc;

use super::future::{Acquire, AcquireOwned};
use super::raw::PermitRequest;
use super::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use crate::{AcquireError, TryAcquireError};

impl Semaphore {
    /// Waits for one permit. Fails once the semaphore is [closed](Self::close).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place in the queue, and any permits set aside for it.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let semaphore = herdless::Semaphore::new(3);
    /// let permit = semaphore.acquire().await.unwrap();
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire(&self) -> Acquire<'_> {
        self.acquire_many(1)
    }

    /// Like [`acquire`](Self::acquire), for `n` permits at once. Later requests wait behind it,
    /// however small they are.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let semaphore = herdless::Semaphore::new(3);
    /// let permit = semaphore.acquire_many(2).await.unwrap();
    /// assert_eq!(permit.num_permits(), 2);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_many(&self, n: u32) -> Acquire<'_> {
        Acquire::new(PermitRequest::new(self, n))
    }

    /// Succeeds exactly when a new [`acquire`](Self::acquire) would without waiting.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(3);
    /// assert!(semaphore.try_acquire().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_acquire(&self) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        self.try_acquire_many(1)
    }

    /// Like [`try_acquire`](Self::try_acquire), for `n` permits at once.
    ///
    /// # Panics
    ///
    /// If `n` is more than [`MAX_PERMITS`](Self::MAX_PERMITS), as it can be on 32-bit targets.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(3);
    /// let error = semaphore.try_acquire_many(4).unwrap_err();
    /// assert_eq!(error, herdless::TryAcquireError::NoPermits);
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, TryAcquireError> {
        PermitRequest::new(self, n)
            .try_acquire()
            .map(SemaphorePermit)
    }

    /// tokio's name for `acquire().wait()`.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(3);
    /// let permit = semaphore.blocking_acquire().unwrap();
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_acquire(&self) -> Result<SemaphorePermit<'_>, AcquireError> {
        self.acquire().wait()
    }

    /// tokio's name for `acquire_many(n).wait()`.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(3);
    /// let permit = semaphore.blocking_acquire_many(2).unwrap();
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_acquire_many(&self, n: u32) -> Result<SemaphorePermit<'_>, AcquireError> {
        self.acquire_many(n).wait()
    }

    /// Like [`acquire`](Self::acquire), with a permit that keeps the semaphore alive.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let semaphore = std::sync::Arc::new(herdless::Semaphore::new(3));
    /// let permit = semaphore.acquire_owned().await.unwrap();
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_owned(self: Arc<Self>) -> AcquireOwned {
        self.acquire_many_owned(1)
    }

    /// Like [`acquire_many`](Self::acquire_many), with a permit that keeps the semaphore alive.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let semaphore = std::sync::Arc::new(herdless::Semaphore::new(3));
    /// let permit = semaphore.acquire_many_owned(2).await.unwrap();
    /// assert_eq!(permit.num_permits(), 2);
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn acquire_many_owned(self: Arc<Self>, n: u32) -> AcquireOwned {
        AcquireOwned::new(PermitRequest::new(self, n))
    }

    /// Like [`try_acquire`](Self::try_acquire), with a permit that keeps the semaphore alive.
    ///
    /// ```
    /// let semaphore = std::sync::Arc::new(herdless::Semaphore::new(3));
    /// assert!(semaphore.try_acquire_owned().is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, TryAcquireError> {
        self.try_acquire_many_owned(1)
    }

    /// Like [`try_acquire_many`](Self::try_acquire_many), with a permit that keeps the semaphore alive.
    ///
    /// ```
    /// let semaphore = std::sync::Arc::new(herdless::Semaphore::new(3));
    /// let error = semaphore.try_acquire_many_owned(4).unwrap_err();
    /// assert_eq!(error, herdless::TryAcquireError::NoPermits);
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

    /// tokio's name for `acquire_owned().wait()`.
    ///
    /// ```
    /// let semaphore = std::sync::Arc::new(herdless::Semaphore::new(3));
    /// let permit = semaphore.blocking_acquire_owned().unwrap();
    /// ```
    #[inline]
    #[track_caller]
    pub fn blocking_acquire_owned(self: Arc<Self>) -> Result<OwnedSemaphorePermit, AcquireError> {
        self.acquire_owned().wait()
    }

    /// tokio's name for `acquire_many_owned(n).wait()`.
    ///
    /// ```
    /// let semaphore = std::sync::Arc::new(herdless::Semaphore::new(3));
    /// let permit = semaphore.blocking_acquire_many_owned(2).unwrap();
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
