//! Read guards.

use std::sync::Arc;

use super::RwLock;
use crate::TryLockError;
use crate::guard::{Owner, Ref, guard, maps};
use crate::raw::RwCore;

guard! {
    /// Shared access to the data of an [`RwLock`], or to a part of it, until it is dropped.
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// let (a, b) = (lock.read_blocking(), lock.read_blocking());
    /// assert_eq!(*a + *b, 2);
    /// ```
    RwLockReadGuard<'a, T>(Ref<&'a RwCore, T>) => &[T]
}

guard! {
    /// An [`RwLockReadGuard`] that keeps its lock alive through an [`Arc`].
    ///
    /// ```
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// let guard = lock.read_owned().wait();
    /// std::thread::spawn(move || assert_eq!(*guard, 1)).join().unwrap();
    /// ```
    OwnedRwLockReadGuard<T, U = T>(Ref<Arc<RwLock<T>>, U>) => &[U]
}

// SAFETY: the guard is a `&T`, and any thread may release a hold.
unsafe impl<T: ?Sized + Sync> Send for RwLockReadGuard<'_, T> {}
// SAFETY: as for `Send`. `T: Send` is there to match tokio.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLockReadGuard<'_, T> {}
// SAFETY: the guard is a `&U` and an `Arc<RwLock<T>>`.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Sync> Send for OwnedRwLockReadGuard<T, U> {}
// SAFETY: as for `Send`. `U: Send` is there to match tokio.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Sync for OwnedRwLockReadGuard<T, U> {}

macro_rules! duplicates {
    ($Guard:ident, $read:literal) => {
        /// Makes a second guard for the same data without queueing, whoever waits.
        ///
        /// A second [`read`](RwLock::read) deadlocks if a writer has queued since the first. This
        /// cannot. Writers wait for both guards.
        ///
        /// # Panics
        ///
        /// If the lock has as many readers as [`RwLock::with_max_readers`] allows. Waiting for
        /// room could deadlock; use [`try_duplicate`](Self::try_duplicate) on such a lock.
        ///
        /// ```
        /// # use herdless::*;
        /// # use std::sync::Arc;
        /// let lock = Arc::new(RwLock::new(1));
        #[doc = concat!("let first = lock.", $read, "().wait();")]
        #[doc = concat!("let second = ", stringify!($Guard), "::duplicate(&first);")]
        /// drop(first);
        /// assert_eq!(*second, 1);
        /// ```
        #[track_caller]
        pub fn duplicate(this: &Self) -> Self {
            let Ok(second) = Self::try_duplicate(this) else {
                let cap = this.0.owner().core().cap();
                panic!("cannot duplicate a read guard: the lock is at its limit of {cap} readers")
            };
            second
        }

        /// Like [`duplicate`](Self::duplicate), but fails if the lock has no room for a reader.
        ///
        /// ```
        /// # use herdless::*;
        /// # use std::sync::Arc;
        /// let lock = Arc::new(RwLock::with_max_readers((), 1));
        #[doc = concat!("let only = lock.", $read, "().wait();")]
        #[doc = concat!("assert!(", stringify!($Guard), "::try_duplicate(&only).is_err());")]
        /// ```
        #[track_caller]
        pub fn try_duplicate(this: &Self) -> Result<Self, TryLockError> {
            this.0.duplicate().map(Self).ok_or(TryLockError(()))
        }
    };
}

impl<'a, T: ?Sized> RwLockReadGuard<'a, T> {
    maps! {
        /// Narrows the guard to a part of its data.
        RwLockReadGuard::{map, try_map}[F, V: ?Sized](&[T])
        -> RwLockReadGuard<'a, V> = Ref::try_map;
        "let lock = RwLock::new([1, 2]);\nlet guard = lock.read_blocking();"
    }

    duplicates!(RwLockReadGuard, "read");
}

impl<T: ?Sized, U: ?Sized> OwnedRwLockReadGuard<T, U> {
    maps! {
        /// Narrows the guard to a part of its data.
        OwnedRwLockReadGuard::{map, try_map}[F, V: ?Sized](&[U])
        -> OwnedRwLockReadGuard<T, V> = Ref::try_map;
        "let guard = Arc::new(RwLock::new([1, 2])).read_owned().wait();"
    }

    duplicates!(OwnedRwLockReadGuard, "read_owned");

    super::rwlock_of!(OwnedRwLockReadGuard, "lock.clone().read_owned().wait()");
}
