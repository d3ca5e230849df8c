//! The raw mutex.

use std::fmt;
use std::time::{Duration, Instant};

use super::state::ExclusiveState;
use crate::guard::Lock;
use crate::mutex::Mutex;
use crate::options::Options;
use crate::raw::RwCore;
use crate::wait::Sleep;

/// A [`Mutex`] without its value, for [`lock_api::Mutex`].
///
/// It only blocks threads. Guards may be sent to other threads. There is no fair unlock: the
/// [`Policy`](crate::Policy) decides who goes next.
///
/// # Examples
///
/// ```
/// use std::time::Duration;
///
/// type Mutex<T> = lock_api::Mutex<herdless::RawMutex, T>;
///
/// static LOG: Mutex<Vec<&str>> = Mutex::new(Vec::new());
///
/// let mut log = LOG.lock();
/// log.push("started");
/// assert!(LOG.try_lock_for(Duration::from_millis(1)).is_none());
/// ```
pub struct RawMutex(Mutex<()>);

impl RawMutex {
    /// Makes a raw lock with default options, as `lock_api`'s own `new` does.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::RawMutex;
    ///
    /// let lock = lock_api::Mutex::from_raw(RawMutex::new(), 1);
    /// assert_eq!(*lock.lock(), 1);
    /// ```
    #[track_caller]
    pub const fn new() -> Self {
        Self::with_options(Options::new())
    }

    /// Makes a raw lock as [`Mutex::with_options`] makes a lock.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Options, Policy, RawMutex};
    ///
    /// const OPTIONS: Options = Options::new().policy(Policy::Barging);
    /// static HITS: lock_api::Mutex<RawMutex, u64> =
    ///     lock_api::Mutex::from_raw(RawMutex::with_options(OPTIONS), 0);
    /// assert_eq!(*HITS.lock(), 0);
    /// ```
    #[track_caller]
    pub const fn with_options(options: Options) -> Self {
        Self(Mutex::with_options((), options))
    }

    #[inline]
    pub(super) fn core(&self) -> &RwCore {
        self.0.core()
    }
}

impl Default for RawMutex {
    #[track_caller]
    fn default() -> Self {
        Self::new()
    }
}

/// Shows the lock's [`Snapshot`](crate::Snapshot).
impl fmt::Debug for RawMutex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RawMutex({})", self.0.snapshot())
    }
}

// SAFETY: each state is a detached `RawGuard` of its mode, so the core keeps out whom it must.
unsafe impl lock_api::RawMutex for RawMutex {
    const INIT: Self = Self::new();

    type Guard = ExclusiveState;

    #[inline]
    #[track_caller]
    fn lock(&self) -> ExclusiveState {
        ExclusiveState::wait(self.core())
    }

    #[inline]
    #[track_caller]
    fn try_lock(&self) -> Option<ExclusiveState> {
        ExclusiveState::try_acquire(self.core())
    }

    #[inline]
    unsafe fn unlock(&self, state: ExclusiveState) {
        // SAFETY: `lock_api` passes only a state that this lock returned.
        drop(unsafe { state.attach(self.core()) });
    }

    fn is_locked(&self) -> bool {
        self.core().counts().exclusive
    }
}

// SAFETY: a timed wait returns a state only if the core has granted the lock.
unsafe impl lock_api::RawMutexTimed for RawMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[track_caller]
    fn try_lock_for(&self, timeout: Duration) -> Option<ExclusiveState> {
        ExclusiveState::wait_for(self.core(), Sleep::ParkedFor(timeout))
    }

    #[track_caller]
    fn try_lock_until(&self, deadline: Instant) -> Option<ExclusiveState> {
        ExclusiveState::wait_for(self.core(), Sleep::ParkedUntil(deadline))
    }
}
