//! A semaphore for code that implements `poll` methods by hand.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_core::{FusedFuture, Stream};

use super::Semaphore;
use super::future::AcquireOwned;
use super::permit::OwnedSemaphorePermit;
use crate::error::TryAcquireError;

/// A handle to a [`Semaphore`] that acquires by polling, in place of tokio-util's `PollSemaphore`.
///
/// It keeps the pending request between polls, so it suits a `poll_ready` or another hand-written
/// `poll` method. It is also a [`Stream`] of permits, which ends when the semaphore is closed.
///
/// A handle allocates once, the first time that it has to wait, and reuses that memory. From then
/// on its acquisitions spend tokio's budget, as [`Semaphore::acquire`] does.
///
/// # Cancel safety
///
/// A request that has returned `Pending` keeps its place in the queue, and then the permits that it
/// is granted, until the handle is polled again or dropped.
///
/// # Examples
///
/// ```
/// use herdless::{PollSemaphore, Semaphore};
/// use std::sync::Arc;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// use futures::StreamExt;
///
/// let mut permits = PollSemaphore::new(Arc::new(Semaphore::new(1)));
/// let first = permits.next().await.unwrap();
/// let job = tokio::spawn(async move { drop(first) });
///
/// // The second permit comes when the job ends.
/// assert!(permits.next().await.is_some());
/// assert!(job.is_finished());
/// # }
/// ```
pub struct PollSemaphore {
    semaphore: Arc<Semaphore>,
    /// The latest request that may have had to wait. A finished one is kept for its memory.
    request: Option<Pin<Box<AcquireOwned>>>,
    /// How many permits `request` asks for.
    requested: u32,
}

impl PollSemaphore {
    /// Makes a handle with no request pending. It does not allocate.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// let semaphore = Arc::new(Semaphore::new(8));
    /// assert_eq!(PollSemaphore::new(semaphore).available_permits(), 8);
    /// ```
    pub fn new(semaphore: Arc<Semaphore>) -> Self {
        Self {
            semaphore,
            request: None,
            requested: 0,
        }
    }

    /// Polls for one permit. `Ready(None)` means that the semaphore is closed.
    ///
    /// After `Pending`, the waker of the latest call is woken when the permit is granted or the
    /// semaphore is closed.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// use std::task::{Context, Poll, Waker};
    ///
    /// let mut cx = Context::from_waker(Waker::noop());
    /// let mut limit = PollSemaphore::new(Arc::new(Semaphore::new(1)));
    ///
    /// let in_flight = limit.poll_acquire(&mut cx);
    /// assert!(limit.poll_acquire(&mut cx).is_pending());
    /// drop(in_flight);
    /// assert!(matches!(limit.poll_acquire(&mut cx), Poll::Ready(Some(_))));
    /// ```
    #[track_caller]
    pub fn poll_acquire(&mut self, cx: &mut Context<'_>) -> Poll<Option<OwnedSemaphorePermit>> {
        self.poll_acquire_many(cx, 1)
    }

    /// Like [`poll_acquire`](Self::poll_acquire), for several permits at once.
    ///
    /// If a request for another number is pending, it is cancelled, and the new one joins the back
    /// of the queue.
    ///
    /// # Panics
    ///
    /// If `permits` is more than [`Semaphore::MAX_PERMITS`], as it can be on 32-bit targets.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let mut bytes = PollSemaphore::new(Arc::new(Semaphore::new(1024)));
    /// let reserved = std::future::poll_fn(|cx| bytes.poll_acquire_many(cx, 1000)).await;
    /// assert_eq!(reserved.unwrap().num_permits(), 1000);
    /// # }
    /// ```
    #[track_caller]
    pub fn poll_acquire_many(
        &mut self,
        cx: &mut Context<'_>,
        permits: u32,
    ) -> Poll<Option<OwnedSemaphorePermit>> {
        let request = match &mut self.request {
            Some(request) => {
                if request.is_terminated() || self.requested != permits {
                    request.set(Arc::clone(&self.semaphore).acquire_many_owned(permits));
                }
                request
            }
            None => match self.clone_inner().try_acquire_many_owned(permits) {
                Ok(permit) => return Poll::Ready(Some(permit)),
                Err(TryAcquireError::Closed) => return Poll::Ready(None),
                Err(TryAcquireError::NoPermits) => {
                    let request = self.clone_inner().acquire_many_owned(permits);
                    self.request.insert(Box::pin(request))
                }
            },
        };
        self.requested = permits;
        request.as_mut().poll(cx).map(Result::ok)
    }

    /// [Closes](Semaphore::close) the semaphore, for every handle to it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// use futures::StreamExt;
    ///
    /// let mut permits = PollSemaphore::new(Arc::new(Semaphore::new(1)));
    /// permits.clone().close();
    /// assert!(permits.next().await.is_none());
    /// # }
    /// ```
    pub fn close(&self) {
        self.semaphore.close();
    }

    /// How many permits a new request could take now. See [`Semaphore::available_permits`].
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// let semaphore = Arc::new(Semaphore::new(3));
    /// let limit = PollSemaphore::new(semaphore.clone());
    /// let permit = semaphore.try_acquire().unwrap();
    /// assert_eq!(limit.available_permits(), 2);
    /// ```
    pub fn available_permits(&self) -> usize {
        self.semaphore.available_permits()
    }

    /// Makes `n` new permits. See [`Semaphore::add_permits`].
    ///
    /// # Panics
    ///
    /// If more than [`Semaphore::MAX_PERMITS`] would be available. None is added then.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// let limit = PollSemaphore::new(Arc::new(Semaphore::new(1)));
    /// limit.add_permits(2);
    /// assert_eq!(limit.available_permits(), 3);
    /// ```
    #[track_caller]
    pub fn add_permits(&self, n: usize) {
        self.semaphore.add_permits(n);
    }

    /// Another `Arc` of the semaphore.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// let limit = PollSemaphore::new(Arc::new(Semaphore::new(1)));
    /// let permit = limit.clone_inner().try_acquire_owned().unwrap();
    /// assert_eq!(limit.available_permits(), 0);
    /// ```
    pub fn clone_inner(&self) -> Arc<Semaphore> {
        Arc::clone(&self.semaphore)
    }

    /// Gives the semaphore back, and cancels the pending request if there is one.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{PollSemaphore, Semaphore};
    /// use std::sync::Arc;
    ///
    /// let semaphore = Arc::new(Semaphore::new(1));
    /// let limit = PollSemaphore::new(semaphore.clone());
    /// assert!(Arc::ptr_eq(&limit.into_inner(), &semaphore));
    /// ```
    pub fn into_inner(self) -> Arc<Semaphore> {
        self.semaphore
    }
}

impl Stream for PollSemaphore {
    type Item = OwnedSemaphorePermit;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.get_mut().poll_acquire(cx)
    }
}

/// The clone shares the semaphore, but not the pending request.
impl Clone for PollSemaphore {
    fn clone(&self) -> Self {
        Self::new(self.clone_inner())
    }
}

impl AsRef<Semaphore> for PollSemaphore {
    fn as_ref(&self) -> &Semaphore {
        &self.semaphore
    }
}

impl fmt::Debug for PollSemaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PollSemaphore")
            .field("semaphore", &self.semaphore)
            .finish()
    }
}
