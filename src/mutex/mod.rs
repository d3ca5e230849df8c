//! The mutex: the reader-writer state machine without readers.

mod acquire;
pub(crate) mod future;
mod guards;

use std::cell::UnsafeCell;

pub(crate) use guards::Relock;
pub use guards::{MappedMutexGuard, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};

use crate::container::container;
use crate::raw::RwCore;
use crate::sys::const_fn;
use crate::trace::{Kind, LockTrace};
use crate::{Options, Policy, Readers};

/// A mutex that tasks and threads share.
///
/// It is first come, first served unless it is made with [`Policy::Barging`]. Guards may be held
/// across an `.await` and sent to other threads. A holder that panics releases the mutex; nothing
/// is poisoned.
///
/// ```
/// static LOG: herdless::Mutex<Vec<&str>> = herdless::Mutex::new(Vec::new());
///
/// std::thread::spawn(|| LOG.lock_blocking().push("thread")).join().unwrap();
/// # futures::executor::block_on(async {
/// LOG.lock().await.push("task");
/// # });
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
        /// ```
        /// let mutex = herdless::Mutex::new(1);
        /// ```
        #[track_caller]
        pub const fn new(value: T) -> Self {
            Self::with_policy(value, Policy::Fair)
        }
    }

    const_fn! {
        /// Makes a mutex with a policy. Without readers, all but [`Policy::Barging`] are first
        /// come, first served.
        ///
        /// ```
        /// let mutex = herdless::Mutex::with_policy(1, herdless::Policy::Barging);
        /// ```
        #[track_caller]
        pub const fn with_policy(value: T, policy: Policy) -> Self {
            Self::with_options(value, Options::new().policy(policy))
        }
    }

    const_fn! {
        /// Makes a mutex with the given policy and name. The reader indicator has no effect.
        ///
        /// ```
        /// let mutex = herdless::Mutex::with_options(1, herdless::Options::new().name("log"));
        /// ```
        #[track_caller]
        pub const fn with_options(value: T, options: Options) -> Self {
            let trace = LockTrace::new(Kind::Mutex, options.name, options.policy, 0);
            Self {
                core: RwCore::new(options.policy, Readers::Counter, 0, trace),
                data: UnsafeCell::new(value),
            }
        }
    }
}

container!(Mutex, try_lock, lock_blocking);
