//! How far a request has come, and its node from the moment that it has to wait.

use std::pin::Pin;

use super::budget::Yielded;
use super::{Request, TracedRequest};
use crate::raw::{Node, Outcome, RawLock, Wakeup};

pin_project_lite::pin_project! {
    /// A node is not `Unpin`, so a `&mut` to this does not assert unique access to one.
    ///
    /// The unsafe methods share one contract: every call passes the same request, in the same
    /// place, and a queued waiter is dropped or replaced only once it has an outcome or has been
    /// cancelled.
    #[project = WaiterParts]
    pub(super) enum Waiter {
        New,
        /// The task's budget was spent.
        Yielded { place: Yielded },
        /// The node has been passed to the lock.
        Queued { #[pin] node: Node },
    }
}

impl Waiter {
    #[inline]
    pub(super) fn node(&self) -> Option<&Node> {
        match self {
            Self::Queued { node } => Some(node),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn outcome(&self) -> Option<Outcome> {
        self.node()?.outcome()
    }

    /// Queues the request, or polls it if it is queued. Without an outcome, `wakeup` is used when
    /// another call is worth it.
    ///
    /// # Safety
    ///
    /// See the type.
    #[inline]
    pub(super) unsafe fn advance<S: Request>(
        mut self: Pin<&mut Self>,
        TracedRequest { request, trace }: &mut TracedRequest<S>,
        wakeup: impl FnOnce() -> Wakeup,
    ) -> Option<Outcome> {
        let (lock, access) = (request.raw_lock(), request.access());
        if let Some(node) = self.node() {
            if let Some(outcome) = node.outcome() {
                return Some(outcome);
            }
            trace.polled();
            // SAFETY: the branch below enqueued the node on this lock, with this access.
            drop(unsafe { lock.poll_queued(access, node, wakeup()) });
        } else {
            let wakeup = wakeup();
            let node = Node::new(lock.trace_wait(access, trace), request.closure());
            self.set(Self::Queued { node });
            // SAFETY: the node is new and pinned with `self`, and the type's contract keeps it
            // until it is out again.
            drop(unsafe { lock.enqueue(access, Pin::new_unchecked(self.node()?), wakeup) });
        }
        self.outcome()
    }

    /// Leaves the queue. There is an outcome afterwards only if it came first.
    ///
    /// # Safety
    ///
    /// See the type. Afterwards only `outcome` may be called.
    pub(super) unsafe fn cancel<S: Request>(&self, request: &S) {
        if let Some(node) = self.node().filter(|node| node.outcome().is_none()) {
            // SAFETY: `advance` enqueued the node on this lock, with this access.
            drop(unsafe { request.raw_lock().cancel(request.access(), node) });
        }
    }
}
