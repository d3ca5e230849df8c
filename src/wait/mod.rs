//! The one way to acquire anything: try, queue, wait, and finish or cancel.
//!
//! [`Acquire`] is that protocol as a future, `block` drives it from a thread, and `named` wraps it
//! in the public futures.

mod acquire;
mod block;
mod budget;
mod named;
mod waiter;

use std::ptr::NonNull;

pub(crate) use acquire::Acquire;
pub(crate) use block::Sleep;
pub(crate) use named::named_future;

use crate::raw::{Closure, Outcome, RawLock};
use crate::readers::ReadToken;
use crate::trace::AcquireTrace;

/// What a request asks of which lock, and what it makes of the outcome.
///
/// # Safety
///
/// `raw_lock` and `access` return the same each time, and the lock stays in place while `self`
/// lives. A closure is part of `self`, which is then not `Unpin`. It may be run by any thread that
/// holds the lock with `access`.
pub(crate) unsafe trait Request {
    type RawLock: RawLock;
    /// Dropping it gives back what was granted.
    type Output;

    fn raw_lock(&self) -> &Self::RawLock;

    fn access(&self) -> <Self::RawLock as RawLock>::Access;

    /// What a releaser runs in place of granting the lock, if the request has to queue.
    #[inline]
    fn closure(&self) -> Option<NonNull<Closure>> {
        None
    }

    /// # Safety
    ///
    /// `outcome` is the lock's answer to this request, and is used only here.
    unsafe fn finish(self, outcome: Outcome, trace: AcquireTrace) -> Self::Output;
}

/// A request that has not been answered, and its record for diagnostics.
pub(crate) struct TracedRequest<S> {
    request: S,
    trace: AcquireTrace,
}

impl<S: Request> TracedRequest<S> {
    /// Notes the caller as the one who asks.
    #[inline]
    #[track_caller]
    pub(crate) fn new(request: S) -> Self {
        Self::traced(request, AcquireTrace::start())
    }

    #[inline]
    pub(crate) fn traced(request: S, trace: AcquireTrace) -> Self {
        Self { request, trace }
    }

    #[inline(always)]
    fn try_acquire_fast(&self) -> Option<ReadToken> {
        (self.request.raw_lock()).try_acquire_fast(self.request.access())
    }

    #[inline]
    fn spin_acquire(&self) -> Option<ReadToken> {
        self.request.raw_lock().spin_acquire(self.request.access())
    }

    /// # Safety
    ///
    /// As for [`Request::finish`].
    #[inline]
    unsafe fn finish(self, outcome: Outcome) -> S::Output {
        // SAFETY: the two methods have the same contract.
        unsafe { self.request.finish(outcome, self.trace) }
    }
}
