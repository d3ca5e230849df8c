//! The mutex: the reader-writer state machine without readers.

mod acquire;
mod closures;
pub(crate) mod future;
mod guards;
mod mapped;

use std::cell::UnsafeCell;
use std::fmt;

pub(crate) use guards::Relock;
pub use guards::{MutexGuard, OwnedMutexGuard};
pub use mapped::{MappedMutexGuard, OwnedMappedMutexGuard};

use crate::container::container_traits;
use crate::guard::Lock;
use crate::options::Options;
use crate::policy::Policy;
use crate::raw::RwCore;
use crate::readers::Readers;
use crate::snapshot::Snapshot;
use crate::sys::const_fn;
use crate::trace::{Kind, LockTrace};

/// A mutex that tasks and threads share.
///
/// It is first come, first served unless it is made with [`Policy::Barging`]. Guards may be held
/// across an `.await` and sent to other threads. A holder that panics releases the mutex; nothing
/// is poisoned.
///
/// A request takes its place in the queue when it is first polled. One that has been granted the
/// mutex keeps others out until it is polled or dropped, so do not keep a future that nobody polls.
///
/// # Examples
///
/// ```
/// use herdless::Mutex;
/// use std::thread;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// static LOG: Mutex<Vec<&str>> = Mutex::new(Vec::new());
///
/// let thread = thread::spawn(|| LOG.lock_blocking().push("thread"));
/// let task = tokio::spawn(async { LOG.lock().await.push("task") });
/// task.await.unwrap();
/// thread.join().unwrap();
/// assert_eq!(LOG.lock().await.len(), 2);
/// # }
/// ```
pub struct Mutex<T: ?Sized> {
    core: RwCore,
    data: UnsafeCell<T>,
}

// SAFETY: one thread at a time reaches the data.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}

impl<T> Mutex<T> {
    const_fn! {
        /// Makes a first come, first served mutex.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::Mutex;
        ///
        /// static NEXT_ID: Mutex<u64> = Mutex::new(1);
        /// assert_eq!(*NEXT_ID.lock_blocking(), 1);
        /// ```
        #[track_caller]
        pub const fn new(value: T) -> Self {
            Self::with_policy(value, Policy::Fair)
        }
    }

    const_fn! {
        /// tokio's name for [`new`](Self::new), which is `const` here too.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::Mutex;
        ///
        /// static HITS: Mutex<u64> = Mutex::const_new(0);
        /// assert_eq!(*HITS.lock_blocking(), 0);
        /// ```
        #[track_caller]
        pub const fn const_new(value: T) -> Self {
            Self::new(value)
        }
    }

    const_fn! {
        /// Makes a mutex with a policy. Without readers, all but [`Policy::Barging`] are first
        /// come, first served.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::{Mutex, Policy};
        ///
        /// // For a busy counter, throughput matters more than order.
        /// static HITS: Mutex<u64> = Mutex::with_policy(0, Policy::Barging);
        /// *HITS.lock_blocking() += 1;
        /// assert_eq!(*HITS.lock_blocking(), 1);
        /// ```
        #[track_caller]
        pub const fn with_policy(value: T, policy: Policy) -> Self {
            Self::with_options(value, Options::new().policy(policy))
        }
    }

    const_fn! {
        /// Makes a mutex with the given policy and name. The reader indicator has no effect.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::{Mutex, Options};
        ///
        /// static LOG: Mutex<Vec<&str>> = Mutex::with_options(Vec::new(), Options::new().name("log"));
        /// assert!(LOG.lock_blocking().is_empty());
        /// ```
        #[track_caller]
        pub const fn with_options(value: T, options: Options) -> Self {
            let trace = LockTrace::new(Kind::Mutex, options.name, options.policy, 0)
                .guarding::<T>()
                .watched(options.is_watched);
            Self {
                core: RwCore::new(options.policy, Readers::Counter, 0, trace),
                data: UnsafeCell::new(value),
            }
        }
    }

    /// Takes the value out. Owning the lock proves that nobody else holds it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    /// use std::thread;
    ///
    /// let total = Mutex::new(0);
    /// thread::scope(|scope| {
    ///     scope.spawn(|| *total.lock_blocking() += 1);
    ///     scope.spawn(|| *total.lock_blocking() += 2);
    /// });
    /// assert_eq!(total.into_inner(), 3);
    /// ```
    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }
}

impl<T: ?Sized> Mutex<T> {
    /// Reaches the value without locking, which `&mut self` makes needless.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    ///
    /// let mut routes = Mutex::new(Vec::new());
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
    /// use herdless::Mutex;
    ///
    /// let mutex = Mutex::new(1);
    /// let guard = mutex.lock_blocking();
    /// assert_eq!(mutex.snapshot().holders(), 1);
    /// ```
    #[cfg_attr(feature = "diagnostics", track_caller)]
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(Kind::Mutex, self.core.counts(), self.core.trace())
    }

    /// Sets what reports show after the name, to tell this one from others of its class: a tenant,
    /// say, or a shard. Metrics leave it out. Without the `diagnostics` feature it does nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, Options};
    ///
    /// let account = Mutex::with_options(0, Options::new().name("account"));
    /// account.set_label("acme");
    /// let report = account.snapshot().to_string();
    /// assert_eq!(report.contains("acme"), cfg!(feature = "diagnostics"));
    /// ```
    #[track_caller]
    pub fn set_label(&self, label: impl fmt::Display) {
        self.core.trace().set_label(&label);
    }
}

// SAFETY: both are fields, and the data is otherwise reached only through `&mut self`.
unsafe impl<T: ?Sized> Lock for Mutex<T> {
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

container_traits!(Mutex, try_lock, lock_blocking);
