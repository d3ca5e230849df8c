//! The condition variable's state machine: a queue, and nothing to hold.

use std::pin::Pin;
use std::task::Waker;

use super::queue::{Outcome, Queue, transact};
use super::{Gate, Node, Spare};
use crate::policy::Stamp;
use crate::readers::Mark;
use crate::sys::{self, Mutex};
use crate::trace::{Tag, Trace};

/// A waiter is `Granted` a notification meant for one, which it must use or pass on. It is
/// `Refused` further waiting by a notification for all.
pub(crate) struct NotifyCore(Mutex<Queue>);

impl NotifyCore {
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

impl Gate for NotifyCore {
    type Want = ();

    fn enter(&self, (): ()) -> Option<Mark> {
        None
    }

    fn enter_spinning(&self, (): ()) -> Option<Mark> {
        None
    }

    fn trace_wait(&self, (): (), _: &mut Trace) -> Tag {
        Tag::NONE
    }

    unsafe fn join(&self, (): (), node: Pin<&Node>, waker: Waker) -> Spare {
        // SAFETY: the caller's promise.
        unsafe { sys::lock(&self.0).push(node, 0, Stamp::FIRST, waker) };
        [None, None]
    }

    unsafe fn revisit(&self, (): (), node: &Node, waker: Waker) -> Spare {
        // SAFETY: the caller's promise.
        unsafe { sys::lock(&self.0).refresh(node, waker) }
    }

    unsafe fn leave(&self, (): (), node: &Node) -> Spare {
        // SAFETY: the caller's promise.
        [unsafe { sys::lock(&self.0).remove(node) }, None]
    }
}
