//! A request's node, from the moment that it has to wait.

use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::pin::Pin;

use super::{Request, TracedRequest};
use crate::raw::{Node, Outcome, RawLock, Wakeup};

/// It is changed through shared references only, so no `&mut` covers a linked node.
///
/// The unsafe methods share one contract: every call passes the same request, in the same place, calls do not
/// overlap, and a queued waiter is dropped only once it has an outcome or has been cancelled.
pub(super) struct Waiter {
    /// Whether the node is initialised, and has been passed to the lock.
    has_node: Cell<bool>,
    /// Left uninitialised on the fast path. A node needs no drop.
    node: UnsafeCell<MaybeUninit<Node>>,
}

// SAFETY: its only owner, `Acquire`, reaches it only through `&mut self`.
unsafe impl Sync for Waiter {}

impl Waiter {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            has_node: Cell::new(false),
            node: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    #[inline]
    pub(super) fn node(&self) -> Option<&Node> {
        // SAFETY: the node is written before the flag is set, and never again.
        (self.has_node.get()).then(|| unsafe { &*self.node.get().cast() })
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
        self: Pin<&Self>,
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
            let (wakeup, node) = (wakeup(), self.node.get().cast::<Node>());
            // SAFETY: nothing points at the node before it is queued, and it is pinned with `self`.
            let node = unsafe {
                node.write(Node::new(lock.trace_wait(access, trace), request.closure()));
                Pin::new_unchecked(&*node)
            };
            self.has_node.set(true);
            // SAFETY: the node is new, and the type's contract keeps it until it is out again.
            drop(unsafe { lock.enqueue(access, node, wakeup) });
        }
        self.outcome()
    }

    /// Leaves the queue. There is an outcome afterwards only if it came first.
    ///
    /// # Safety
    ///
    /// See the type. Afterwards only `outcome` may be called.
    pub(super) unsafe fn cancel<S: Request>(&self, request: &S) {
        let Some(node) = self.node().filter(|node| node.outcome().is_none()) else {
            return;
        };
        // SAFETY: `advance` enqueued the node on this lock, with this access.
        drop(unsafe { request.raw_lock().cancel(request.access(), node) });
    }
}
