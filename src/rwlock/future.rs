//! The futures of an `RwLock`.

use std::sync::Arc;

use super::RwLock;
use super::mapped_write::RwLockMappedWriteGuard;
use super::read::{OwnedRwLockReadGuard, RwLockReadGuard};
use super::upgradable::{OwnedRwLockUpgradableReadGuard, RwLockUpgradableReadGuard};
use super::write::{OwnedRwLockWriteGuard, RwLockWriteGuard};
use crate::call::{Call, Called};
use crate::guard::{Exclusive, Mut, RawGuard, Ref, Shared, Upgradable, Upgraded};
use crate::request::{LockRequest, UpgradeRequest};
use crate::wait::{Acquire, named_future};

/// The future of [`RwLock::read`], which gives an [`RwLockReadGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct Read<'a, T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<&'a RwLock<T>, Shared>>,
}

named_future! {
    impl['a, T: ?Sized] Read<'a, T> {
        type Output = RwLockReadGuard<'a, T>;
        wrap = |raw| RwLockReadGuard(Ref::whole(raw));
    }
}

/// The future of [`RwLock::read_owned`], which gives an [`OwnedRwLockReadGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct ReadOwned<T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<Arc<RwLock<T>>, Shared>>,
}

named_future! {
    impl[T: ?Sized] ReadOwned<T> {
        type Output = OwnedRwLockReadGuard<T>;
        wrap = |raw| OwnedRwLockReadGuard::new(Ref::whole(raw));
    }
}

/// The future of [`RwLock::write`], which gives an [`RwLockWriteGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct Write<'a, T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<&'a RwLock<T>, Exclusive>>,
}

named_future! {
    impl['a, T: ?Sized] Write<'a, T> {
        type Output = RwLockWriteGuard<'a, T>;
        wrap = RwLockWriteGuard;
    }
}

/// The future of [`RwLock::write_owned`], which gives an [`OwnedRwLockWriteGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct WriteOwned<T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<Arc<RwLock<T>>, Exclusive>>,
}

named_future! {
    impl[T: ?Sized] WriteOwned<T> {
        type Output = OwnedRwLockWriteGuard<T>;
        wrap = OwnedRwLockWriteGuard;
    }
}

/// The future of [`RwLock::upgradable_read`], which gives an [`RwLockUpgradableReadGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct UpgradableRead<'a, T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<&'a RwLock<T>, Upgradable>>,
}

named_future! {
    impl['a, T: ?Sized] UpgradableRead<'a, T> {
        type Output = RwLockUpgradableReadGuard<'a, T>;
        wrap = RwLockUpgradableReadGuard;
    }
}

/// The future of [`RwLock::upgradable_read_owned`], which gives an
/// [`OwnedRwLockUpgradableReadGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it gives up
/// its place in the queue, or the lock if that was granted.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct UpgradableReadOwned<T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<Arc<RwLock<T>>, Upgradable>>,
}

named_future! {
    impl[T: ?Sized] UpgradableReadOwned<T> {
        type Output = OwnedRwLockUpgradableReadGuard<T>;
        wrap = OwnedRwLockUpgradableReadGuard;
    }
}

/// The future of [`RwLockUpgradableReadGuard::upgrade`], which gives an [`RwLockWriteGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). It owns the
/// upgradable guard, so dropping it releases the lock.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct Upgrade<'a, T: ?Sized> {
    pub(super) acquire: Acquire<UpgradeRequest<&'a RwLock<T>>>,
}

named_future! {
    impl['a, T: ?Sized] Upgrade<'a, T> {
        type Output = RwLockWriteGuard<'a, T>;
        wrap = RwLockWriteGuard;
    }
}

/// The future of [`OwnedRwLockUpgradableReadGuard::upgrade`], which gives an
/// [`OwnedRwLockWriteGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). It owns the
/// upgradable guard, so dropping it releases the lock.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct UpgradeOwned<T: ?Sized> {
    pub(super) acquire: Acquire<UpgradeRequest<Arc<RwLock<T>>>>,
}

named_future! {
    impl[T: ?Sized] UpgradeOwned<T> {
        type Output = OwnedRwLockWriteGuard<T>;
        wrap = OwnedRwLockWriteGuard;
    }
}

/// The future of [`RwLockUpgradableReadGuard::upgrade_borrowed`] and
/// [`OwnedRwLockUpgradableReadGuard::upgrade_borrowed`], which gives an [`RwLockMappedWriteGuard`].
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Dropping it leaves
/// the caller with its upgradable guard.
#[must_use = "nothing is acquired until the future is awaited or waited for"]
pub struct UpgradeBorrowed<'a, T: ?Sized> {
    pub(super) acquire: Acquire<LockRequest<&'a RwLock<T>, Upgraded>>,
}

named_future! {
    impl['a, T: ?Sized] UpgradeBorrowed<'a, T> {
        type Output = RwLockMappedWriteGuard<'a, T>;
        wrap = |raw| RwLockMappedWriteGuard(Mut::whole(RawGuard::into_exclusive(raw)));
    }
}

/// The future of [`RwLock::read_with`], which gives what the closure returns.
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Once it has been
/// dropped, its closure has run whole or will never run. If a timed wait returns `None`, it has
/// not run.
#[must_use = "the closure does not run unless the future is awaited or waited for"]
pub struct ReadWith<'a, T: ?Sized, F, R> {
    pub(super) acquire: Acquire<Call<'a, RwLock<T>, Shared, F, R>>,
}

named_future! {
    impl['a, T: ?Sized, F, R] ReadWith<'a, T, F, R> where [F: FnOnce(&T) -> R] {
        type Output = R;
        wrap = Called::into_result;
    }
}

/// The future of [`RwLock::write_with`], which gives what the closure returns.
///
/// Await it, or [wait for it on a thread](crate::future#waiting-on-a-thread). Once it has been
/// dropped, its closure has run whole or will never run. If a timed wait returns `None`, it has
/// not run.
#[must_use = "the closure does not run unless the future is awaited or waited for"]
pub struct WriteWith<'a, T: ?Sized, F, R> {
    pub(super) acquire: Acquire<Call<'a, RwLock<T>, Exclusive, F, R>>,
}

named_future! {
    impl['a, T: ?Sized, F, R] WriteWith<'a, T, F, R> where [F: FnOnce(&mut T) -> R] {
        type Output = R;
        wrap = Called::into_result;
    }
}
