//! Tells apart the futures that one task or thread drives, by how they are polled.

use std::backtrace::Backtrace;
use std::cell::Cell;
use std::ptr;
use std::task::Waker;

use crate::diagnostics::actor::Actor;
use crate::diagnostics::label::Site;
use crate::diagnostics::store::entry::Call;
use crate::diagnostics::store::shards::thread_tag;

/// A set of futures inside another is polled at least this many bytes further down the stack.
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
            // They are members of one set, unless they run different code and one set is polled from
            // inside the other. Depth alone does not show that: two calls may poll the same set.
            let depth = self.frame.wrapping_sub(asking.frame) as i32;
            let is_deeper = self.thread == asking.thread && depth >= NESTED_DEPTH;
            let may_be_nested = is_deeper && hold.site != request.site && is_one_task(actor);
            return !(may_be_nested && asking.is_in_two_sets(request.site));
        }
        self.data != asking.data && !is_one_task(actor)
    }

    /// Whether the stack shows one `FuturesUnordered` polling another, as this future makes the
    /// call at `site`. It may not if the build inlines them or has no symbols.
    fn is_in_two_sets(self, site: Site) -> bool {
        // A backtrace is slow, so each thread remembers its last few answers. The same site at the
        // same depth of the stack is taken for the same call.
        type Answer = ((u32, usize), bool);
        thread_local!(static KNOWN: Cell<[Answer; 8]> = const { Cell::new([((0, 0), false); 8]) });

        let (mut known, call) = (KNOWN.get(), (self.frame, ptr::from_ref(site).addr()));
        if let Some(&(_, answer)) = known.iter().find(|(it, _)| *it == call) {
            return answer;
        }
        let answer = !cfg!(miri) && sets_on_the_stack() > 1;
        known.rotate_right(1);
        known[0] = (call, answer);
        KNOWN.set(known);
        answer
    }
}

fn sets_on_the_stack() -> usize {
    // With line tables alone, a frame has a short name, and its file on the next line.
    let polls_a_set = |&(name, file): &(&str, &str)| {
        let by_name = name
            .contains(": <futures_util::stream::futures_unordered::FuturesUnordered<")
            && name.ends_with("::Stream>::poll_next");
        by_name || (name.contains(": poll_next<") && file.contains("futures_unordered"))
    };
    let stack = Backtrace::force_capture().to_string();
    let frames = stack.lines().zip(stack.lines().skip(1));
    frames.filter(polls_a_set).count()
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
