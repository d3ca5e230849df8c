//! A request as a future.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::waiter::{Waiter, WaiterParts};
use super::{Request, TracedRequest, budget};
use crate::raw::{Outcome, RawLock, Wakeup};
use crate::readers::ReadToken;

pin_project_lite::pin_project! {
    #[project = Parts]
    pub(crate) struct Acquire<S: Request> {
        // `None` once the request is over. While it is queued it is not moved, since a releaser
        // may be running its closure.
        request: Option<TracedRequest<S>>,
        #[pin]
        waiter: Waiter,
    }

    impl<S: Request> PinnedDrop for Acquire<S> {
        #[inline(always)]
        fn drop(this: Pin<&mut Self>) {
            if this.request.is_some() && this.waiter.node().is_some() {
                drop(this.cancel());
            }
        }
    }
}

#[cold]
fn already_finished() -> ! {
    panic!("an acquire future was polled after it had finished")
}

/// A request that is leaving its queue. It gives back a late grant even if a waker panics.
struct Leaving<'a, S: Request>(&'a mut Option<TracedRequest<S>>, &'a Waiter);

impl<S: Request> Leaving<'_, S> {
    fn finish(&mut self) -> Option<S::Output> {
        // SAFETY: the outcome is this request's, and taking the request makes this its only use.
        Some(unsafe { self.0.take()?.finish(self.1.outcome()?) })
    }
}

impl<S: Request> Drop for Leaving<'_, S> {
    fn drop(&mut self) {
        drop(self.finish());
    }
}

impl<S: Request> Acquire<S> {
    #[inline]
    pub(crate) fn new(request: TracedRequest<S>) -> Self {
        Self {
            request: Some(request),
            waiter: Waiter::New,
        }
    }

    pub(crate) fn is_terminated(&self) -> bool {
        self.request.is_none()
    }

    /// Takes the request back. A future that can still be moved has never been polled.
    #[inline(always)]
    pub(crate) fn into_request(mut self) -> TracedRequest<S> {
        self.request.take().unwrap_or_else(|| already_finished())
    }

    #[inline]
    pub(super) fn parts(&self) -> (&TracedRequest<S>, &Waiter) {
        let request = self.request.as_ref().unwrap_or_else(|| already_finished());
        (request, &self.waiter)
    }

    /// Takes a place in the queue, for a later poll or `block` to wait in.
    pub(crate) fn enqueue(self: Pin<&mut Self>) {
        self.advance(|| Wakeup::NONE);
    }

    #[inline]
    pub(super) fn advance(
        self: Pin<&mut Self>,
        wakeup: impl FnOnce() -> Wakeup,
    ) -> Option<Outcome> {
        let Parts { request, waiter } = self.project();
        let request = request.as_mut().unwrap_or_else(|| already_finished());
        // SAFETY: there is one request, `Pin<&mut Self>` keeps calls apart, and the drop cancels.
        unsafe { waiter.advance(request, wakeup) }
    }

    /// Ends the request, if it is not over. Returns the output if the lock answered first.
    #[cold]
    pub(super) fn cancel(self: Pin<&mut Self>) -> Option<S::Output> {
        let Parts { request, waiter } = self.project();
        let mut leaving = Leaving(request, waiter.into_ref().get_ref());
        // SAFETY: this is the waiter's one request. `leaving` ends it, so it is not used again.
        unsafe { leaving.1.cancel(&leaving.0.as_ref()?.request) };
        leaving.finish()
    }

    /// # Safety
    ///
    /// `outcome` is the lock's answer to this request.
    #[inline(always)]
    pub(super) unsafe fn finish(self: Pin<&mut Self>, outcome: Outcome) -> S::Output {
        let request = (self.project().request.take()).unwrap_or_else(|| already_finished());
        // SAFETY: taking the request makes this the outcome's only use.
        unsafe { request.finish(outcome) }
    }

    /// Everything but a first try that succeeds and is paid for. `token` is that try's result.
    #[cold]
    #[inline(never)]
    fn poll_slow(
        mut self: Pin<&mut Self>,
        mut token: Option<ReadToken>,
        cx: &mut Context<'_>,
    ) -> Poll<Outcome> {
        let Parts {
            request,
            mut waiter,
        } = self.as_mut().project();
        let request = &request
            .as_ref()
            .unwrap_or_else(|| already_finished())
            .request;
        let (lock, access) = (request.raw_lock(), request.access());
        if let WaiterParts::Yielded { place } = waiter.as_mut().project() {
            ready!(place.poll(cx));
            waiter.set(Waiter::New);
            token = lock.spin_acquire(access);
        } else if waiter.node().is_some() {
            lock.note_poll();
        } else {
            let is_held_back = budget::holds_back() && lock.may_yield(access);
            if !is_held_back {
                token = token.or_else(|| lock.spin_acquire(access));
            }
            // If the lock was free but the budget is spent, release it before yielding.
            if is_held_back || token.is_some() && budget::is_spent() && lock.may_yield(access) {
                if let Some(token) = token.take() {
                    // SAFETY: the lock has just granted this, and nothing has used it.
                    unsafe { lock.release(access, token) };
                }
                if let Some(place) = budget::Yielded::new(cx) {
                    waiter.set(Waiter::Yielded { place });
                    return Poll::Pending;
                }
            }
        }
        let wait = || self.advance(|| Wakeup::task(cx.waker().clone()));
        let Some(outcome) = token.map(Outcome::Granted).or_else(wait) else {
            return Poll::Pending;
        };
        if outcome != Outcome::Refused {
            budget::spend_or_owe();
        }
        Poll::Ready(outcome)
    }
}

impl<S: Request> Future for Acquire<S> {
    type Output = S::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<S::Output> {
        let Parts { request, waiter } = self.as_mut().project();
        let mut token = None;
        if let Waiter::New = *waiter {
            // Taken out, the request stays in registers on the fastest path.
            let mut traced = request.take().unwrap_or_else(|| already_finished());
            traced.trace.first_poll(cx.waker());
            token = traced.try_acquire_fast();
            if let Some(token) = token {
                if budget::try_spend() {
                    // SAFETY: the lock has just granted this request.
                    return Poll::Ready(unsafe { traced.finish(Outcome::Granted(token)) });
                }
            }
            *request = Some(traced);
        }
        let outcome = ready!(self.as_mut().poll_slow(token, cx));
        // SAFETY: `poll_slow` returns the lock's answer to this request.
        Poll::Ready(unsafe { self.finish(outcome) })
    }
}
