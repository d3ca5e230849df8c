//! The state machines: each a state word, and queues of waiters behind a short inner lock.
//!
//! Nothing here knows what a lock guards or how a waiter sleeps.

mod condvar;
mod queue;
mod rw;
mod semaphore;
mod spin;
#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests;

use std::pin::Pin;
use std::task::Waker;

pub(crate) use condvar::CondvarCore;
pub(crate) use queue::{Node, Outcome};
#[cfg(all(test, any(herdless_loom, herdless_shuttle)))]
pub(crate) use rw::Bias;
pub(crate) use rw::{Access, RwCore};
pub(crate) use semaphore::SemaphoreCore;

use crate::policy::Policy;
use crate::readers::ReadToken;
use crate::trace::{AcquireTrace, WaiterTrace};

/// Wakers that a gate is done with, for the caller to drop outside the inner lock.
pub(crate) type StaleWakers = [Option<Waker>; 2];

/// A state machine that requests pass through, waiting if they must.
///
/// The methods that take a node report through [`Node::outcome`], so a grant is not lost when a
/// waker panics.
pub(crate) trait RawLock {
    /// What a request asks for.
    type Access: Copy;

    /// Enters if one cheap try is enough.
    fn enter(&self, want: Self::Access) -> Option<ReadToken>;

    /// Whether requests are served in an order that their arrival fixes.
    #[inline]
    fn keeps_order(&self) -> bool {
        true
    }

    /// Tries again for some microseconds, where that is likely to pay.
    fn spin_acquire(&self, want: Self::Access) -> Option<ReadToken>;

    /// Records that a request is about to wait, for the gate or for its next poll.
    fn trace_wait(&self, want: Self::Access, trace: &mut AcquireTrace) -> WaiterTrace;

    /// Queues `node`, or resolves it at once.
    ///
    /// # Safety
    ///
    /// `node` is new. Until it has an outcome or has been through `leave`, it is not dropped
    /// and is passed only to this gate, with the same `want`, by one caller at a time.
    unsafe fn join(&self, want: Self::Access, node: Pin<&Node>, waker: Waker) -> StaleWakers;

    /// Resolves `node` if it can be, and otherwise has it wake `waker` from now on.
    ///
    /// # Safety
    ///
    /// `node` joined this gate with `want`, and has not left.
    unsafe fn poll_queued(&self, want: Self::Access, node: &Node, waker: Waker) -> StaleWakers;

    /// Takes `node` out. It has an outcome afterwards only if it was resolved first.
    ///
    /// # Safety
    ///
    /// `node` joined this gate with `want`.
    unsafe fn leave(&self, want: Self::Access, node: &Node) -> StaleWakers;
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
