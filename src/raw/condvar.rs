//! The condition variable's state machine: a queue, and nothing to hold.

use std::pin::Pin;
use std::task::Waker;

use super::queue::{Outcome, Queue, transact};
use super::{Node, RawLock, StaleWakers};
use crate::policy::Ticket;
use crate::readers::ReadToken;
use crate::sys::{self, Mutex};
use crate::trace::{AcquireTrace, WaiterTrace};

/// A waiter is `Granted` a notification meant for one, which it must use or pass on. It is
/// `Refused` further waiting by a notification for all.
pub(crate) struct CondvarCore(Mutex<Queue>);

impl CondvarCore {
    sys::const_fn! {
        pub(crate) const fn new() -> Self {
            Self(Mutex::new(Queue::new()))
        }
    }

    pub(crate) fn notify_one(&self) {
        transact(&self.0, |queue, batch| {
            queue.cursor().resolve(Outcome::Granted, batch);
        })
        .finish();
    }

    pub(crate) fn notify_all(&self) {
        transact(&self.0, |queue, batch| queue.refuse_all(batch)).finish();
    }
}

impl RawLock for CondvarCore {
    type Access = ();

    fn enter(&self, (): ()) -> Option<ReadToken> {
        None
    }

    fn spin_acquire(&self, (): ()) -> Option<ReadToken> {
        None
    }

    fn trace_wait(&self, (): (), _: &mut AcquireTrace) -> WaiterTrace {
        WaiterTrace::NONE
    }

    unsafe fn join(&self, (): (), node: Pin<&Node>, waker: Waker) -> StaleWakers {
        // SAFETY: the caller's promise.
        unsafe { sys::lock(&self.0).push(node, 0, Ticket::FIRST, waker) };
        [None, None]
    }

    unsafe fn poll_queued(&self, (): (), node: &Node, waker: Waker) -> StaleWakers {
        // SAFETY: the caller's promise.
        unsafe { sys::lock(&self.0).refresh(node, waker) }
    }

    unsafe fn leave(&self, (): (), node: &Node) -> StaleWakers {
        // SAFETY: the caller's promise.
        [unsafe { sys::lock(&self.0).remove(node) }, None]
    }
}
