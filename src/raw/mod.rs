//! The state machines: each an atomic state, and queues of waiters behind a short inner lock.
//!
//! Nothing here knows what a lock guards, or which executor runs a task.

mod condvar;
mod convoy;
mod queue;
mod rw;
mod semaphore;
mod spin;
#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests;

use std::pin::Pin;
use std::time::Instant;

pub(crate) use condvar::CondvarCore;
pub(crate) use queue::{BlockedThread, Closure, ClosureDeadline, Node, Wakeup, drop_quietly};
#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
pub(crate) use rw::Bias;
pub(crate) use rw::{Access, RwCore};
pub(crate) use semaphore::SemaphoreCore;

use crate::policy::Policy;
use crate::readers::ReadToken;
use crate::trace::{AcquireTrace, WaiterTrace};

/// How a request ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The caller has the lock, the permits, or a notification meant for one waiter.
    Granted(ReadToken),
    /// The semaphore was closed, or the condition variable notified all.
    Refused,
    /// A releaser has run the request's closure.
    Ran,
}

/// Wake-ups that a lock no longer needs, for the caller to drop outside the inner lock.
pub(crate) type Stale = [Wakeup; 2];

/// What the waiting code needs of a lock, a semaphore or a condition variable.
///
/// The methods that take a node report through [`Node::outcome`], so a grant is not lost when a
/// waker panics.
pub(crate) trait RawLock {
    /// What a request asks for.
    type Access: Copy;

    /// Acquires if one cheap try is enough.
    fn try_acquire_fast(&self, access: Self::Access) -> Option<ReadToken>;

    /// Acquires if a new request would, and spins for that where spinning is likely to pay. It may
    /// miss a chance only because of another thread.
    fn spin_acquire(&self, access: Self::Access) -> Option<ReadToken>;

    /// Gives up what was acquired.
    ///
    /// # Safety
    ///
    /// This lock granted `access` with `token`, and the caller stops using it.
    unsafe fn release(&self, access: Self::Access, token: ReadToken);

    /// When newcomers may no longer pass a thread that blocks now, if they may at all.
    fn overdue_at(&self) -> Option<Instant> {
        None
    }

    /// Notes that a task polls a request that has had to wait.
    fn note_poll(&self) {}

    /// Whether a new request may be made to yield for an executor's budget. It may not if it holds
    /// the lock already, or will be refused.
    fn may_yield(&self, access: Self::Access) -> bool;

    /// Records that a request is about to queue.
    fn trace_wait(&self, access: Self::Access, trace: &mut AcquireTrace) -> WaiterTrace;

    /// Queues `node`, or gives it an outcome at once.
    ///
    /// # Safety
    ///
    /// `node` is new. Until it has an outcome or `cancel` has taken it out, it is not dropped, and
    /// is passed only to this lock, with the same `access`, by one caller at a time.
    unsafe fn enqueue(&self, access: Self::Access, node: Pin<&Node>, wakeup: Wakeup) -> Stale;

    /// Gives `node` its outcome if it can have one, and otherwise uses `wakeup` from now on.
    ///
    /// # Safety
    ///
    /// `node` was passed to this lock's `enqueue` with `access`, and has not been cancelled.
    unsafe fn poll_queued(&self, access: Self::Access, node: &Node, wakeup: Wakeup) -> Stale;

    /// Takes `node` out. It has an outcome afterwards only if that came first. If another thread
    /// is running the node's closure, this waits for it.
    ///
    /// # Safety
    ///
    /// `node` was passed to this lock's `enqueue` with `access`. It is not used again, except
    /// to ask for its outcome.
    unsafe fn cancel(&self, access: Self::Access, node: &Node) -> Wakeup;
}

/// Who holds a lock and who waits for it, in numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counts {
    pub(crate) policy: Policy,
    pub(crate) holders: usize,
    pub(crate) exclusive: bool,
    pub(crate) waiting_readers: usize,
    pub(crate) waiting_writers: usize,
}
