//! The semaphore.

mod acquire;
pub(crate) mod future;
mod permit;
mod poll;
mod raw;

use std::fmt;

pub use permit::{OwnedSemaphorePermit, SemaphorePermit};
pub use poll::PollSemaphore;

use crate::options::Options;
use crate::policy::Policy;
use crate::raw::SemaphoreCore;
use crate::snapshot::Snapshot;
use crate::sys::const_fn;
use crate::trace::{Kind, LockTrace};

/// A counting semaphore that tasks and threads share.
///
/// It is strictly first come, first served: a large request at the head of the queue keeps smaller
/// ones waiting. A release wakes the waiters whose permits it granted. In a [convoy](crate::guide::convoys) it
/// may wake one more, which keeps its place.
///
/// # Examples
///
/// ```
/// use herdless::Semaphore;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// static UPLOADS: Semaphore = Semaphore::new(2);
///
/// let upload = || async {
///     let _permit = UPLOADS.acquire().await.unwrap();
///     tokio::task::yield_now().await;
///     UPLOADS.snapshot().holders()
/// };
/// let tasks = [(); 5].map(|_| tokio::spawn(upload()));
/// for task in tasks {
///     // At most two ran at a time.
///     assert!(task.await.unwrap() <= 2);
/// }
/// # }
/// ```
pub struct Semaphore {
    core: SemaphoreCore,
}

/// Panics, naming the limit, unless the permits in question `fit`.
#[inline]
#[track_caller]
const fn check_limit(fit: bool) {
    assert!(
        fit,
        "too many permits: the limit is Semaphore::MAX_PERMITS (usize::MAX >> 3)"
    );
}

impl Semaphore {
    /// The most permits that can be available at once.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let unlimited = Semaphore::new(Semaphore::MAX_PERMITS);
    /// assert_eq!(unlimited.available_permits(), usize::MAX >> 3);
    /// ```
    pub const MAX_PERMITS: usize = SemaphoreCore::MAX;

    const_fn! {
        /// Makes a semaphore with that many permits available.
        ///
        /// # Panics
        ///
        /// If `permits` is more than [`MAX_PERMITS`](Self::MAX_PERMITS).
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::Semaphore;
        ///
        /// static CONNECTIONS: Semaphore = Semaphore::new(3);
        /// assert_eq!(CONNECTIONS.available_permits(), 3);
        /// ```
        #[track_caller]
        pub const fn new(permits: usize) -> Self {
            Self::with_options(permits, Options::new())
        }
    }

    const_fn! {
        /// tokio's name for [`new`](Self::new), which is `const` here too.
        ///
        /// # Panics
        ///
        /// If `permits` is more than [`MAX_PERMITS`](Self::MAX_PERMITS).
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::Semaphore;
        ///
        /// static CONNECTIONS: Semaphore = Semaphore::const_new(3);
        /// assert_eq!(CONNECTIONS.available_permits(), 3);
        /// ```
        #[track_caller]
        pub const fn const_new(permits: usize) -> Self {
            Self::new(permits)
        }
    }

    const_fn! {
        /// Like [`new`](Self::new), with a name. The reader indicator has no effect.
        ///
        /// # Panics
        ///
        /// As `new` does, and if the policy is not [`Policy::Fair`].
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::{Options, Semaphore};
        ///
        /// static UPLOADS: Semaphore = Semaphore::with_options(3, Options::new().name("uploads"));
        /// assert_eq!(UPLOADS.available_permits(), 3);
        /// ```
        #[track_caller]
        pub const fn with_options(permits: usize, options: Options) -> Self {
            check_limit(permits <= Self::MAX_PERMITS);
            assert!(
                matches!(options.policy, Policy::Fair),
                "a semaphore's only policy is Policy::Fair"
            );
            let trace = LockTrace::new(Kind::Semaphore, options.name, options.policy, permits)
                .watched(options.is_watched);
            Self {
                core: SemaphoreCore::new(permits, trace),
            }
        }
    }

    /// How many permits a new request could take now. Those set aside for a waiter do not count.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(3);
    /// let permit = pool.try_acquire().unwrap();
    /// assert_eq!(pool.available_permits(), 2);
    /// ```
    pub fn available_permits(&self) -> usize {
        self.core.available()
    }

