//! Upgradable read guards.

use std::sync::Arc;

use super::RwLock;
use super::future::{Upgrade, UpgradeBorrowed, UpgradeOwned};
use super::read::{OwnedRwLockReadGuard, RwLockReadGuard};
use super::write::{OwnedRwLockWriteGuard, RwLockWriteGuard};
use crate::guard::{RawGuard, Ref, Upgradable, forward_ref};
use crate::request::UpgradeRequest;
use crate::wait::Acquire;

/// Shared access to the data of an [`RwLock`], with the sole right to upgrade to a write.
///
/// [`RwLock::upgradable_read`] makes one. What it has read is still true after the upgrade, so
/// there is no need to check again.
///
/// # Examples
///
/// ```
/// use herdless::{RwLock, RwLockUpgradableReadGuard};
/// use std::collections::HashMap;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let cache = RwLock::new(HashMap::new());
/// let entries = cache.upgradable_read().await;
/// if !entries.contains_key("/") {
///     // Plain readers carry on while the entry is made.
///     let body = "hello".to_uppercase();
///     RwLockUpgradableReadGuard::upgrade(entries).await.insert("/", body);
/// }
/// assert_eq!(cache.read().await["/"], "HELLO");
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct RwLockUpgradableReadGuard<'a, T: ?Sized + 'a>(
    pub(super) RawGuard<&'a RwLock<T>, Upgradable>,
);

forward_ref!(impl['a, T: ?Sized] RwLockUpgradableReadGuard<'a, T> => T);

impl<'a, T: ?Sized> RwLockUpgradableReadGuard<'a, T> {
    /// Waits for the other readers to leave, then writes. No other write comes in between.
    ///
    /// The upgrade goes ahead of every waiting writer, and stops new readers where a waiting writer
    /// would. It deadlocks if the caller also has a plain read guard.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future releases the lock. [`upgrade_borrowed`](Self::upgrade_borrowed) keeps
    /// it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockUpgradableReadGuard};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let reader = lock.clone().read_owned().await;
    /// tokio::spawn(async move { assert_eq!(*reader, 1) });
    ///
    /// let seen = lock.upgradable_read().await;
    /// let next = *seen + 1;
    /// // This waits for the task's read to end.
    /// *RwLockUpgradableReadGuard::upgrade(seen).await = next;
    /// assert_eq!(*lock.read().await, 2);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgrade(this: Self) -> Upgrade<'a, T> {
        let acquire = Acquire::from_request(UpgradeRequest(this.0));
        Upgrade { acquire }
    }

    /// [`upgrade`](Self::upgrade) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockUpgradableReadGuard};
    ///
    /// let lock = RwLock::new(None);
    /// let token = lock.upgradable_read().wait();
    /// if token.is_none() {
    ///     *RwLockUpgradableReadGuard::upgrade_blocking(token) = Some("fresh");
    /// }
    /// assert_eq!(*lock.read_blocking(), Some("fresh"));
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgrade_blocking(this: Self) -> RwLockWriteGuard<'a, T> {
        Self::upgrade(this).wait()
    }

    /// Upgrades if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Gives the guard back if there is another reader.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockUpgradableReadGuard};
    ///
    /// let lock = RwLock::new(1);
    /// let other = lock.read_blocking();
    /// let guard = lock.upgradable_read().wait();
    /// let guard = RwLockUpgradableReadGuard::try_upgrade(guard).unwrap_err();
    /// drop(other);
    /// assert!(RwLockUpgradableReadGuard::try_upgrade(guard).is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_upgrade(this: Self) -> Result<RwLockWriteGuard<'a, T>, Self> {
        this.0.try_upgrade().map(RwLockWriteGuard).map_err(Self)
    }

    /// Like [`upgrade`](Self::upgrade), but only borrows the guard. When the write guard is
    /// dropped, the caller is an upgradable reader again.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped or times out, the caller keeps its guard, and the readers that the
    /// upgrade held back enter.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockUpgradableReadGuard};
    /// use std::time::Duration;
    /// use tokio::time::timeout;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = RwLock::new(1);
    /// let slow_reader = lock.read().await;
    /// let mut guard = lock.upgradable_read().await;
    ///
    /// let upgrade = RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard);
    /// assert!(timeout(Duration::from_millis(1), upgrade).await.is_err());
    ///
    /// // The guard is still there for a second attempt.
    /// drop(slow_reader);
    /// *RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard).await += 1;
    /// assert_eq!(*guard, 2);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgrade_borrowed(this: &mut Self) -> UpgradeBorrowed<'_, T> {
        let acquire = Acquire::from_request(this.0.lend());
        UpgradeBorrowed { acquire }
    }

    /// Gives up the right to upgrade and keeps reading, so that another upgradable reader can
    /// enter.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockUpgradableReadGuard};
    ///
    /// let lock = RwLock::new(1);
    /// let guard = lock.upgradable_read().wait();
    /// assert!(lock.try_upgradable_read().is_err());
    /// let reader = RwLockUpgradableReadGuard::downgrade(guard);
    /// assert_eq!(*lock.try_upgradable_read().unwrap(), *reader);
    /// ```
    #[inline]
    pub fn downgrade(this: Self) -> RwLockReadGuard<'a, T> {
        RwLockReadGuard(Ref::whole(this.0.downgrade()))
    }
}

