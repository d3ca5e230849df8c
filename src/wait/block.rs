//! Waiting on a thread: parked, or spinning.

use std::pin::{Pin, pin};
use std::time::{Duration, Instant};

use super::acquire::Acquire;
use super::{Request, TracedRequest};
use crate::raw::{BlockedThread, ClosureDeadline, Node, Outcome, RawLock, Wakeup};
use crate::sys::park::Parker;
use crate::sys::{self, HAS_CLOCK, HAS_THREADS};

/// How a thread passes the time.
#[derive(Clone, Copy)]
pub(crate) enum Sleep {
    Parked,
    ParkedFor(Duration),
    ParkedUntil(Instant),
    Never,
}

impl Sleep {
    fn deadline(self) -> Option<Instant> {
        match self {
            Self::Parked | Self::Never => None,
            // A time too far off to name never comes.
            Self::ParkedFor(timeout) => sys::now()?.checked_add(timeout),
            Self::ParkedUntil(deadline) => Some(deadline),
        }
    }

    #[track_caller]
    fn assert_possible(self) {
        if !HAS_THREADS {
            panic!("cannot block: this target has no other thread to end the wait; use `.await`");
        }
        if !HAS_CLOCK && matches!(self, Self::ParkedFor(_)) {
            panic!("cannot block with a timeout: this target has no clock");
        }
    }

    /// Waits until `node` is woken. Returns `false` at the deadline.
    fn until_woken(self, node: &Node, parker: Parker, deadline: Option<Instant>) -> bool {
        loop {
            match (self, deadline.map(sys::time_until)) {
                (_, Some(None)) => return false,
                _ if node.is_woken() => return true,
                (Self::Never, _) => sys::yield_now(),
                (_, timeout) => node.park(parker, timeout.flatten()),
            }
        }
    }
}

/// Ends a request even if a waker panics, since its node points at the blocked thread's stack.
struct CancelOnDrop<'a, S: Request>(Pin<&'a mut Acquire<S>>);

impl<S: Request> Drop for CancelOnDrop<'_, S> {
    #[inline]
    fn drop(&mut self) {
        if !self.0.is_terminated() {
            drop(self.0.as_mut().cancel());
        }
    }
}

impl<S: Request> Acquire<S> {
    /// Waits on this thread. `None` means that the deadline passed.
    #[track_caller]
    pub(crate) fn block(self: Pin<&mut Self>, sleep: Sleep) -> Option<S::Output> {
        let deadline = sleep.deadline();
        let _limit = ClosureDeadline::set(deadline);
        let (request, waiter) = self.parts();
        if waiter.node().is_none() {
            if let Some(token) = request.spin_acquire() {
                // SAFETY: the lock has just granted this request.
                return Some(unsafe { self.finish(Outcome::Granted(token)) });
            }
        }
        let thread = BlockedThread {
            parker: Parker::new(),
            overdue_at: request.request.raw_lock().overdue_at(),
        };
        let mut this = CancelOnDrop(self);
        loop {
            // SAFETY: `this` is dropped before `thread`, and leaves no node in the lock.
            let wakeup = || unsafe { Wakeup::thread(&thread) };
            if let Some(outcome) = this.0.as_mut().advance(wakeup) {
                // SAFETY: it is the lock's answer to this request.
                return Some(unsafe { this.0.as_mut().finish(outcome) });
            }
            sleep.assert_possible();
            let (request, waiter) = this.0.parts();
            let node = waiter
                .node()
                .expect("a request without an outcome is queued");
            request.trace.blocking();
            if !sleep.until_woken(node, thread.parker, deadline) {
                return this.0.as_mut().cancel();
            }
        }
    }
}

impl<S: Request> TracedRequest<S> {
    /// Acquires if one cheap try is enough.
    #[inline(always)]
    pub(crate) fn try_finish(self) -> Result<S::Output, Self> {
        match self.try_acquire_fast() {
            // SAFETY: the lock has just granted this request.
            Some(token) => Ok(unsafe { self.finish(Outcome::Granted(token)) }),
            None => Err(self),
        }
    }

    /// Acquires on this thread. `None` means that the deadline passed.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn wait_for(self, sleep: Sleep) -> Option<S::Output> {
        match self.try_finish() {
            Ok(output) => Some(output),
            Err(this) => this.block(sleep),
        }
    }

    /// As `wait_for`, and the deadline also covers a release that `wrap` makes for a closure.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn wait_and<R>(self, sleep: Sleep, wrap: impl FnOnce(S::Output) -> R) -> Option<R> {
        let _limit = (self.request.closure()).map(|_| ClosureDeadline::set(sleep.deadline()));
        self.wait_for(sleep).map(wrap)
    }

    /// Acquires on this thread, with a `sleep` that has no deadline.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn wait(self, sleep: Sleep) -> S::Output {
        match self.try_finish() {
            Ok(output) => output,
            Err(this) => (this.block(sleep)).expect("a wait without a deadline timed out"),
        }
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn block(self, sleep: Sleep) -> Option<S::Output> {
        pin!(Acquire::new(self)).block(sleep)
    }
}