    /// Makes `n` new permits. Waiters get them first, oldest first.
    ///
    /// # Panics
    ///
    /// If more than [`MAX_PERMITS`](Self::MAX_PERMITS) would be available. None is added then.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// static TOKENS: Semaphore = Semaphore::new(0);
    ///
    /// let request = tokio::spawn(async { TOKENS.acquire().await.unwrap().forget() });
    /// TOKENS.add_permits(3);
    /// request.await.unwrap();
    /// assert_eq!(TOKENS.available_permits(), 2);
    /// # }
    /// ```
    #[track_caller]
    pub fn add_permits(&self, n: usize) {
        check_limit(self.core.issue(n).is_ok());
    }

    /// Removes up to `n` available permits for good, and returns how many it removed.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(3);
    /// let busy = pool.try_acquire().unwrap();
    /// // The permit that is out is not touched.
    /// assert_eq!(pool.forget_permits(5), 2);
    /// drop(busy);
    /// assert_eq!(pool.available_permits(), 1);
    /// ```
    pub fn forget_permits(&self, n: usize) -> usize {
        self.core.forget(n)
    }

    /// Makes the semaphore `n` permits smaller, even while it is busy.
    ///
    /// It removes the permits that are free now, and the rest as they are released or added, ahead
    /// of every waiter. It never waits. If `n` is more than there are, the difference is taken from
    /// later calls of [`add_permits`](Self::add_permits).
    ///
    /// # Panics
    ///
    /// If `n`, or the number still to be removed, would be more than
    /// [`MAX_PERMITS`](Self::MAX_PERMITS). Nothing is removed then.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(4);
    /// let busy = pool.try_acquire_many(3).unwrap();
    /// // One goes now, and one when `busy` ends.
    /// pool.reduce_permits(2);
    /// assert_eq!(pool.available_permits(), 0);
    /// drop(busy);
    /// assert_eq!(pool.available_permits(), 2);
    /// ```
    #[track_caller]
    pub fn reduce_permits(&self, n: usize) {
        check_limit(self.core.reduce(n).is_ok());
    }

    /// Fails every request from now on, those that wait included. Permits already out stay valid.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let pool = Arc::new(Semaphore::new(0));
    /// let waiter = tokio::spawn(pool.clone().acquire_owned());
    /// tokio::task::yield_now().await;
    ///
    /// pool.close();
    /// assert!(waiter.await.unwrap().is_err());
    /// # }
    /// ```
    pub fn close(&self) {
        self.core.close();
    }

    /// Whether [`close`](Self::close) has been called.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(1);
    /// assert!(!pool.is_closed());
    /// pool.close();
    /// assert!(pool.is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.core.is_closed()
    }

    /// Reports how many permits are out and how many requests wait. It never queues for a permit.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(3);
    /// let permits = pool.try_acquire_many(2).unwrap();
    /// assert_eq!(pool.snapshot().holders(), 2);
    /// ```
    #[cfg_attr(feature = "diagnostics", track_caller)]
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(Kind::Semaphore, self.core.counts(), self.core.trace())
    }

    /// Sets what reports show after the name, to tell this one from others of its class: a tenant,
    /// say, or a shard. Metrics leave it out. Without the `diagnostics` feature it does nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Options, Semaphore};
    ///
    /// let quota = Semaphore::with_options(8, Options::new().name("quota"));
    /// quota.set_label("acme");
    /// let report = quota.snapshot().to_string();
    /// assert_eq!(report.contains("acme"), cfg!(feature = "diagnostics"));
    /// ```
    #[track_caller]
    pub fn set_label(&self, label: impl fmt::Display) {
        self.core.trace().set_label(&label);
    }
}

#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
impl Semaphore {
    pub(crate) fn core(&self) -> &SemaphoreCore {
        &self.core
    }
}

/// Prints as tokio's semaphore does.
impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        struct Inner(usize);

        impl fmt::Debug for Inner {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct("Semaphore")
                    .field("permits", &self.0)
                    .finish()
            }
        }

        let inner = Inner(self.available_permits());
        f.debug_struct("Semaphore").field("ll_sem", &inner).finish()
    }
}
