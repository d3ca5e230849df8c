//! The condition variable's state machine: a queue, and nothing to hold.

use std::pin::Pin;

use super::queue::{Node, Queue, Status, Wakeup, transact};
use super::{RawLock, Stale};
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
            queue.cursor().serve(Status::Granted, batch);
        });
    }

    pub(crate) fn notify_all(&self) {
        transact(&self.0, |queue, batch| queue.refuse_all(batch));
    }
}

impl RawLock for CondvarCore {
    type Access = ();

    fn try_acquire_fast(&self, (): ()) -> Option<ReadToken> {
        None
    }

    fn spin_acquire(&self, (): ()) -> Option<ReadToken> {
        None
    }

    unsafe fn release(&self, (): (), _: ReadToken) {
        self.notify_one();
    }

    fn may_yield(&self, (): ()) -> bool {
        false
    }

    fn trace_wait(&self, (): (), _: &mut AcquireTrace) -> WaiterTrace {
        WaiterTrace::NONE
    }

    unsafe fn enqueue(&self, (): (), node: Pin<&Node>, wakeup: Wakeup) -> Stale {
        // SAFETY: `enqueue` is given a new node, which is kept until it is out again.
        unsafe { sys::lock(&self.0).push(node, 0, Ticket::FIRST, wakeup, false) };
        [Wakeup::NONE; 2]
    }

    unsafe fn poll_queued(&self, (): (), node: &Node, wakeup: Wakeup) -> Stale {
        // SAFETY: `enqueue` pushed the node on this queue.
        unsafe { sys::lock(&self.0).refresh(node, wakeup) }
    }

    unsafe fn cancel(&self, (): (), node: &Node) -> Wakeup {
        // SAFETY: `enqueue` pushed the node on this queue, which runs no closures.
        unsafe { sys::lock(&self.0).remove(node) }
    }
}
