//! Write guards.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::RwLock;
use super::mapped_write::{OwnedRwLockMappedWriteGuard, RwLockMappedWriteGuard};
use super::read::{OwnedRwLockReadGuard, RwLockReadGuard};
use super::upgradable::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard};
use crate::guard::{Exclusive, Mut, RawGuard, Ref, forward_mut};

/// Exclusive access to the data of an [`RwLock`], until it is dropped.
///
/// [`RwLock::write`] makes one. It may be held across an `.await`, and dropped on another thread.
///
/// # Examples
///
/// ```
/// use herdless::RwLock;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let lock = RwLock::new(1);
/// let mut writer = lock.write().await;
/// *writer += 1;
/// assert!(lock.try_read().is_err());
/// drop(writer);
/// assert_eq!(*lock.read().await, 2);
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct RwLockWriteGuard<'a, T: ?Sized + 'a>(pub(super) RawGuard<&'a RwLock<T>, Exclusive>);

forward_mut!(impl['a, T: ?Sized] RwLockWriteGuard<'a, T> => T);

// As tokio's is. A shared guard gives only a `&T`, though it points at the whole lock.
impl<T: ?Sized + RefUnwindSafe> RefUnwindSafe for RwLockWriteGuard<'_, T> {}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// Narrows the guard to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockMappedWriteGuard, RwLockWriteGuard};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// async fn hits(route: &RwLock<(String, u64)>) -> RwLockMappedWriteGuard<'_, u64> {
    ///     RwLockWriteGuard::map(route.write().await, |(_, hits)| hits)
    /// }
    ///
    /// let route = RwLock::new(("/".to_owned(), 0));
    /// *hits(&route).await += 1;
    /// assert_eq!(route.into_inner().1, 1);
    /// # }
    /// ```
    #[inline]
    pub fn map<F, V: ?Sized>(this: Self, f: F) -> RwLockMappedWriteGuard<'a, V>
    where
        F: FnOnce(&mut T) -> &mut V,
    {
        RwLockMappedWriteGuard(Mut::map(this.0, f))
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
    /// use herdless::{RwLock, RwLockWriteGuard};
    /// use std::collections::HashMap;
    ///
    /// let lock = RwLock::new(HashMap::new());
    /// match RwLockWriteGuard::try_map(lock.write().wait(), |hits| hits.get_mut("/")) {
    ///     Ok(mut count) => *count += 1,
    ///     Err(mut hits) => drop(hits.insert("/", 1)),
    /// }
    /// assert_eq!(lock.read_blocking()["/"], 1);
    /// ```
    #[inline]
    pub fn try_map<F, V: ?Sized>(this: Self, f: F) -> Result<RwLockMappedWriteGuard<'a, V>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f)
            .map(RwLockMappedWriteGuard)
            .map_err(Self)
    }

    /// Turns the guard into a mapped guard for the whole of its data, so that it has the same type
    /// as a guard for a part.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockMappedWriteGuard, RwLockWriteGuard};
    ///
    /// let lock = RwLock::new(1);
    /// let mut whole: RwLockMappedWriteGuard<'_, i32> =
    ///     RwLockWriteGuard::into_mapped(lock.write().wait());
    /// *whole += 1;
    /// assert_eq!(*whole, 2);
    /// ```
    #[inline]
    pub fn into_mapped(this: Self) -> RwLockMappedWriteGuard<'a, T> {
        RwLockMappedWriteGuard(Mut::whole(this.0))
    }

    /// Ends the write and keeps reading, with no other write in between.
    ///
    /// Waiting readers enter if the [`Policy`](crate::Policy) lets them when a write ends.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = RwLock::new(1);
    /// let mut writer = lock.write().await;
    /// *writer = 2;
    /// let reader = writer.downgrade();
    ///
    /// // Other readers may enter now, and no writer can change what was written.
    /// assert_eq!(*lock.read().await, *reader);
    /// assert!(lock.try_write().is_err());
    /// # }
    /// ```
    #[inline]
    pub fn downgrade(self) -> RwLockReadGuard<'a, T> {
        RwLockReadGuard(Ref::whole(self.0.downgrade()))
    }

    /// Narrows the guard to the part of its data that `f` returns, then
    /// [downgrades](Self::downgrade) it.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockWriteGuard};
    /// use std::collections::HashMap;
    ///
    /// let lock = RwLock::new(HashMap::new());
    /// let mut ports = lock.write().wait();
    /// ports.insert("http", 80);
    /// let port = RwLockWriteGuard::downgrade_map(ports, |ports| &ports["http"]);
    /// assert_eq!(*port, lock.try_read().unwrap()["http"]);
    /// ```
    #[inline]
    pub fn downgrade_map<F, V: ?Sized>(this: Self, f: F) -> RwLockReadGuard<'a, V>
    where
        F: FnOnce(&T) -> &V,
    {
        RwLockReadGuard(Ref::downgrade_map(this.0, f))
    }

    /// Like [`downgrade_map`](Self::downgrade_map), for a part that may be missing.
    ///
    /// # Errors
    ///
    /// Gives the guard back, still exclusive, if `f` returns `None`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockWriteGuard};
    ///
    /// let lock = RwLock::new(Vec::new());
    /// let empty = lock.write().wait();
    /// let mut jobs = RwLockWriteGuard::try_downgrade_map(empty, |jobs| jobs.first()).unwrap_err();
    /// jobs.push("build");
    /// let first = RwLockWriteGuard::try_downgrade_map(jobs, |jobs| jobs.first());
    /// assert_eq!(*first.unwrap(), "build");
    /// ```
    #[inline]
    pub fn try_downgrade_map<F, V: ?Sized>(this: Self, f: F) -> Result<RwLockReadGuard<'a, V>, Self>
    where
        F: FnOnce(&T) -> Option<&V>,
    {
        Ref::try_downgrade_map(this.0, f)
            .map(RwLockReadGuard)
            .map_err(Self)
    }

    /// Like [`downgrade`](Self::downgrade), but keeps the right to upgrade.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockWriteGuard};
    ///
    /// let lock = RwLock::new(1);
    /// let reader = RwLockWriteGuard::downgrade_to_upgradable(lock.write().wait());
    /// assert!(lock.try_read().is_ok());
    /// assert!(lock.try_upgradable_read().is_err());
    /// ```
    #[inline]
    pub fn downgrade_to_upgradable(this: Self) -> RwLockUpgradableReadGuard<'a, T> {
        RwLockUpgradableReadGuard(this.0.downgrade_to_upgradable())
    }
}

