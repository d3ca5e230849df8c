//! Waiting on a thread: parked, or spinning.

use std::pin::pin;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::{Acquire, Request, TracedRequest};
use crate::sys::{self, MODEL, Parker};

/// How often a thread looks at its own node, a pause apart, before it gives up the core.
const SPINS: u32 = if MODEL { 0 } else { 64 };
/// How often it then yields before it parks.
const YIELDS: u32 = if MODEL { 0 } else { 4 };

/// How a thread passes the time.
#[derive(Clone, Copy)]
pub(crate) enum Sleep {
    Parked,
    ParkedFor(Duration),
    ParkedUntil(Instant),
    Never,
}

pub(super) struct Sleeper<'a> {
    parker: Option<&'a Parker>,
    deadline: Option<Instant>,
}

impl Sleep {
    pub(super) fn run<R>(self, mut wait: impl FnMut(&Sleeper<'_>) -> R) -> R {
        let mut run = |parker: Option<&Parker>, deadline| wait(&Sleeper { parker, deadline });
        let deadline = match self {
            Self::Never => return run(None, None),
            Self::Parked => None,
            // A time too far off to name never comes.
            Self::ParkedFor(timeout) => Instant::now().checked_add(timeout),
            Self::ParkedUntil(deadline) => Some(deadline),
        };
        Parker::with(|parker| run(Some(parker), deadline))
    }
}

impl Sleeper<'_> {
    pub(super) fn waker(&self) -> &Waker {
        self.parker.map_or(Waker::noop(), Parker::waker)
    }

    /// Waits until `called`, which the waker announces. Returns `false` at the deadline.
    pub(super) fn until(&self, called: impl Fn() -> bool) -> bool {
        let mut looks = 0u32;
        while !called() {
            match self.parker {
                _ if looks < SPINS => sys::pause(1),
                // A yield can last a whole time slice, which a deadline cannot spare.
                Some(parker) if looks >= SPINS + YIELDS || self.deadline.is_some() => {
                    if !parker.park(self.deadline) {
                        return false;
                    }
                }
                _ => sys::yield_now(),
            }
            looks = looks.saturating_add(1);
        }
        true
    }
}

impl<S: Request> TracedRequest<S> {
    /// Acquires on this thread. `None` means that the deadline passed.
    #[inline(always)]
    pub(crate) fn wait_for(self, sleep: Sleep) -> Option<S::Output> {
        match self.enter() {
            // SAFETY: the gate has just answered this request.
            Some(mark) => Some(unsafe { self.finish(Some(mark)) }),
            None => self.block(sleep),
        }
    }

    /// Acquires on this thread, with a `sleep` that has no deadline.
    #[inline(always)]
    pub(crate) fn wait(self, sleep: Sleep) -> S::Output {
        match self.enter() {
            // SAFETY: the gate has just answered this request.
            Some(mark) => unsafe { self.finish(Some(mark)) },
            None => (self.block(sleep)).expect("a wait without a deadline timed out"),
        }
    }

    #[cold]
    #[inline(never)]
    fn block(self, sleep: Sleep) -> Option<S::Output> {
        pin!(Acquire::new(self)).block(sleep)
    }
}
