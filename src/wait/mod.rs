//! The one way to acquire anything: arrive, wait, and finish or cancel.
//!
//! [`Acquire`] is the protocol as a future, `block` drives it from a thread, and `named` wraps it
//! in the public futures.

mod acquire;
mod block;
mod budget;
mod named;
mod waiter;

pub(crate) use acquire::Acquire;
pub(crate) use block::Sleep;
pub(crate) use named::named_future;

use crate::raw::RawLock;
use crate::readers::ReadToken;
use crate::trace::{AcquireTrace, WaiterTrace};

/// How a request ended: with a hold, or refused.
pub(crate) type Verdict = Option<ReadToken>;

/// What a request asks of which gate, and what it makes of the answer.
///
/// # Safety
///
/// `gate` and `want` return the same each time, and the gate stays in place while `self` lives.
pub(crate) unsafe trait Request {
    type RawLock: RawLock;
    /// Dropping it gives back what was granted.
    type Output;

    fn gate(&self) -> &Self::RawLock;

    fn want(&self) -> <Self::RawLock as RawLock>::Access;

    /// # Safety
    ///
    /// `verdict` is the gate's answer to this request, and is used only here.
    unsafe fn finish(self, verdict: Verdict, trace: AcquireTrace) -> Self::Output;
}

/// A request that has not been answered.
pub(crate) struct TracedRequest<S> {
    source: S,
    trace: AcquireTrace,
}

impl<S: Request> TracedRequest<S> {
    /// Notes the caller as the one who asks.
    #[inline]
    #[track_caller]
    pub(crate) fn new(source: S) -> Self {
        Self::traced(source, AcquireTrace::start())
    }

    #[inline]
    pub(crate) fn traced(source: S, trace: AcquireTrace) -> Self {
        Self { source, trace }
    }

    #[inline]
    fn tag(&mut self) -> WaiterTrace {
        (self.source.gate()).trace_wait(self.source.want(), &mut self.trace)
    }

    #[inline(always)]
    fn enter(&self) -> Option<ReadToken> {
        self.source.gate().enter(self.source.want())
    }

    /// # Safety
    ///
    /// As for [`Request::finish`].
    #[inline]
    unsafe fn finish(self, verdict: Verdict) -> S::Output {
        // SAFETY: the caller's promise.
        unsafe { self.source.finish(verdict, self.trace) }
    }
}
