//! Tells apart the futures that one task or thread drives, by how they are polled.

use std::ptr;
use std::task::Waker;

use crate::diagnostics::actor::Actor;
use crate::diagnostics::store::entry::Call;
use crate::diagnostics::store::shards::thread_tag;

/// A set of futures inside another is polled at least this many bytes further down the stack. Two
/// calls that poll one set seldom differ by as much.
const NESTED_DEPTH: i32 = if cfg!(debug_assertions) { 512 } else { 64 };

/// The code that polls a future: a task, a `block_on`, or a `FuturesUnordered` for one member.
///
/// It keeps the low bits of each address, which is enough to compare them.
#[derive(Clone, Copy)]
pub(crate) struct Poller {
    data: u32,
    vtable: u32,
    /// Where the waker itself is, which is in the poller's stack frame.
    frame: u32,
    thread: u16,
}

impl Poller {
    pub(crate) fn of(waker: &Waker) -> Self {
        Self {
            data: waker.data().addr() as u32,
            vtable: ptr::from_ref(waker.vtable()).addr() as u32,
            frame: ptr::from_ref(waker).addr() as u32,
            thread: thread_tag(),
        }
    }

    /// Whether the two are different futures whose wakers have one type.
    pub(super) fn is_like(self, other: Self) -> bool {
        self.data != other.data && self.vtable == other.vtable
    }

    /// Whether `asking` runs beside this future, and so does not wait under its guards.
    pub(super) fn is_beside(self, asking: Self, hold: &Call, request: &Call) -> bool {
        let actor = &hold.actor;
        if self.is_like(asking) {
            // They are members of one set, unless they run different code and one set seems to be
            // polled from inside the other.
            let depth = self.frame.wrapping_sub(asking.frame) as i32;
            let is_deeper = self.thread == asking.thread && depth >= NESTED_DEPTH;
            return !(is_deeper && hold.site != request.site && is_one_task(actor));
        }
        self.data != asking.data && !is_one_task(actor)
    }
}

/// Whether all that the current actor polls belongs to one future. A thread may instead be running
/// the tasks of another executor.
fn is_one_task(actor: &Actor) -> bool {
    #[cfg(feature = "tokio")]
    if actor.thread().is_some() {
        return crate::diagnostics::runtime::is_polling();
    }
    actor.thread().is_none()
}
