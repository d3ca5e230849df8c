//! The reader-writer lock.

mod acquire;
pub(crate) mod future;
mod read;
mod upgradable;
mod write;

use std::cell::UnsafeCell;

pub use read::{OwnedRwLockReadGuard, RwLockReadGuard};
pub use upgradable::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard};
pub use write::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockWriteGuard, RwLockMappedWriteGuard, RwLockWriteGuard,
};

use crate::container::container;
use crate::raw::RwCore;
use crate::sys::const_fn;
use crate::trace::{Kind, LockTrace};
use crate::{Options, Policy, Readers};

/// A reader-writer lock that tasks and threads share.
///
/// Any number of readers, or one writer, hold it at a time. Its [`Policy`] says who goes next,
/// and by default that is tokio's order: first come, first served. Guards may be held across an
/// `.await` and sent to other threads. A holder that panics releases the lock; nothing is poisoned.
///
/// A request takes its place in the queue when it is first polled. One that has been granted the
/// lock keeps others out until it is polled or dropped, so do not keep a future that nobody polls.
///
/// ```
/// use herdless::RwLock;
///
/// static ROUTES: RwLock<Vec<&str>> = RwLock::new(Vec::new());
///
/// std::thread::spawn(|| ROUTES.write_blocking().push("/")).join().unwrap();
/// # futures::executor::block_on(async {
/// assert_eq!(*ROUTES.read().await, ["/"]);
/// # });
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
        /// ```
        /// let lock = herdless::RwLock::new(1);
        /// ```
        #[track_caller]
        pub const fn new(value: T) -> Self {
            Self::with_options(value, Options::new())
        }
    }

    const_fn! {
        /// Makes a lock with a policy of the caller's choice.
        ///
        /// ```
        /// let lock = herdless::RwLock::with_policy(1, herdless::Policy::Barging);
        /// ```
        #[track_caller]
        pub const fn with_policy(value: T, policy: Policy) -> Self {
            Self::with_options(value, Options::new().policy(policy))
        }
    }

    const_fn! {
        /// Makes a lock with the given policy, reader indicator and name.
        ///
        /// ```
        /// # use herdless::{Options, Readers, RwLock};
        /// let lock = RwLock::with_options(1, Options::new().readers(Readers::Counter));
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
        /// ```
        /// let lock = herdless::RwLock::with_max_readers((), 1);
        /// let only = lock.read_blocking();
        /// assert!(lock.try_read().is_err());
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
        /// tokio's name for [`with_max_readers`](Self::with_max_readers), which is `const` here too.
        ///
        /// ```
        /// # use herdless::RwLock;
        /// static POOL: RwLock<()> = RwLock::const_with_max_readers((), 8);
        /// ```
        #[track_caller]
        pub const fn const_with_max_readers(value: T, max_readers: u32) -> Self {
            Self::with_max_readers(value, max_readers)
        }
    }

    const_fn! {
        #[track_caller]
        const fn with_cap(value: T, options: Options, cap: u32) -> Self {
            let trace = LockTrace::new(Kind::RwLock, options.name, options.policy, cap as usize);
            Self {
                core: RwCore::new(options.policy, options.readers, cap, trace),
                data: UnsafeCell::new(value),
            }
        }
    }
}

container!(RwLock, try_read, read_blocking);

/// Declares `rwlock` for an owned guard, which `$take` makes from `lock` in the example.
macro_rules! rwlock_of {
    ($Guard:ident, $take:literal) => {
        /// The lock that the guard keeps alive.
        ///
        /// ```
        /// # use herdless::*;
        /// # use std::sync::Arc;
        /// let lock = Arc::new(RwLock::new(1));
        #[doc = concat!("let guard = ", $take, ";")]
        #[doc = concat!("assert!(Arc::ptr_eq(&lock, ", stringify!($Guard), "::rwlock(&guard)));")]
        /// ```
        pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
            this.0.owner()
        }
    };
}

use rwlock_of;
