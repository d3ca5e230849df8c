//! Read guards.

#[cfg(herdless_strict_map)]
use std::marker::PhantomData;
use std::sync::Arc;

use super::RwLock;
use crate::error::TryLockError;
use crate::guard::{Owner, Ref, forward_ref};
use crate::raw::RwCore;

/// Shared access to the data of an [`RwLock`], or to a part of it, until it is dropped.
///
/// [`RwLock::read`] makes one. It may be held across an `.await`, and dropped on another thread.
///
/// # Examples
///
/// ```
/// use herdless::RwLock;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let lock = RwLock::new(1);
/// let (first, second) = (lock.read().await, lock.read().await);
/// assert_eq!(*first + *second, 2);
/// assert!(lock.try_write().is_err());
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a>(pub(super) Ref<&'a RwCore, T>);

forward_ref!(impl['a, T: ?Sized] RwLockReadGuard<'a, T> => T);

// SAFETY: the guard is a `&T`, and any thread may release the lock.
unsafe impl<T: ?Sized + Sync> Send for RwLockReadGuard<'_, T> {}
// SAFETY: a shared guard gives only a `&T`. `T: Send` is there to match tokio.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLockReadGuard<'_, T> {}

impl<'a, T: ?Sized> RwLockReadGuard<'a, T> {
    /// Narrows the guard to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockReadGuard};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// async fn host(address: &RwLock<(String, u16)>) -> RwLockReadGuard<'_, str> {
    ///     RwLockReadGuard::map(address.read().await, |(host, _)| host.as_str())
    /// }
    ///
    /// let address = RwLock::new(("localhost".to_owned(), 80));
    /// assert_eq!(&*host(&address).await, "localhost");
    /// # }
    /// ```
    #[inline]
    pub fn map<F, V: ?Sized>(this: Self, f: F) -> RwLockReadGuard<'a, V>
    where
        F: FnOnce(&T) -> &V,
    {
        RwLockReadGuard(Ref::map(this.0, f))
    }

    /// Like [`map`](Self::map), for a part that may be missing.
    ///
    /// # Errors
    ///
    /// Gives the guard back, still locked, if `f` returns `None`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockReadGuard};
    /// use std::collections::HashMap;
    ///
    /// let ports = RwLock::new(HashMap::from([("http", 80)]));
    /// let find = |name| RwLockReadGuard::try_map(ports.read_blocking(), |all| all.get(name));
    /// assert_eq!(*find("http").unwrap(), 80);
    /// assert!(find("gopher").is_err());
    /// ```
    #[inline]
    pub fn try_map<F, V: ?Sized>(this: Self, f: F) -> Result<RwLockReadGuard<'a, V>, Self>
    where
        F: FnOnce(&T) -> Option<&V>,
    {
        Ref::try_map(this.0, f).map(RwLockReadGuard).map_err(Self)
    }

    /// Makes a second guard for the same data without queueing, whoever waits.
    ///
    /// A second [`read`](RwLock::read) deadlocks if a writer has queued since the first. This
    /// cannot. Writers wait for both guards.
    ///
    /// # Panics
    ///
    /// If the lock has as many readers as [`RwLock::with_max_readers`] allows. Waiting for room
    /// could deadlock; use [`try_duplicate`](Self::try_duplicate) on such a lock.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockReadGuard};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let first = lock.read().await;
    /// let writer = lock.clone();
    /// tokio::spawn(async move { *writer.write().await += 1 });
    /// tokio::task::yield_now().await;
    ///
    /// // A new reader would wait behind the writer, which waits for `first`.
    /// assert!(lock.try_read().is_err());
    /// assert_eq!(*RwLockReadGuard::duplicate(&first), 1);
    /// # }
    /// ```
    #[track_caller]
    pub fn duplicate(this: &Self) -> Self {
        Self(duplicate(&this.0))
    }

    /// Like [`duplicate`](Self::duplicate), for a lock with a limit on readers.
    ///
    /// # Errors
    ///
    /// Fails if the lock has as many readers as [`RwLock::with_max_readers`] allows.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockReadGuard};
    ///
    /// let lock = RwLock::with_max_readers((), 2);
    /// let first = lock.read().wait();
    /// let second = RwLockReadGuard::try_duplicate(&first).unwrap();
    /// assert!(RwLockReadGuard::try_duplicate(&second).is_err());
    /// ```
    #[track_caller]
    pub fn try_duplicate(this: &Self) -> Result<Self, TryLockError> {
        this.0.duplicate().map(Self).ok_or(TryLockError(()))
    }
}

/// An [`RwLockReadGuard`] that keeps its lock alive through an [`Arc`], and so has no lifetime.
///
/// [`RwLock::read_owned`] makes one. `T` is the lock's data, and `U` the part that the guard leads
/// to.
///
/// # Mapping to a borrowed local
///
/// The `map` functions of the owned guards have a soundness hole, as tokio's do. A closure can
/// return a reference to a local variable in place of a part of the data, if the closure's argument
/// or result type names the lifetime of that borrow. A second `map`, or variance, can then remove
/// the lifetime from the guard's type, and the guard outlives the variable. A closure that returns
/// a part of its argument is always sound.
///
/// Every fix also rejects some sound programs, so it is optional. `RUSTFLAGS="--cfg
/// herdless_strict_map"` closes the hole for a whole build:
///
/// - each map that returns an `OwnedRwLockReadGuard` needs a `'static` target, and this guard is
///   invariant in `U`;
/// - an [`OwnedRwLockMappedWriteGuard`](crate::OwnedRwLockMappedWriteGuard) or an
///   [`OwnedMappedMutexGuard`](crate::OwnedMappedMutexGuard) can be mapped again only if its present
///   target is `'static`.
///
/// Borrowed guards do not have the hole.
///
/// # Examples
///
/// ```
/// use herdless::RwLock;
/// use std::sync::Arc;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let lock = Arc::new(RwLock::new(vec![1, 2, 3]));
/// let numbers = lock.read_owned().await;
/// let sum = tokio::spawn(async move { numbers.iter().sum::<i32>() });
/// assert_eq!(sum.await.unwrap(), 6);
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct OwnedRwLockReadGuard<T: ?Sized, U: ?Sized = T>(
    Ref<Arc<RwLock<T>>, U>,
    /// Invariant in `U`, so that `U` is always `T` or the `'static` target of a `map`.
    #[cfg(herdless_strict_map)]
    PhantomData<fn(&U) -> &U>,
);

forward_ref!(impl[T: ?Sized, U: ?Sized] OwnedRwLockReadGuard<T, U> => U);

// SAFETY: the guard is a `&U` and an `Arc<RwLock<T>>`, and any thread may release the lock.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Sync> Send for OwnedRwLockReadGuard<T, U> {}
// SAFETY: a shared guard gives a `&U` and an `Arc<RwLock<T>>`. `U: Send` is there to match tokio.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Sync for OwnedRwLockReadGuard<T, U> {}

impl<T: ?Sized, U: ?Sized> OwnedRwLockReadGuard<T, U> {
    #[inline]
    pub(super) fn new(inner: Ref<Arc<RwLock<T>>, U>) -> Self {
        Self(
            inner,
            #[cfg(herdless_strict_map)]
            PhantomData,
        )
    }

    /// Narrows the guard to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Soundness
    ///
    /// `f` should return a part of its argument, or something `'static`. If it returns a borrowed
    /// local, safe code can make the guard outlive that, as with tokio's guard: see
    /// [mapping to a borrowed local](crate::OwnedRwLockReadGuard#mapping-to-a-borrowed-local).
    /// `--cfg herdless_strict_map` rules that out, and requires `V: 'static` here.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let address = Arc::new(RwLock::new(("localhost", 80)));
    /// let port = OwnedRwLockReadGuard::map(address.read_owned().await, |(_, port)| port);
    /// assert_eq!(tokio::spawn(async move { *port }).await.unwrap(), 80);
    /// # }
    /// ```
    #[inline]
    pub fn map<
        F,
        #[cfg(not(herdless_strict_map))] V: ?Sized,
        #[cfg(herdless_strict_map)] V: ?Sized + 'static,
    >(
        this: Self,
        f: F,
    ) -> OwnedRwLockReadGuard<T, V>
    where
        F: FnOnce(&U) -> &V,
    {
        OwnedRwLockReadGuard::new(Ref::map(this.0, f))
    }

    /// Like [`map`](Self::map), for a part that may be missing.
    ///
    /// # Errors
    ///
    /// Gives the guard back, still locked, if `f` returns `None`.
    ///
    /// # Soundness
    ///
    /// `f` should return a part of its argument, or something `'static`. If it returns a borrowed
    /// local, safe code can make the guard outlive that, as with tokio's guard: see
    /// [mapping to a borrowed local](crate::OwnedRwLockReadGuard#mapping-to-a-borrowed-local).
    /// `--cfg herdless_strict_map` rules that out, and requires `V: 'static` here.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let ports = Arc::new(RwLock::new(vec![80]));
    /// let all = ports.read_owned().wait();
    /// let all = OwnedRwLockReadGuard::try_map(all, |all| all.get(1)).unwrap_err();
    /// assert_eq!(*OwnedRwLockReadGuard::try_map(all, |all| all.first()).unwrap(), 80);
    /// ```
    #[inline]
    pub fn try_map<
        F,
        #[cfg(not(herdless_strict_map))] V: ?Sized,
        #[cfg(herdless_strict_map)] V: ?Sized + 'static,
    >(
        this: Self,
        f: F,
    ) -> Result<OwnedRwLockReadGuard<T, V>, Self>
    where
        F: FnOnce(&U) -> Option<&V>,
    {
        Ref::try_map(this.0, f)
            .map(OwnedRwLockReadGuard::new)
            .map_err(Self::new)
    }

    /// Makes a second guard for the same data without queueing, whoever waits.
    ///
    /// A second [`read`](RwLock::read) deadlocks if a writer has queued since the first. This
    /// cannot. Writers wait for both guards.
    ///
    /// # Panics
    ///
    /// If the lock has as many readers as [`RwLock::with_max_readers`] allows. Waiting for room
    /// could deadlock; use [`try_duplicate`](Self::try_duplicate) on such a lock.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let first = lock.clone().read_owned().await;
    /// let writer = lock.clone();
    /// tokio::spawn(async move { *writer.write().await += 1 });
    /// tokio::task::yield_now().await;
    ///
    /// // A new reader would wait behind the writer, which waits for `first`.
    /// assert!(lock.try_read().is_err());
    /// assert_eq!(*OwnedRwLockReadGuard::duplicate(&first), 1);
    /// # }
    /// ```
    #[track_caller]
    pub fn duplicate(this: &Self) -> Self {
        Self::new(duplicate(&this.0))
    }

    /// Like [`duplicate`](Self::duplicate), for a lock with a limit on readers.
    ///
    /// # Errors
    ///
    /// Fails if the lock has as many readers as [`RwLock::with_max_readers`] allows.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::with_max_readers((), 2));
    /// let first = lock.read_owned().wait();
    /// let second = OwnedRwLockReadGuard::try_duplicate(&first).unwrap();
    /// assert!(OwnedRwLockReadGuard::try_duplicate(&second).is_err());
    /// ```
    #[track_caller]
    pub fn try_duplicate(this: &Self) -> Result<Self, TryLockError> {
        this.0.duplicate().map(Self::new).ok_or(TryLockError(()))
    }

    /// The lock that the guard keeps alive.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let guard = lock.clone().read_owned().wait();
    /// assert!(Arc::ptr_eq(OwnedRwLockReadGuard::rwlock(&guard), &lock));
    /// ```
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        this.0.owner()
    }
}

#[track_caller]
fn duplicate<O: Owner + Clone, U: ?Sized>(first: &Ref<O, U>) -> Ref<O, U> {
    let Some(second) = first.duplicate() else {
        let cap = first.owner().core().cap();
        panic!("cannot duplicate a read guard: the lock is at its limit of {cap} readers")
    };
    second
}
