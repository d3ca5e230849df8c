//! Write guards.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::{
    OwnedRwLockReadGuard, OwnedRwLockUpgradableReadGuard, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard,
};
use crate::guard::{Exclusive, Mut, RawGuard, Ref, guard, maps};
use crate::raw::RwCore;

guard! {
    /// Exclusive access to the data of an [`RwLock`], until it is dropped.
    ///
    /// ```
    /// let lock = herdless::RwLock::new(1);
    /// *lock.write_blocking() += 1;
    /// assert_eq!(lock.into_inner(), 2);
    /// ```
    RwLockWriteGuard<'a, T>(RawGuard<&'a RwLock<T>, Exclusive>) => &mut [T]
}

guard! {
    /// An [`RwLockWriteGuard`] that keeps its lock alive through an [`Arc`].
    ///
    /// ```
    /// let lock = std::sync::Arc::new(herdless::RwLock::new(1));
    /// let mut guard = lock.clone().write_owned().wait();
    /// std::thread::spawn(move || *guard += 1);
    /// assert_eq!(*lock.read_blocking(), 2);
    /// ```
    OwnedRwLockWriteGuard<T>(RawGuard<Arc<RwLock<T>>, Exclusive>) => &mut [T]
}

guard! {
    /// Exclusive access to a part of the data of an [`RwLock`]. It cannot be downgraded.
    ///
    /// ```
    /// # use herdless::{RwLock, RwLockWriteGuard};
    /// let lock = RwLock::new((1, 2));
    /// *RwLockWriteGuard::map(lock.write_blocking(), |pair| &mut pair.0) = 3;
    /// assert_eq!(lock.into_inner(), (3, 2));
    /// ```
    RwLockMappedWriteGuard<'a, T>(Mut<&'a RwCore, T>) => &mut [T]
}

guard! {
    /// An [`RwLockMappedWriteGuard`] that keeps its lock alive through an [`Arc`].
    ///
    /// ```
    /// # use herdless::{OwnedRwLockWriteGuard, RwLock};
    /// let guard = std::sync::Arc::new(RwLock::new((1, 2))).write_owned().wait();
    /// assert_eq!(*OwnedRwLockWriteGuard::map(guard, |pair| &mut pair.0), 1);
    /// ```
    OwnedRwLockMappedWriteGuard<T, U = T>(Mut<Arc<RwLock<T>>, U>) => &mut [U]
}

// As tokio's is. A shared guard gives only a `&T`, though it points at the whole lock.
impl<T: ?Sized + RefUnwindSafe> RefUnwindSafe for RwLockWriteGuard<'_, T> {}

// SAFETY: the guard is a `&mut T`, and any thread may release a hold. The bounds are tokio's.
unsafe impl<T: ?Sized + Send + Sync> Send for RwLockMappedWriteGuard<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLockMappedWriteGuard<'_, T> {}
// SAFETY: the guard is a `&mut U` and an `Arc<RwLock<T>>`.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Send
    for OwnedRwLockMappedWriteGuard<T, U>
{
}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Sync
    for OwnedRwLockMappedWriteGuard<T, U>
{
}

/// What the borrowed and the owned write guard can become.
macro_rules! conversions {
    ($Guard:ident => $Mapped:ident, $Read:ident, $Upgradable:ident<$($life:lifetime,)? T>, $Owner:tt; $setup:literal) => {
        maps! {
            /// Narrows the guard to a part of its data.
            $Guard::{map, try_map}[F, V: ?Sized](&mut [T]) -> $Mapped<$Owner, V> = Mut::try_map;
            $setup
        }

        maps! {
            /// Narrows the guard to a part of its data, then [downgrades](Self::downgrade) it.
            $Guard::{downgrade_map, try_downgrade_map}[F, V: ?Sized](&[T])
            -> $Read<$Owner, V> = Ref::try_downgrade_map;
            $setup
        }

        /// Turns the guard into a mapped guard for the whole of its data.
        ///
        /// ```
        #[doc = concat!("# use herdless::*;\n# use std::sync::Arc;\n", $setup)]
        #[doc = concat!("assert_eq!(*", stringify!($Guard), "::into_mapped(guard), [1, 2]);")]
        /// ```
        #[inline]
        pub fn into_mapped(this: Self) -> $Mapped<$($life,)? T> {
            $Mapped(Mut::whole(this.0))
        }

        /// Ends the write and keeps reading, with no other write in between. Waiting readers
        /// enter if the [`Policy`](crate::Policy) lets them when a write ends.
        ///
        /// ```
        #[doc = concat!("# use herdless::*;\n# use std::sync::Arc;\n", $setup)]
        /// let reader = guard.downgrade();
        /// assert_eq!(*reader, *lock.read_blocking());
        /// ```
        #[inline]
        pub fn downgrade(self) -> $Read<$($life,)? T> {
            $Read(Ref::whole(self.0.downgrade()))
        }

        /// Like [`downgrade`](Self::downgrade), but keeps the right to upgrade.
        ///
        /// ```
        #[doc = concat!("# use herdless::*;\n# use std::sync::Arc;\n", $setup)]
        #[doc = concat!("let reader = ", stringify!($Guard), "::downgrade_to_upgradable(guard);")]
        /// assert!(lock.try_read().is_ok() && lock.try_upgradable_read().is_err());
        /// ```
        #[inline]
        pub fn downgrade_to_upgradable(this: Self) -> $Upgradable<$($life,)? T> {
            $Upgradable(this.0.downgrade_to_upgradable())
        }
    };
}

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    conversions! {
        RwLockWriteGuard => RwLockMappedWriteGuard, RwLockReadGuard,
        RwLockUpgradableReadGuard<'a, T>, 'a;
        "let lock = RwLock::new([1, 2]);\nlet guard = lock.write_blocking();"
    }
}

impl<T: ?Sized> OwnedRwLockWriteGuard<T> {
    conversions! {
        OwnedRwLockWriteGuard => OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard,
        OwnedRwLockUpgradableReadGuard<T>, T;
        "let lock = Arc::new(RwLock::new([1, 2]));\nlet guard = lock.clone().write_owned().wait();"
    }

    super::rwlock_of!(OwnedRwLockWriteGuard, "lock.clone().write_owned().wait()");
}

impl<'a, T: ?Sized> RwLockMappedWriteGuard<'a, T> {
    maps! {
        /// Narrows the guard further.
        RwLockMappedWriteGuard::{map, try_map}[F, V: ?Sized](&mut [T])
        -> RwLockMappedWriteGuard<'a, V> = Mut::try_map;
        "let lock = RwLock::new([1, 2]);\n\
         let guard = RwLockWriteGuard::into_mapped(lock.write_blocking());"
    }
}

impl<T: ?Sized, U: ?Sized> OwnedRwLockMappedWriteGuard<T, U> {
    maps! {
        /// Narrows the guard further.
        OwnedRwLockMappedWriteGuard::{map, try_map}[F, V: ?Sized](&mut [U])
        -> OwnedRwLockMappedWriteGuard<T, V> = Mut::try_map;
        "let guard = Arc::new(RwLock::new([1, 2])).write_owned().wait();\n\
         let guard = OwnedRwLockWriteGuard::into_mapped(guard);"
    }

    super::rwlock_of!(
        OwnedRwLockMappedWriteGuard,
        "OwnedRwLockWriteGuard::into_mapped(lock.clone().write_owned().wait())"
    );
}
