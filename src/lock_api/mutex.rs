//! The raw mutex.

use std::time::{Duration, Instant};

use super::state::ExclusiveState;
use crate::Mutex;
use crate::wait::Sleep;

/// A [`Mutex`] without its value, for [`lock_api::Mutex`].
///
/// It only blocks threads. Guards may be sent to other threads. There is no fair unlock: the
/// [`Policy`](crate::Policy) decides who goes next.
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

super::raw_lock!(RawMutex(Mutex));

// SAFETY: each state is an exclusive hold on the core; see the parent module for unwinding.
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
        // SAFETY: the caller promises that the state is this lock's.
        drop(unsafe { state.hold(self.core()) });
    }

    fn is_locked(&self) -> bool {
        self.core().counts().exclusive
    }
}

// SAFETY: as for `RawMutex`.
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
