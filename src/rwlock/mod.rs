//! The reader-writer lock.

mod acquire;
mod closures;
pub(crate) mod future;
mod mapped_write;
mod read;
mod upgradable;
mod write;

use std::cell::UnsafeCell;
use std::fmt;

pub use mapped_write::{OwnedRwLockMappedWriteGuard, RwLockMappedWriteGuard};
pub use read::{OwnedRwLockReadGuard, RwLockReadGuard};
pub use upgradable::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard};
pub use write::{OwnedRwLockWriteGuard, RwLockWriteGuard};

use crate::container::container_traits;
use crate::guard::Lock;
use crate::options::Options;
use crate::policy::Policy;
use crate::raw::RwCore;
use crate::readers::Readers;
use crate::snapshot::Snapshot;
use crate::sys::const_fn;
use crate::trace::{Kind, LockTrace};

/// A reader-writer lock that tasks and threads share.
///
/// Any number of readers, or one writer, hold it at a time. Its [`Policy`] says who goes next, and
/// by default that is tokio's order: first come, first served. Guards may be held across an
/// `.await` and sent to other threads. A holder that panics releases the lock; nothing is poisoned.
///
/// A request takes its place in the queue when it is first polled. One that has been granted the
/// lock keeps others out until it is polled or dropped, so do not keep a future that nobody polls.
///
/// # Examples
///
/// ```
/// use herdless::RwLock;
/// use std::thread;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// static ROUTES: RwLock<Vec<&str>> = RwLock::new(Vec::new());
///
/// // A thread and a task write in turn.
/// let thread = thread::spawn(|| ROUTES.write_blocking().push("/health"));
/// let task = tokio::spawn(async { ROUTES.write().await.push("/users") });
/// task.await.unwrap();
/// thread.join().unwrap();
///
/// // Readers share the lock.
/// let (first, second) = (ROUTES.read().await, ROUTES.read().await);
/// assert_eq!((first.len(), second.len()), (2, 2));
/// # }
/// ```
pub struct RwLock<T: ?Sized> {
    core: RwCore,
    data: UnsafeCell<T>,
}

// SAFETY: readers on several threads share the data, and a writer may move it out.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

impl<T> RwLock<T> {
    const_fn! {
        /// Makes a lock with [`Policy::Fair`] and [`Readers::Adaptive`].
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::RwLock;
        ///
        /// static LIMIT: RwLock<u32> = RwLock::new(100);
        /// assert_eq!(*LIMIT.read_blocking(), 100);
        /// ```
        #[track_caller]
        pub const fn new(value: T) -> Self {
            Self::with_options(value, Options::new())
        }
    }

    const_fn! {
        /// tokio's name for [`new`](Self::new), which is `const` here too.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::RwLock;
        ///
        /// static HITS: RwLock<u64> = RwLock::const_new(0);
        /// assert_eq!(*HITS.read_blocking(), 0);
        /// ```
        #[track_caller]
        pub const fn const_new(value: T) -> Self {
            Self::new(value)
        }
    }

    const_fn! {
        /// Makes a lock that serves its waiters in the order of `policy`.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::{Policy, RwLock};
        /// use std::sync::Arc;
        ///
        /// # #[tokio::main(flavor = "current_thread")]
        /// # async fn main() {
        /// let lock = Arc::new(RwLock::with_policy(1, Policy::ReaderPreferring));
        /// let outer = lock.read().await;
        /// tokio::spawn(lock.clone().write_owned());
        /// tokio::task::yield_now().await;
        ///
        /// // Under this policy, a nested read passes the waiting writer.
        /// assert_eq!(*lock.read().await, *outer);
        /// # }
        /// ```
        #[track_caller]
        pub const fn with_policy(value: T, policy: Policy) -> Self {
            Self::with_options(value, Options::new().policy(policy))
        }
    }

    const_fn! {
        /// Makes a lock with the given policy, reader indicator and name.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::{Options, Policy, RwLock};
        ///
        /// const OPTIONS: Options = Options::new().policy(Policy::PhaseFair).name("routes");
        /// static ROUTES: RwLock<Vec<&str>> = RwLock::with_options(Vec::new(), OPTIONS);
        /// assert!(ROUTES.read_blocking().is_empty());
        /// ```
        #[track_caller]
        pub const fn with_options(value: T, options: Options) -> Self {
            Self::with_cap(value, options, RwCore::MAX_READERS)
        }
    }