/// An [`RwLockWriteGuard`] that keeps its lock alive through an [`Arc`], and so has no lifetime.
///
/// [`RwLock::write_owned`] makes one.
///
/// # Examples
///
/// ```
/// use herdless::RwLock;
/// use std::sync::Arc;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let lock = Arc::new(RwLock::new(1));
/// let mut writer = lock.clone().write_owned().await;
/// tokio::spawn(async move { *writer += 1 });
/// // The read waits until the task has dropped the guard.
/// assert_eq!(*lock.read().await, 2);
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct OwnedRwLockWriteGuard<T: ?Sized>(pub(super) RawGuard<Arc<RwLock<T>>, Exclusive>);

forward_mut!(impl[T: ?Sized] OwnedRwLockWriteGuard<T> => T);

impl<T: ?Sized> OwnedRwLockWriteGuard<T> {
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
    /// `--cfg herdless_strict_map` rules that out: the result can then be mapped again only if `V:
    /// 'static`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(("web", 0)));
    /// let mut hits = OwnedRwLockWriteGuard::map(lock.clone().write_owned().await, |(_, hits)| hits);
    /// tokio::spawn(async move { *hits += 1 });
    /// assert_eq!(*lock.read().await, ("web", 1));
    /// # }
    /// ```
    #[inline]
    pub fn map<F, V: ?Sized>(this: Self, f: F) -> OwnedRwLockMappedWriteGuard<T, V>
    where
        F: FnOnce(&mut T) -> &mut V,
    {
        OwnedRwLockMappedWriteGuard(Mut::map(this.0, f))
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
    /// `--cfg herdless_strict_map` rules that out: the result can then be mapped again only if `V:
    /// 'static`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockWriteGuard, RwLock};
    /// use std::collections::HashMap;
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(HashMap::new()));
    /// match OwnedRwLockWriteGuard::try_map(lock.clone().write_owned().wait(), |hits| hits.get_mut("/")) {
    ///     Ok(mut count) => *count += 1,
    ///     Err(mut hits) => drop(hits.insert("/", 1)),
    /// }
    /// assert_eq!(lock.read_blocking()["/"], 1);
    /// ```
    #[inline]
    pub fn try_map<F, V: ?Sized>(
        this: Self,
        f: F,
    ) -> Result<OwnedRwLockMappedWriteGuard<T, V>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f)
            .map(OwnedRwLockMappedWriteGuard)
            .map_err(Self)
    }

    /// Turns the guard into a mapped guard for the whole of its data, so that it has the same type
    /// as a guard for a part.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockMappedWriteGuard, OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let mut whole: OwnedRwLockMappedWriteGuard<i32> =
    ///     OwnedRwLockWriteGuard::into_mapped(lock.clone().write_owned().wait());
    /// *whole += 1;
    /// assert_eq!(*whole, 2);
    /// ```
    #[inline]
    pub fn into_mapped(this: Self) -> OwnedRwLockMappedWriteGuard<T> {
        OwnedRwLockMappedWriteGuard(Mut::whole(this.0))
    }

    /// Ends the write and keeps reading, with no other write in between.
    ///
    /// Waiting readers enter if the [`Policy`](crate::Policy) lets them when a write ends.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RwLock;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let mut writer = lock.clone().write_owned().await;
    /// *writer = 2;
    /// let reader = writer.downgrade();
    ///
    /// // Other readers may enter now, and no writer can change what was written.
    /// assert_eq!(*lock.read().await, *reader);
    /// assert!(lock.try_write().is_err());
    /// # }
    /// ```
    #[inline]
    pub fn downgrade(self) -> OwnedRwLockReadGuard<T> {
        OwnedRwLockReadGuard::new(Ref::whole(self.0.downgrade()))
    }

    /// Narrows the guard to the part of its data that `f` returns, then
    /// [downgrades](Self::downgrade) it.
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
    /// use herdless::{OwnedRwLockWriteGuard, RwLock};
    /// use std::collections::HashMap;
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(HashMap::new()));
    /// let mut ports = lock.clone().write_owned().wait();
    /// ports.insert("http", 80);
    /// let port = OwnedRwLockWriteGuard::downgrade_map(ports, |ports| &ports["http"]);
    /// assert_eq!(*port, lock.try_read().unwrap()["http"]);
    /// ```
    #[inline]
    pub fn downgrade_map<
        F,
        #[cfg(not(herdless_strict_map))] V: ?Sized,
        #[cfg(herdless_strict_map)] V: ?Sized + 'static,
    >(
        this: Self,
        f: F,
    ) -> OwnedRwLockReadGuard<T, V>
    where
        F: FnOnce(&T) -> &V,
    {
        OwnedRwLockReadGuard::new(Ref::downgrade_map(this.0, f))
    }

    /// Like [`downgrade_map`](Self::downgrade_map), for a part that may be missing.
    ///
    /// # Errors
    ///
    /// Gives the guard back, still exclusive, if `f` returns `None`.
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
    /// use herdless::{OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(Vec::new()));
    /// let empty = lock.clone().write_owned().wait();
    /// let mut jobs = OwnedRwLockWriteGuard::try_downgrade_map(empty, |jobs| jobs.first()).unwrap_err();
    /// jobs.push("build");
    /// let first = OwnedRwLockWriteGuard::try_downgrade_map(jobs, |jobs| jobs.first());
    /// assert_eq!(*first.unwrap(), "build");
    /// ```
    #[inline]
    pub fn try_downgrade_map<
        F,
        #[cfg(not(herdless_strict_map))] V: ?Sized,
        #[cfg(herdless_strict_map)] V: ?Sized + 'static,
    >(
        this: Self,
        f: F,
    ) -> Result<OwnedRwLockReadGuard<T, V>, Self>
    where
        F: FnOnce(&T) -> Option<&V>,
    {
        Ref::try_downgrade_map(this.0, f)
            .map(OwnedRwLockReadGuard::new)
            .map_err(Self)
    }

    /// Like [`downgrade`](Self::downgrade), but keeps the right to upgrade.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let reader = OwnedRwLockWriteGuard::downgrade_to_upgradable(lock.clone().write_owned().wait());
    /// assert!(lock.try_read().is_ok());
    /// assert!(lock.try_upgradable_read().is_err());
    /// ```
    #[inline]
    pub fn downgrade_to_upgradable(this: Self) -> OwnedRwLockUpgradableReadGuard<T> {
        OwnedRwLockUpgradableReadGuard(this.0.downgrade_to_upgradable())
    }

    /// The lock that the guard keeps alive.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let guard = lock.clone().write_owned().wait();
    /// assert!(Arc::ptr_eq(OwnedRwLockWriteGuard::rwlock(&guard), &lock));
    /// ```
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        this.0.owner()
    }
}
