//! The raw reader-writer lock.
//!
//! Every `unsafe` method here has the same contract: the state that it is given is this lock's.

use std::time::{Duration, Instant};

use super::state::{ExclusiveState, SharedState, UpgradableState};
use crate::RwLock;
use crate::request::UpgradeRequest;
use crate::wait::{Sleep, TracedRequest};

/// An [`RwLock`] without its value, for [`lock_api::RwLock`].
///
/// It has every policy and reader indicator, timeouts, upgrades and downgrades, and only blocks
/// threads. Guards may be sent to other threads. There is no fair unlock: the
/// [`Policy`](crate::Policy) decides who goes next.
///
/// ```
/// use lock_api::RwLockUpgradableReadGuard;
///
/// type RwLock<T> = lock_api::RwLock<herdless::RawRwLock, T>;
///
/// static ROUTES: RwLock<Vec<&str>> = RwLock::new(Vec::new());
///
/// let routes = ROUTES.upgradable_read();
/// if routes.is_empty() {
///     RwLockUpgradableReadGuard::upgrade(routes).push("/");
/// }
/// assert_eq!(*ROUTES.read(), ["/"]);
/// ```
pub struct RawRwLock(RwLock<()>);

super::raw_lock!(RawRwLock(RwLock));

/// The write, or else the upgradable read that the caller keeps.
type Attempt = Result<ExclusiveState, UpgradableState>;

impl RawRwLock {
    /// # Safety
    ///
    /// See the module.
    #[track_caller]
    unsafe fn upgrade_within(&self, state: UpgradableState, sleep: Sleep) -> Attempt {
        // SAFETY: the caller's promise.
        let upgraded = unsafe { state.hold(self.core()) }.upgrade_within(sleep);
        (upgraded.map(ExclusiveState::of)).map_err(UpgradableState::of)
    }
}

// SAFETY: each state is a hold of its mode on the core; see the parent module for unwinding.
unsafe impl lock_api::RawRwLock for RawRwLock {
    const INIT: Self = Self::new();

    type SharedGuard = SharedState;
    type ExclusiveGuard = ExclusiveState;

    #[inline]
    #[track_caller]
    fn lock_shared(&self) -> SharedState {
        SharedState::wait(self.core())
    }

    #[inline]
    #[track_caller]
    fn try_lock_shared(&self) -> Option<SharedState> {
        SharedState::try_acquire(self.core())
    }

    #[inline]
    unsafe fn unlock_shared(&self, state: SharedState) {
        // SAFETY: the caller's promise.
        drop(unsafe { state.hold(self.core()) });
    }

    #[inline]
    #[track_caller]
    fn lock_exclusive(&self) -> ExclusiveState {
        ExclusiveState::wait(self.core())
    }

    #[inline]
    #[track_caller]
    fn try_lock_exclusive(&self) -> Option<ExclusiveState> {
        ExclusiveState::try_acquire(self.core())
    }

    #[inline]
    unsafe fn unlock_exclusive(&self, state: ExclusiveState) {
        // SAFETY: the caller's promise.
        drop(unsafe { state.hold(self.core()) });
    }

    fn is_locked(&self) -> bool {
        self.core().counts().holders != 0
    }

    fn is_locked_exclusive(&self) -> bool {
        self.core().counts().exclusive
    }
}

// SAFETY: as for `RawRwLock`.
unsafe impl lock_api::RawRwLockTimed for RawRwLock {
    type Duration = Duration;
    type Instant = Instant;

    #[track_caller]
    fn try_lock_shared_for(&self, timeout: Duration) -> Option<SharedState> {
        SharedState::wait_for(self.core(), Sleep::ParkedFor(timeout))
    }

    #[track_caller]
    fn try_lock_shared_until(&self, deadline: Instant) -> Option<SharedState> {
        SharedState::wait_for(self.core(), Sleep::ParkedUntil(deadline))
    }

    #[track_caller]
    fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<ExclusiveState> {
        ExclusiveState::wait_for(self.core(), Sleep::ParkedFor(timeout))
    }

    #[track_caller]
    fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<ExclusiveState> {
        ExclusiveState::wait_for(self.core(), Sleep::ParkedUntil(deadline))
    }
}

// SAFETY: as for `RawRwLock`.
unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade(&self, state: ExclusiveState) -> SharedState {
        // SAFETY: the caller's promise.
        SharedState::of(unsafe { state.hold(self.core()) }.downgrade())
    }
}

// SAFETY: as for `RawRwLock`.
unsafe impl lock_api::RawRwLockUpgrade for RawRwLock {
    type UpgradableGuard = UpgradableState;

    #[inline]
    #[track_caller]
    fn lock_upgradable(&self) -> UpgradableState {
        UpgradableState::wait(self.core())
    }

    #[inline]
    #[track_caller]
    fn try_lock_upgradable(&self) -> Option<UpgradableState> {
        UpgradableState::try_acquire(self.core())
    }

    #[inline]
    unsafe fn unlock_upgradable(&self, state: UpgradableState) {
        // SAFETY: the caller's promise.
        drop(unsafe { state.hold(self.core()) });
    }

    #[track_caller]
    unsafe fn upgrade(&self, state: UpgradableState) -> ExclusiveState {
        // SAFETY: the caller's promise.
        let upgrading = UpgradeRequest(unsafe { state.hold(self.core()) });
        ExclusiveState::of(TracedRequest::new(upgrading).wait(Sleep::Parked))
    }

    #[track_caller]
    unsafe fn try_upgrade(&self, state: UpgradableState) -> Attempt {
        // SAFETY: the caller's promise.
        let upgraded = unsafe { state.hold(self.core()) }.try_upgrade();
        (upgraded.map(ExclusiveState::of)).map_err(UpgradableState::of)
    }
}

// SAFETY: as for `RawRwLock`.
unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade_upgradable(&self, state: UpgradableState) -> SharedState {
        // SAFETY: the caller's promise.
        SharedState::of(unsafe { state.hold(self.core()) }.downgrade())
    }

    #[inline]
    unsafe fn downgrade_to_upgradable(&self, state: ExclusiveState) -> UpgradableState {
        // SAFETY: the caller's promise.
        UpgradableState::of(unsafe { state.hold(self.core()) }.downgrade_to_upgradable())
    }
}

// SAFETY: as for `RawRwLock`.
unsafe impl lock_api::RawRwLockUpgradeTimed for RawRwLock {
    #[track_caller]
    fn try_lock_upgradable_for(&self, timeout: Duration) -> Option<UpgradableState> {
        UpgradableState::wait_for(self.core(), Sleep::ParkedFor(timeout))
    }

    #[track_caller]
    fn try_lock_upgradable_until(&self, deadline: Instant) -> Option<UpgradableState> {
        UpgradableState::wait_for(self.core(), Sleep::ParkedUntil(deadline))
    }

    #[track_caller]
    unsafe fn try_upgrade_for(&self, state: UpgradableState, timeout: Duration) -> Attempt {
        // SAFETY: the caller's promise.
        unsafe { self.upgrade_within(state, Sleep::ParkedFor(timeout)) }
    }

    #[track_caller]
    unsafe fn try_upgrade_until(&self, state: UpgradableState, deadline: Instant) -> Attempt {
        // SAFETY: the caller's promise.
        unsafe { self.upgrade_within(state, Sleep::ParkedUntil(deadline)) }
    }
}
