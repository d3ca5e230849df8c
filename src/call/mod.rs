//! A closure that runs under a lock: on its caller if the lock is free, and else on a releaser.
//!
//! This is the caller's side. `raw::rw::closures` has the releaser's.

mod job;

use std::cell::Cell;
use std::pin::{Pin, pin};
use std::ptr::NonNull;
use std::task::{Context, Poll, ready};

use crate::guard::{Lock, Mode, RawGuard};
use crate::raw::{Access, Closure, Outcome, RwCore};
use crate::request::LockRequest;
use crate::trace::AcquireTrace;
use crate::wait::{Acquire, Request, Sleep, TracedRequest};
use job::{Applies, Job};

/// A request whose output is the lock, or `None` if a releaser has run the job.
struct JobRequest<'a, L: Lock + ?Sized, M> {
    lock: LockRequest<&'a L, M>,
    /// Set once the job is pinned.
    job: Cell<Option<NonNull<Closure>>>,
}

// SAFETY: the lock and the access are those of `LockRequest`. The job is a field of the `Call` that
// has this request, and is dropped after it. `Call::new` requires that any thread may run it.
unsafe impl<'a, L: Lock + ?Sized, M: Mode> Request for JobRequest<'a, L, M> {
    type RawLock = RwCore;
    type Output = Option<RawGuard<&'a L, M>>;

    #[inline]
    fn raw_lock(&self) -> &RwCore {
        self.lock.raw_lock()
    }

    #[inline]
    fn access(&self) -> Access {
        M::ACCESS
    }

    #[inline]
    fn closure(&self) -> Option<NonNull<Closure>> {
        self.job.get()
    }

    fn abandon_if_running_here(&self) -> bool {
        self.job.get().is_some_and(job::abandon_if_running_here)
    }

    #[inline]
    unsafe fn finish(self, outcome: Outcome, trace: AcquireTrace) -> Self::Output {
        // SAFETY: both requests ask the same of the same lock.
        (outcome != Outcome::Ran).then(|| unsafe { self.lock.finish(outcome, trace) })
    }
}

/// A closure and its request for the lock, as a future.
pub(crate) struct Call<'a, L: Lock + ?Sized, M: Mode, F, R> {
    /// Dropped first, which takes the job out of every other thread's reach.
    acquire: Acquire<JobRequest<'a, L, M>>,
    job: Job<L, F, R>,
}

// SAFETY: a call is a `&L` and an `F` or an `R`. Its pointers lead to the lock and to itself.
unsafe impl<L: Lock + ?Sized + Sync, M: Mode, F: Send, R: Send> Send for Call<'_, L, M, F, R> {}
// SAFETY: a shared call tells only whether it is over.
unsafe impl<L: Lock + ?Sized, M: Mode, F, R> Sync for Call<'_, L, M, F, R> {}

impl<'a, L: Lock + ?Sized, M: Applies<L::Data, F, R>, F: Send, R: Send> Call<'a, L, M, F, R> {
    /// # Safety
    ///
    /// Any thread may use the lock's data in mode `M`: a guard that is mapped to a part of it may
    /// be on any thread. Unless `F` and `R` are `'static`, the call is only passed to `wait`, so
    /// that it cannot be forgotten while it is queued.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn new(request: LockRequest<&'a L, M>, f: F) -> Self {
        let job = Job::new::<M>(*request.owner(), f);
        let request = JobRequest {
            lock: request,
            job: Cell::new(None),
        };
        Self {
            acquire: Acquire::new(TracedRequest::traced(
                request,
                AcquireTrace::start_closure(),
            )),
            job,
        }
    }
}

impl<'a, L: Lock + ?Sized, M: Applies<L::Data, F, R>, F, R> Call<'a, L, M, F, R> {
    pub(crate) fn is_terminated(&self) -> bool {
        self.acquire.is_terminated()
    }

    /// For `named_future!`, which expects the methods of an [`Acquire`].
    #[inline(always)]
    pub(crate) fn into_request(self) -> Self {
        self
    }

    /// Runs the closure from this thread. `None` means that the deadline passed before it began.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn wait_for(self, sleep: Sleep) -> Option<R> {
        let Self { acquire, job } = self;
        match acquire.into_request().try_finish() {
            // SAFETY: the request was never queued.
            Ok(guard) => Some(unsafe { job.finish(guard) }),
            Err(request) => {
                let acquire = Acquire::new(request);
                Self { acquire, job }.block(sleep)
            }
        }
    }

    /// As `wait_for`, with a `sleep` that has no deadline.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn wait(self, sleep: Sleep) -> R {
        self.wait_for(sleep)
            .expect("a wait without a deadline timed out")
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn block(self, sleep: Sleep) -> Option<R> {
        let this = pin!(self);
        let (acquire, job) = this.link();
        let guard = acquire.block(sleep)?;
        // SAFETY: the request has its outcome.
        Some(unsafe { job.finish(guard) })
    }

    /// Tells the request where its job is.
    #[inline(always)]
    #[expect(clippy::type_complexity, reason = "they are the two fields")]
    fn link(self: Pin<&mut Self>) -> (Pin<&mut Acquire<JobRequest<'a, L, M>>>, &Job<L, F, R>) {
        // SAFETY: nothing is moved. The `&mut` is to a type that is not `Unpin`, so it does not
        // assert unique access to the job, which another thread may be running.
        let (acquire, job) = unsafe {
            let this = self.get_unchecked_mut();
            (Pin::new_unchecked(&mut this.acquire), &this.job)
        };
        if let Some(request) = acquire.request() {
            request.job.set(Some(NonNull::from(job).cast()));
        }
        (acquire, job)
    }
}

impl<L: Lock + ?Sized, M: Applies<L::Data, F, R>, F, R> Future for Call<'_, L, M, F, R> {
    type Output = R;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<R> {
        let (acquire, job) = self.link();
        let guard = ready!(acquire.poll(cx));
        // SAFETY: the request has its outcome.
        Poll::Ready(unsafe { job.finish(guard) })
    }
}