    const_fn! {
        /// Makes a fair lock that admits at most `max_readers` at a time, an upgradable reader
        /// included. It uses [`Readers::Counter`], so the cap is exact.
        ///
        /// # Panics
        ///
        /// If `max_readers` is zero or more than 536,870,911.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::RwLock;
        ///
        /// let lock = RwLock::with_max_readers((), 2);
        /// let (first, second) = (lock.read_blocking(), lock.read_blocking());
        /// assert!(lock.try_read().is_err());
        /// drop(first);
        /// assert!(lock.try_read().is_ok());
        /// ```
        #[track_caller]
        pub const fn with_max_readers(value: T, max_readers: u32) -> Self {
            assert!(
                1 <= max_readers && max_readers <= RwCore::MAX_READERS,
                "max_readers must be from 1 to 536870911"
            );
            Self::with_cap(value, Options::new().readers(Readers::Counter), max_readers)
        }
    }

    const_fn! {
        /// tokio's name for [`with_max_readers`](Self::with_max_readers), which is `const` here
        /// too.
        ///
        /// # Panics
        ///
        /// If `max_readers` is zero or more than 536,870,911.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::RwLock;
        ///
        /// static DEVICE: RwLock<()> = RwLock::const_with_max_readers((), 1);
        /// let only = DEVICE.read_blocking();
        /// assert!(DEVICE.try_read().is_err());
        /// ```
        #[track_caller]
        pub const fn const_with_max_readers(value: T, max_readers: u32) -> Self {
            Self::with_max_readers(value, max_readers)
        }
    }

    const_fn! {
        #[track_caller]
        const fn with_cap(value: T, options: Options, cap: u32) -> Self {
            let trace = LockTrace::new(Kind::RwLock, options.name, options.policy, cap as usize)
                .guarding::<T>()
                .watched(options.is_watched);
            Self {
                core: RwCore::new(options.policy, options.readers, cap, trace),
                data: UnsafeCell::new(value),
            }
        }
    }

    /// Takes the value out. Owning the lock proves that nobody else holds it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::thread;
    ///
    /// let total = RwLock::new(0);
    /// thread::scope(|scope| {
    ///     scope.spawn(|| *total.write_blocking() += 1);
    ///     scope.spawn(|| *total.write_blocking() += 2);
    /// });
    /// assert_eq!(total.into_inner(), 3);
    /// ```
    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Reaches the value without locking, which `&mut self` makes needless.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    ///
    /// let mut routes = RwLock::new(Vec::new());
    /// routes.get_mut().push("/health");
    /// assert_eq!(routes.into_inner(), ["/health"]);
    /// ```
    pub fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    /// Reports who holds the lock and who waits for it. It never queues for the lock.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    ///
    /// let lock = RwLock::new(1);
    /// let readers = (lock.read_blocking(), lock.read_blocking());
    /// assert_eq!(lock.snapshot().holders(), 2);
    /// assert!(!lock.snapshot().is_exclusive());
    /// ```
    #[cfg_attr(feature = "diagnostics", track_caller)]
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(Kind::RwLock, self.core.counts(), self.core.trace())
    }

    /// Sets what reports show after the name, to tell this one from others of its class: a tenant,
    /// say, or a shard. Metrics leave it out. Without the `diagnostics` feature it does nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Options, RwLock};
    ///
    /// let shard = RwLock::with_options(0, Options::new().name("shard"));
    /// shard.set_label(format_args!("eu-{}", 7));
    /// let report = shard.snapshot().to_string();
    /// assert_eq!(report.contains("eu-7"), cfg!(feature = "diagnostics"));
    /// ```
    #[track_caller]
    pub fn set_label(&self, label: impl fmt::Display) {
        self.core.trace().set_label(&label);
    }
}

// SAFETY: both are fields, and the data is otherwise reached only through `&mut self`.
unsafe impl<T: ?Sized> Lock for RwLock<T> {
    type Data = T;

    #[inline]
    fn core(&self) -> &RwCore {
        std::ptr::from_ref(self).expose_provenance();
        &self.core
    }

    #[inline]
    fn data(&self) -> &UnsafeCell<T> {
        &self.data
    }
}

container_traits!(RwLock, try_read, read_blocking);