/// An [`RwLockUpgradableReadGuard`] that keeps its lock alive through an [`Arc`], and so has no
/// lifetime.
///
/// [`RwLock::upgradable_read_owned`] makes one.
///
/// # Examples
///
/// ```
/// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
/// use std::sync::Arc;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let lock = Arc::new(RwLock::new("stale"));
/// let seen = lock.clone().upgradable_read_owned().await;
/// let refresh = tokio::spawn(async move {
///     *OwnedRwLockUpgradableReadGuard::upgrade(seen).await = "fresh";
/// });
/// refresh.await.unwrap();
/// assert_eq!(*lock.read().await, "fresh");
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct OwnedRwLockUpgradableReadGuard<T: ?Sized>(
    pub(super) RawGuard<Arc<RwLock<T>>, Upgradable>,
);

forward_ref!(impl[T: ?Sized] OwnedRwLockUpgradableReadGuard<T> => T);

impl<T: ?Sized> OwnedRwLockUpgradableReadGuard<T> {
    /// Waits for the other readers to leave, then writes. No other write comes in between.
    ///
    /// The upgrade goes ahead of every waiting writer, and stops new readers where a waiting writer
    /// would. It deadlocks if the caller also has a plain read guard.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future releases the lock. [`upgrade_borrowed`](Self::upgrade_borrowed) keeps
    /// it.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let reader = lock.clone().read_owned().await;
    /// tokio::spawn(async move { assert_eq!(*reader, 1) });
    ///
    /// let seen = lock.clone().upgradable_read_owned().await;
    /// let next = *seen + 1;
    /// // This waits for the task's read to end.
    /// *OwnedRwLockUpgradableReadGuard::upgrade(seen).await = next;
    /// assert_eq!(*lock.read().await, 2);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgrade(this: Self) -> UpgradeOwned<T> {
        let acquire = Acquire::from_request(UpgradeRequest(this.0));
        UpgradeOwned { acquire }
    }

    /// [`upgrade`](Self::upgrade) for a thread: spins briefly, then parks.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(None));
    /// let token = lock.clone().upgradable_read_owned().wait();
    /// if token.is_none() {
    ///     *OwnedRwLockUpgradableReadGuard::upgrade_blocking(token) = Some("fresh");
    /// }
    /// assert_eq!(*lock.read_blocking(), Some("fresh"));
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgrade_blocking(this: Self) -> OwnedRwLockWriteGuard<T> {
        Self::upgrade(this).wait()
    }

    /// Upgrades if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Gives the guard back if there is another reader.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let other = lock.read_blocking();
    /// let guard = lock.clone().upgradable_read_owned().wait();
    /// let guard = OwnedRwLockUpgradableReadGuard::try_upgrade(guard).unwrap_err();
    /// drop(other);
    /// assert!(OwnedRwLockUpgradableReadGuard::try_upgrade(guard).is_ok());
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_upgrade(this: Self) -> Result<OwnedRwLockWriteGuard<T>, Self> {
        this.0
            .try_upgrade()
            .map(OwnedRwLockWriteGuard)
            .map_err(Self)
    }

    /// Like [`upgrade`](Self::upgrade), but only borrows the guard. When the write guard is
    /// dropped, the caller is an upgradable reader again.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped or times out, the caller keeps its guard, and the readers that the
    /// upgrade held back enter.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
    /// use std::sync::Arc;
    /// use std::time::Duration;
    /// use tokio::time::timeout;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(RwLock::new(1));
    /// let slow_reader = lock.read().await;
    /// let mut guard = lock.clone().upgradable_read_owned().await;
    ///
    /// let upgrade = OwnedRwLockUpgradableReadGuard::upgrade_borrowed(&mut guard);
    /// assert!(timeout(Duration::from_millis(1), upgrade).await.is_err());
    ///
    /// // The guard is still there for a second attempt.
    /// drop(slow_reader);
    /// *OwnedRwLockUpgradableReadGuard::upgrade_borrowed(&mut guard).await += 1;
    /// assert_eq!(*guard, 2);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn upgrade_borrowed(this: &mut Self) -> UpgradeBorrowed<'_, T> {
        let acquire = Acquire::from_request(this.0.lend());
        UpgradeBorrowed { acquire }
    }

    /// Gives up the right to upgrade and keeps reading, so that another upgradable reader can
    /// enter.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let guard = lock.clone().upgradable_read_owned().wait();
    /// assert!(lock.try_upgradable_read().is_err());
    /// let reader = OwnedRwLockUpgradableReadGuard::downgrade(guard);
    /// assert_eq!(*lock.try_upgradable_read().unwrap(), *reader);
    /// ```
    #[inline]
    pub fn downgrade(this: Self) -> OwnedRwLockReadGuard<T> {
        OwnedRwLockReadGuard::new(Ref::whole(this.0.downgrade()))
    }

    /// The lock that the guard keeps alive.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let guard = lock.clone().upgradable_read_owned().wait();
    /// assert!(Arc::ptr_eq(OwnedRwLockUpgradableReadGuard::rwlock(&guard), &lock));
    /// ```
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        this.0.owner()
    }
}
