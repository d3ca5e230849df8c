//! The raw reader-writer lock.
//!
//! Every `unsafe` method here has the same contract: the state that it is given is this lock's.

use std::fmt;
use std::time::{Duration, Instant};

use super::state::{ExclusiveState, SharedState, UpgradableState};
use crate::guard::Lock;
use crate::options::Options;
use crate::raw::RwCore;
use crate::request::UpgradeRequest;
use crate::rwlock::RwLock;
use crate::wait::{Sleep, TracedRequest};

/// An [`RwLock`] without its value, for [`lock_api::RwLock`].
///
/// It has every policy and reader indicator, timeouts, upgrades and downgrades, and only blocks
/// threads. Guards may be sent to other threads. There is no fair unlock: the
/// [`Policy`](crate::Policy) decides who goes next.
///
/// # Examples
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

impl RawRwLock {
    /// Makes a raw lock with default options, as `lock_api`'s own `new` does.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RawRwLock;
    ///
    /// let lock = lock_api::RwLock::from_raw(RawRwLock::new(), 1);
    /// assert_eq!(*lock.read(), 1);
    /// ```
    #[track_caller]
    pub const fn new() -> Self {
        Self::with_options(Options::new())
    }

    /// Makes a raw lock as [`RwLock::with_options`] makes a lock.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Options, Policy, RawRwLock};
    ///
    /// const OPTIONS: Options = Options::new().policy(Policy::Barging);
    /// static HITS: lock_api::RwLock<RawRwLock, u64> =
    ///     lock_api::RwLock::from_raw(RawRwLock::with_options(OPTIONS), 0);
    /// assert_eq!(*HITS.read(), 0);
    /// ```
    #[track_caller]
    pub const fn with_options(options: Options) -> Self {
        Self(RwLock::with_options((), options))
    }

    #[inline]
    pub(super) fn core(&self) -> &RwCore {
        self.0.core()
    }
}

impl Default for RawRwLock {
    #[track_caller]
    fn default() -> Self {
        Self::new()
    }
}

/// Shows the lock's [`Snapshot`](crate::Snapshot).
impl fmt::Debug for RawRwLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RawRwLock({})", self.0.snapshot())
    }
}

/// The write, or else the upgradable read that the caller keeps.
type Attempt = Result<ExclusiveState, UpgradableState>;

impl RawRwLock {
    /// # Safety
    ///
    /// This lock returned `state`.
    #[track_caller]
    unsafe fn upgrade_within(&self, state: UpgradableState, sleep: Sleep) -> Attempt {
        // SAFETY: this lock returned `state`, so its core granted it.
        let upgraded = unsafe { state.attach(self.core()) }.upgrade_within(sleep);
        (upgraded.map(ExclusiveState::of)).map_err(UpgradableState::of)
    }
}

// SAFETY: each state is a detached `RawGuard` of its mode, so the core keeps out whom it must.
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
        // SAFETY: `lock_api` passes only a state that this lock returned.
        drop(unsafe { state.attach(self.core()) });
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
        // SAFETY: `lock_api` passes only a state that this lock returned.
        drop(unsafe { state.attach(self.core()) });
    }

    fn is_locked(&self) -> bool {
        self.core().counts().holders != 0
    }

    fn is_locked_exclusive(&self) -> bool {
        self.core().counts().exclusive
    }
}

// SAFETY: a timed wait returns a state only if the core has granted the lock.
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

// SAFETY: the core downgrades in one step, so no writer comes in between.
unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade(&self, state: ExclusiveState) -> SharedState {
        // SAFETY: `lock_api` passes only a state that this lock returned.
        SharedState::of(unsafe { state.attach(self.core()) }.downgrade())
    }
}

// SAFETY: the core admits one upgradable reader, and upgrades it only once it is alone.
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
        // SAFETY: `lock_api` passes only a state that this lock returned.
        drop(unsafe { state.attach(self.core()) });
    }

    #[track_caller]
    unsafe fn upgrade(&self, state: UpgradableState) -> ExclusiveState {
        // SAFETY: `lock_api` passes only a state that this lock returned.
        let upgrading = UpgradeRequest(unsafe { state.attach(self.core()) });
        ExclusiveState::of(TracedRequest::new(upgrading).wait(Sleep::Parked))
    }

    #[track_caller]
    unsafe fn try_upgrade(&self, state: UpgradableState) -> Attempt {
        // SAFETY: `lock_api` passes only a state that this lock returned.
        let upgraded = unsafe { state.attach(self.core()) }.try_upgrade();
        (upgraded.map(ExclusiveState::of)).map_err(UpgradableState::of)
    }
}

// SAFETY: the core downgrades in one step, so no writer comes in between.
unsafe impl lock_api::RawRwLockUpgradeDowngrade for RawRwLock {
    #[inline]
    unsafe fn downgrade_upgradable(&self, state: UpgradableState) -> SharedState {
        // SAFETY: `lock_api` passes only a state that this lock returned.
        SharedState::of(unsafe { state.attach(self.core()) }.downgrade())
    }

    #[inline]
    unsafe fn downgrade_to_upgradable(&self, state: ExclusiveState) -> UpgradableState {
        // SAFETY: `lock_api` passes only a state that this lock returned.
        UpgradableState::of(unsafe { state.attach(self.core()) }.downgrade_to_upgradable())
    }
}

// SAFETY: a wait that times out returns no new state, and gives back the one that it was given.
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
        // SAFETY: `lock_api` passes only a state that this lock returned.
        unsafe { self.upgrade_within(state, Sleep::ParkedFor(timeout)) }
    }

    #[track_caller]
    unsafe fn try_upgrade_until(&self, state: UpgradableState, deadline: Instant) -> Attempt {
        // SAFETY: `lock_api` passes only a state that this lock returned.
        unsafe { self.upgrade_within(state, Sleep::ParkedUntil(deadline)) }
    }
}
