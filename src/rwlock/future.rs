//! The futures of an `RwLock`.

use std::sync::Arc;

use super::{
    OwnedRwLockReadGuard, OwnedRwLockUpgradableReadGuard, OwnedRwLockWriteGuard, RwLock,
    RwLockMappedWriteGuard, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard,
};
use crate::guard::{Exclusive, Mut, RawGuard, Ref, Shared, Upgradable, Upgraded};
use crate::request::{LockRequest, UpgradeRequest};
use crate::wait::named_future;

named_future! {
    /// The future of [`RwLock::read`].
    Read<'a, T>(LockRequest<&'a RwLock<T>, Shared>) -> RwLockReadGuard<'a, T>
        = |hold| RwLockReadGuard(Ref::whole(hold));
    "let lock = herdless::RwLock::new(1);", "lock.read()"
}

named_future! {
    /// The future of [`RwLock::read_owned`].
    ReadOwned<T>(LockRequest<Arc<RwLock<T>>, Shared>) -> OwnedRwLockReadGuard<T>
        = |hold| OwnedRwLockReadGuard(Ref::whole(hold));
    "let lock = std::sync::Arc::new(herdless::RwLock::new(1));", "lock.read_owned()"
}

named_future! {
    /// The future of [`RwLock::write`].
    Write<'a, T>(LockRequest<&'a RwLock<T>, Exclusive>) -> RwLockWriteGuard<'a, T> = RwLockWriteGuard;
    "let lock = herdless::RwLock::new(1);", "lock.write()"
}

named_future! {
    /// The future of [`RwLock::write_owned`].
    WriteOwned<T>(LockRequest<Arc<RwLock<T>>, Exclusive>) -> OwnedRwLockWriteGuard<T>
        = OwnedRwLockWriteGuard;
    "let lock = std::sync::Arc::new(herdless::RwLock::new(1));", "lock.write_owned()"
}

named_future! {
    /// The future of [`RwLock::upgradable_read`].
    UpgradableRead<'a, T>(LockRequest<&'a RwLock<T>, Upgradable>) -> RwLockUpgradableReadGuard<'a, T>
        = RwLockUpgradableReadGuard;
    "let lock = herdless::RwLock::new(1);", "lock.upgradable_read()"
}

named_future! {
    /// The future of [`RwLock::upgradable_read_owned`].
    UpgradableReadOwned<T>(LockRequest<Arc<RwLock<T>>, Upgradable>) -> OwnedRwLockUpgradableReadGuard<T>
        = OwnedRwLockUpgradableReadGuard;
    "let lock = std::sync::Arc::new(herdless::RwLock::new(1));", "lock.upgradable_read_owned()"
}

named_future! {
    /// The future of [`RwLockUpgradableReadGuard::upgrade`].
    Upgrade<'a, T>(UpgradeRequest<&'a RwLock<T>>) -> RwLockWriteGuard<'a, T> = RwLockWriteGuard;
    "# use herdless::{RwLock, RwLockUpgradableReadGuard};\n\
     let lock = RwLock::new(1);\n\
     let guard = lock.upgradable_read_blocking();",
    "RwLockUpgradableReadGuard::upgrade(guard)"
}

named_future! {
    /// The future of [`OwnedRwLockUpgradableReadGuard::upgrade`].
    UpgradeOwned<T>(UpgradeRequest<Arc<RwLock<T>>>) -> OwnedRwLockWriteGuard<T> = OwnedRwLockWriteGuard;
    "# use herdless::{OwnedRwLockUpgradableReadGuard, RwLock};\n\
     let guard = std::sync::Arc::new(RwLock::new(1)).upgradable_read_owned().wait();",
    "OwnedRwLockUpgradableReadGuard::upgrade(guard)"
}

named_future! {
    /// The future of [`RwLockUpgradableReadGuard::upgrade_borrowed`] and its owned twin.
    UpgradeBorrowed<'a, T>(LockRequest<&'a RwLock<T>, Upgraded>) -> RwLockMappedWriteGuard<'a, T>
        = |hold| RwLockMappedWriteGuard(Mut::whole(RawGuard::into_exclusive(hold)));
    "# use herdless::{RwLock, RwLockUpgradableReadGuard};\n\
     let lock = RwLock::new(1);\n\
     let mut guard = lock.upgradable_read_blocking();",
    "RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard)"
}
