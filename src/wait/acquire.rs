//! A request as a future.

use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use super::waiter::Waiter;
use super::{Request, Sleep, TracedRequest, Verdict, budget};

pin_project_lite::pin_project! {
    #[project = Parts]
    pub(crate) struct Acquire<S: Request> {
        // `None` once the request is over.
        request: Option<TracedRequest<S>>,
        #[pin]
        waiter: Waiter,
    }

    impl<S: Request> PinnedDrop for Acquire<S> {
        #[inline(always)]
        fn drop(this: Pin<&mut Self>) {
            if this.request.is_some() && !this.waiter.is_fresh() {
                drop(this.give_up());
            }
        }
    }
}

#[cold]
fn already_finished() -> ! {
    panic!("an acquire future was polled after it had finished")
}

/// A request that is leaving its queue. It gives back a late grant even if a waker panics.
struct Leaving<'a, S: Request>(Option<TracedRequest<S>>, &'a Waiter);

impl<S: Request> Leaving<'_, S> {
    fn finish(&mut self) -> Option<S::Output> {
        // SAFETY: the verdict is this request's, and taking the request makes it the only use.
        Some(unsafe { self.0.take()?.finish(self.1.verdict()?) })
    }
}

impl<S: Request> Drop for Leaving<'_, S> {
    fn drop(&mut self) {
        drop(self.finish());
    }
}

// Every use of the waiter below keeps its contract: `Request` vouches for the gate and the want,
// `Pin<&mut Self>` keeps calls apart, and the drop withdraws.
impl<S: Request> Acquire<S> {
    #[inline]
    pub(crate) fn new(request: TracedRequest<S>) -> Self {
        Self {
            request: Some(request),
            waiter: Waiter::new(),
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

    /// Takes a place in the queue, for a later poll or `block` to wait in.
    pub(crate) fn arrive(self: Pin<&mut Self>) {
        self.advance(Waker::noop());
    }

    /// Waits on this thread. `None` means that the deadline passed.
    pub(crate) fn block(mut self: Pin<&mut Self>, sleep: Sleep) -> Option<S::Output> {
        let verdict = sleep.run(|sleeper| {
            loop {
                if let Some(verdict) = self.as_mut().advance(sleeper.waker()) {
                    return Some(verdict);
                }
                self.request.iter().for_each(|it| it.trace.blocking());
                if !sleeper.until(|| self.waiter.is_called()) {
                    return None;
                }
            }
        });
        match verdict {
            // SAFETY: the waiter gave this verdict.
            Some(verdict) => Some(unsafe { self.finish(verdict) }),
            None => self.give_up(),
        }
    }

    fn advance(self: Pin<&mut Self>, waker: &Waker) -> Option<Verdict> {
        let Parts { request, waiter } = self.project();
        let TracedRequest { source, trace } =
            request.as_mut().unwrap_or_else(|| already_finished());
        // SAFETY: see the note on this `impl`.
        unsafe { (waiter.as_ref()).advance(source.gate(), source.want(), trace, waker) }
    }

    /// Ends the request. Returns the output if the gate answered first.
    #[cold]
    fn give_up(self: Pin<&mut Self>) -> Option<S::Output> {
        let Parts { request, waiter } = self.project();
        let mut leaving = Leaving(request.take(), waiter.into_ref().get_ref());
        let source = &leaving.0.as_ref()?.source;
        // SAFETY: see the note on this `impl`. With the request gone, the waiter is not used again.
        unsafe { leaving.1.withdraw(source.gate(), source.want()) };
        leaving.finish()
    }

    /// # Safety
    ///
    /// `verdict` is the gate's answer to this request.
    #[inline(always)]
    unsafe fn finish(self: Pin<&mut Self>, verdict: Verdict) -> S::Output {
        let request = (self.project().request.take()).unwrap_or_else(|| already_finished());
        // SAFETY: the caller's promise, and taking the request makes this the only use.
        unsafe { request.finish(verdict) }
    }
}

impl<S: Request> Future for Acquire<S> {
    type Output = S::Output;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<S::Output> {
        let Parts {
            request: home,
            waiter,
        } = self.as_mut().project();
        let waiter = waiter.into_ref();
        if waiter.is_fresh() {
            // Taken out, the request stays in registers on the fastest path.
            let mut request = home.take().unwrap_or_else(|| already_finished());
            request.trace.first_poll(cx.waker());
            let entered = request.enter();
            if entered.is_some_and(|mark| budget::is_free(request.source.gate(), mark)) {
                // SAFETY: the gate has just answered this request.
                return Poll::Ready(unsafe { request.finish(entered) });
            }
            let request = home.insert(request);
            if entered.is_some() {
                ready!(waiter.pay(entered, || request.tag(), cx));
                // SAFETY: as above.
                return Poll::Ready(unsafe { self.finish(entered) });
            }
        }
        let request = home.as_mut().unwrap_or_else(|| already_finished());
        let TracedRequest { source, trace } = request;
        // SAFETY: see the note on the `impl` above.
        let verdict = ready!(unsafe { waiter.poll(source.gate(), source.want(), trace, cx) });
        // SAFETY: the waiter gave this verdict.
        Poll::Ready(unsafe { self.finish(verdict) })
    }
}
