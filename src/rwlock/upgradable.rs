//! Upgradable read guards.

use std::sync::Arc;

use super::future::{Upgrade, UpgradeBorrowed, UpgradeOwned};
use super::{
    OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock, RwLockReadGuard, RwLockWriteGuard,
};
use crate::guard::{RawGuard, Ref, Upgradable, guard};
use crate::request::UpgradeRequest;

guard! {
    /// Shared access to the data of an [`RwLock`], with the sole right to upgrade to a write.
    ///
    /// ```
    /// # use herdless::{RwLock, RwLockUpgradableReadGuard};
    /// let cache = RwLock::new(None);
    /// let entry = cache.upgradable_read_blocking();
    /// if entry.is_none() {
    ///     *RwLockUpgradableReadGuard::upgrade_blocking(entry) = Some(7);
    /// }
    /// ```
    RwLockUpgradableReadGuard<'a, T>(RawGuard<&'a RwLock<T>, Upgradable>) => &[T]
}

guard! {
    /// An [`RwLockUpgradableReadGuard`] that keeps its lock alive through an [`Arc`].
    ///
    /// ```
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// assert_eq!(*lock.upgradable_read_owned().wait(), 1);
    /// ```
    OwnedRwLockUpgradableReadGuard<T>(RawGuard<Arc<RwLock<T>>, Upgradable>) => &[T]
}

/// What the borrowed and the owned upgradable guard can become.
macro_rules! conversions {
    ($Guard:ident<$($life:lifetime,)? T> => $Upgrade:ident, $Write:ident, $Read:ident; $take:literal) => {
        /// Waits for the other readers to leave, then writes. No other write comes in between.
        ///
        /// The upgrade goes ahead of every waiting writer, and stops new readers where a waiting
        /// writer would. It deadlocks if the caller also has a plain read guard.
        ///
        /// # Cancel safety
        ///
        /// Dropping the future releases the lock. [`upgrade_borrowed`](Self::upgrade_borrowed)
        /// keeps it.
        ///
        /// ```
        #[doc = conversions!(@setup $take)]
        /// # futures::executor::block_on(async {
        #[doc = concat!("*", stringify!($Guard), "::upgrade(guard).await += 1;")]
        /// # });
        /// assert_eq!(*lock.read_blocking(), 2);
        /// ```
        #[inline]
        #[track_caller]
        pub fn upgrade(this: Self) -> $Upgrade<$($life,)? T> {
            $Upgrade::new(UpgradeRequest(this.0))
        }

        /// [`upgrade`](Self::upgrade) for a thread.
        ///
        /// ```
        #[doc = conversions!(@setup $take)]
        #[doc = concat!("*", stringify!($Guard), "::upgrade_blocking(guard) += 1;")]
        /// assert_eq!(*lock.read_blocking(), 2);
        /// ```
        #[inline]
        #[track_caller]
        pub fn upgrade_blocking(this: Self) -> $Write<$($life,)? T> {
            Self::upgrade(this).wait()
        }

        /// Upgrades if there is no other reader, and gives the guard back otherwise.
        ///
        /// ```
        #[doc = conversions!(@setup $take)]
        /// let other = lock.read_blocking();
        #[doc = concat!("assert!(", stringify!($Guard), "::try_upgrade(guard).is_err());")]
        /// ```
        #[inline]
        #[track_caller]
        pub fn try_upgrade(this: Self) -> Result<$Write<$($life,)? T>, Self> {
            this.0.try_upgrade().map($Write).map_err(Self)
        }

        /// Like [`upgrade`](Self::upgrade), but only borrows the guard. When the write guard is
        /// dropped, the caller is an upgradable reader again.
        ///
        /// # Cancel safety
        ///
        /// If the future is dropped or times out, the caller keeps its guard, and the readers
        /// that the upgrade held back enter.
        ///
        /// ```
        #[doc = conversions!(@setup $take)]
        /// # let mut guard = guard;
        #[doc = concat!("*", stringify!($Guard), "::upgrade_borrowed(&mut guard).wait() += 1;")]
        /// assert_eq!(*guard, 2);
        /// ```
        #[inline]
        #[track_caller]
        pub fn upgrade_borrowed(this: &mut Self) -> UpgradeBorrowed<'_, T> {
            UpgradeBorrowed::new(this.0.lend())
        }

        /// Gives up the right to upgrade, and keeps reading.
        ///
        /// ```
        #[doc = conversions!(@setup $take)]
        #[doc = concat!("let reader = ", stringify!($Guard), "::downgrade(guard);")]
        /// assert!(lock.try_upgradable_read().is_ok());
        /// ```
        #[inline]
        pub fn downgrade(this: Self) -> $Read<$($life,)? T> {
            $Read(Ref::whole(this.0.downgrade()))
        }
    };
    (@setup $take:literal) => {
        concat!(
            "# use herdless::*;\nlet lock = std::sync::Arc::new(RwLock::new(1));\nlet guard = ",
            $take,
            ";"
        )
    };
}

impl<'a, T: ?Sized> RwLockUpgradableReadGuard<'a, T> {
    conversions! {
        RwLockUpgradableReadGuard<'a, T> => Upgrade, RwLockWriteGuard, RwLockReadGuard;
        "lock.upgradable_read_blocking()"
    }
}

impl<T: ?Sized> OwnedRwLockUpgradableReadGuard<T> {
    conversions! {
        OwnedRwLockUpgradableReadGuard<T> => UpgradeOwned, OwnedRwLockWriteGuard,
        OwnedRwLockReadGuard;
        "lock.clone().upgradable_read_owned().wait()"
    }

    super::rwlock_of!(
        OwnedRwLockUpgradableReadGuard,
        "lock.clone().upgradable_read_owned().wait()"
    );
}
