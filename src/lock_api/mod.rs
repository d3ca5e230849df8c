//! Raw locks for crates that are generic over `lock_api`.
//!
//! `lock_api` wants each acquisition as a value that does not borrow the lock. So every operation
//! here joins such a value to its lock, which makes an ordinary hold, uses that as a guard would,
//! and takes the result apart again. What is a hold when something unwinds is released, and that is
//! what `lock_api` requires.

mod detached;
mod mutex;
mod rwlock;
mod state;
#[cfg(test)]
mod tests;

pub use mutex::RawMutex;
pub use rwlock::RawRwLock;

/// Declares the constructors and traits that both raw locks have. `$Raw` wraps a `$Lock<()>`.
macro_rules! raw_lock {
    ($Raw:ident($Lock:ident)) => {
        impl $Raw {
            /// Makes a raw lock with default options, as `lock_api`'s own `new` does.
            ///
            /// ```
            #[doc = concat!("let lock = lock_api::", stringify!($Lock), "::from_raw(herdless::", stringify!($Raw), "::new(), 1);")]
            /// ```
            #[track_caller]
            pub const fn new() -> Self {
                Self::with_options($crate::Options::new())
            }

            #[doc = concat!("Makes a raw lock as [`", stringify!($Lock), "::with_options`] makes a lock.")]
            ///
            /// ```
            #[doc = concat!("use herdless::{Options, Policy, ", stringify!($Raw), "};")]
            #[doc = concat!("use lock_api::", stringify!($Lock), ";")]
            ///
            /// const OPTIONS: Options = Options::new().policy(Policy::Barging);
            #[doc = concat!("static HITS: ", stringify!($Lock), "<", stringify!($Raw), ", u64> =")]
            #[doc = concat!("    ", stringify!($Lock), "::from_raw(", stringify!($Raw), "::with_options(OPTIONS), 0);")]
            /// ```
            #[track_caller]
            pub const fn with_options(options: $crate::Options) -> Self {
                Self($Lock::with_options((), options))
            }

            #[inline]
            pub(super) fn core(&self) -> &$crate::raw::RwCore {
                $crate::guard::Lock::core(&self.0)
            }
        }

        impl Default for $Raw {
            #[track_caller]
            fn default() -> Self {
                Self::new()
            }
        }

        /// Shows the lock's [`Snapshot`](crate::Snapshot).
        impl std::fmt::Debug for $Raw {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, concat!(stringify!($Raw), "({})"), self.0.snapshot())
            }
        }
    };
}

use raw_lock;
