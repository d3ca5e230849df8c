//! How far a request has come, and its node while it is queued.

use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::{Verdict, budget};
use crate::raw::{Node, Outcome, RawLock};
use crate::readers::ReadToken;
use crate::trace::{AcquireTrace, WaiterTrace};

#[derive(Clone, Copy)]
enum Phase {
    Fresh,
    /// The node is initialised, and has joined the gate.
    Queued,
    /// The gate has answered, and does not point at the node.
    Settled(Verdict),
}

/// It is changed through shared references only, so no `&mut` covers a linked node.
///
/// The unsafe methods share one contract: every call passes the same gate and want, calls do not
/// overlap, and the waiter is dropped only when it is fresh, has a verdict, or has withdrawn.
pub(super) struct Waiter {
    phase: Cell<Phase>,
    /// Left uninitialised on the fast path. A node needs no drop.
    node: UnsafeCell<MaybeUninit<Node>>,
}

// SAFETY: its only owner, `Acquire`, reaches it only through `&mut self`.
unsafe impl Sync for Waiter {}

impl Waiter {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            phase: Cell::new(Phase::Fresh),
            node: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    #[inline]
    pub(super) fn is_fresh(&self) -> bool {
        matches!(self.phase.get(), Phase::Fresh)
    }

    #[inline]
    fn node(&self) -> Option<&Node> {
        // SAFETY: the node is written before this phase begins, and never again.
        matches!(self.phase.get(), Phase::Queued).then(|| unsafe { &*self.node.get().cast() })
    }

    /// Whether there is any point in calling `advance` again.
    pub(super) fn is_called(&self) -> bool {
        self.node().is_none_or(Node::is_called)
    }

    #[inline]
    pub(super) fn verdict(&self) -> Option<Verdict> {
        if let Phase::Settled(verdict) = self.phase.get() {
            return Some(verdict);
        }
        Some(match self.node()?.outcome()? {
            Outcome::Granted => Some(ReadToken::COUNTED),
            Outcome::Refused => None,
        })
    }

    /// Charges the task for `verdict`, and keeps it for the next poll if the task must yield.
    /// Charging comes last so that a spent budget cannot cost a request its place.
    #[inline]
    pub(super) fn pay(
        &self,
        verdict: Verdict,
        tag: impl FnOnce() -> WaiterTrace,
        cx: &mut Context<'_>,
    ) -> Poll<Verdict> {
        self.phase.set(Phase::Settled(verdict));
        if budget::charge(cx).is_ready() {
            return Poll::Ready(verdict);
        }
        Self::yields_with(verdict, tag);
        Poll::Pending
    }

    /// Cold, so that the compiler lays out the paying path alike with and without the hook.
    #[cold]
    #[inline]
    fn yields_with(verdict: Verdict, tag: impl FnOnce() -> WaiterTrace) {
        if verdict.is_some() {
            tag().granted();
        }
    }

    /// `advance`, for a task.
    ///
    /// # Safety
    ///
    /// See the type.
    #[cold]
    pub(super) unsafe fn poll<G: RawLock>(
        self: Pin<&Self>,
        gate: &G,
        want: G::Access,
        trace: &mut AcquireTrace,
        cx: &mut Context<'_>,
    ) -> Poll<Verdict> {
        if let Phase::Settled(verdict) = self.phase.get() {
            // The task has yielded for this one.
            return Poll::Ready(verdict);
        }
        // SAFETY: the caller's promise.
        match unsafe { self.advance(gate, want, trace, cx.waker()) } {
            Some(verdict) => self.pay(verdict, || gate.trace_wait(want, trace), cx),
            None => Poll::Pending,
        }
    }

    /// Gets a verdict, or else has `waker` woken when that is worth another try.
    ///
    /// # Safety
    ///
    /// See the type.
    pub(super) unsafe fn advance<G: RawLock>(
        self: Pin<&Self>,
        gate: &G,
        want: G::Access,
        trace: &mut AcquireTrace,
        waker: &Waker,
    ) -> Option<Verdict> {
        if let Some(node) = self.node() {
            if node.outcome().is_none() {
                trace.polled();
                // SAFETY: the node joined this gate with `want`.
                drop(unsafe { gate.poll_queued(want, node, waker.clone()) });
            }
        } else if self.is_fresh() {
            if let Some(mark) = gate.spin_acquire(want) {
                self.phase.set(Phase::Settled(Some(mark)));
            } else {
                let waker = waker.clone();
                let node = self.node.get().cast::<Node>();
                // SAFETY: nothing points at a fresh waiter's node, and it is pinned with `self`.
                let node = unsafe {
                    node.write(Node::new(gate.trace_wait(want, trace)));
                    Pin::new_unchecked(&*node)
                };
                self.phase.set(Phase::Queued);
                // SAFETY: the node is new, and the caller's promise covers the rest.
                drop(unsafe { gate.join(want, node, waker) });
            }
        }
        self.verdict()
    }

    /// Leaves the queue. There is a verdict afterwards only if it came first.
    ///
    /// # Safety
    ///
    /// See the type. Afterwards only `verdict` and `withdraw` may be called.
    pub(super) unsafe fn withdraw<G: RawLock>(&self, gate: &G, want: G::Access) {
        if let Some(node) = self.node().filter(|node| node.outcome().is_none()) {
            // SAFETY: the node joined this gate with `want`.
            drop(unsafe { gate.leave(want, node) });
        }
    }
}
