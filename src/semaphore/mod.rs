//! The semaphore.

mod acquire;
pub(crate) mod future;
mod permit;
mod raw;

use std::fmt;

pub use permit::{OwnedSemaphorePermit, SemaphorePermit};

use crate::raw::SemaphoreCore;
use crate::sys::const_fn;
use crate::trace::{Kind, LockTrace};
use crate::{Options, Policy, Snapshot};

/// A counting semaphore that tasks and threads share.
///
/// It is strictly first come, first served: a large request at the head of the queue keeps smaller
/// ones waiting. A release wakes only the waiters whose permits it granted.
///
/// ```
/// static UPLOADS: herdless::Semaphore = herdless::Semaphore::new(2);
///
/// let thread = UPLOADS.acquire().wait().unwrap();
/// # futures::executor::block_on(async {
/// let task = UPLOADS.acquire().await.unwrap();
/// assert!(UPLOADS.try_acquire().is_err());
/// # });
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
    /// ```
    /// assert_eq!(herdless::Semaphore::MAX_PERMITS, usize::MAX >> 3);
    /// ```
    pub const MAX_PERMITS: usize = SemaphoreCore::MAX;

    const_fn! {
        /// Makes a semaphore with that many permits available.
        ///
        /// # Panics
        ///
        /// If `permits` is more than [`MAX_PERMITS`](Self::MAX_PERMITS).
        ///
        /// ```
        /// assert_eq!(herdless::Semaphore::new(3).available_permits(), 3);
        /// ```
        #[track_caller]
        pub const fn new(permits: usize) -> Self {
            Self::with_options(permits, Options::new())
        }
    }

    const_fn! {
        /// tokio's name for [`new`](Self::new), which is `const` here too.
        ///
        /// ```
        /// static LIMIT: herdless::Semaphore = herdless::Semaphore::const_new(3);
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
        /// ```
        /// let uploads = herdless::Semaphore::with_options(3, herdless::Options::new().name("uploads"));
        /// ```
        #[track_caller]
        pub const fn with_options(permits: usize, options: Options) -> Self {
            check_limit(permits <= Self::MAX_PERMITS);
            assert!(
                matches!(options.policy, Policy::Fair),
                "a semaphore's only policy is Policy::Fair"
            );
            let trace = LockTrace::new(Kind::Semaphore, options.name, options.policy, permits);
            Self {
                core: SemaphoreCore::new(permits, trace),
            }
        }
    }

    /// How many permits a new request could take now. Those set aside for a waiter do not count.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(3);
    /// let permit = semaphore.try_acquire().unwrap();
    /// assert_eq!(semaphore.available_permits(), 2);
    /// ```
    pub fn available_permits(&self) -> usize {
        self.core.available()
    }

    /// Makes `n` new permits.
    ///
    /// # Panics
    ///
    /// If more than [`MAX_PERMITS`](Self::MAX_PERMITS) would be available. None is added then.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(0);
    /// semaphore.add_permits(2);
    /// assert_eq!(semaphore.available_permits(), 2);
    /// ```
    #[track_caller]
    pub fn add_permits(&self, n: usize) {
        check_limit(self.core.issue(n).is_ok());
    }

    /// Removes up to `n` available permits for good, and returns how many it removed.
    ///
    /// ```
    /// assert_eq!(herdless::Semaphore::new(3).forget_permits(5), 3);
    /// ```
    pub fn forget_permits(&self, n: usize) -> usize {
        self.core.forget(n)
    }

    /// Fails every request from now on, those that wait included. Permits already out stay valid.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(1);
    /// semaphore.close();
    /// assert!(semaphore.acquire().wait().is_err());
    /// ```
    pub fn close(&self) {
        self.core.close();
    }

    /// Whether [`close`](Self::close) has been called.
    ///
    /// ```
    /// assert!(!herdless::Semaphore::new(1).is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.core.is_closed()
    }

    /// Reports how many permits are out and how many requests wait. It never queues for a permit.
    ///
    /// ```
    /// let semaphore = herdless::Semaphore::new(3);
    /// let permits = semaphore.try_acquire_many(2).unwrap();
    /// assert_eq!(semaphore.snapshot().holders(), 2);
    /// ```
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(Kind::Semaphore, self.core.counts(), self.core.trace())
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
