//! Running a queued closure, whose types are erased.

use std::cell::Cell;
use std::ptr::{self, NonNull};
use std::time::Instant;

use super::node::Node;
use super::status::Status;
use super::wakeup::Wakeup;
use crate::sys;

/// How many closures may be running on one stack. They nest if one releases another lock.
const MAX_DEPTH: usize = 8;

/// The start of a value in a pinned future, which goes on with the closure and room for its result.
pub(crate) struct Closure {
    /// Runs the closure that this is the start of, and catches its panic. If `is_abandoned` is set
    /// afterwards, the closure has dropped its own future.
    ///
    /// It may be called once, by a holder of the lock in the mode that the node asked for. `core`
    /// is the address that the lock's state machine has now. `is_stale` says that the lock may have
    /// been borrowed mutably since the node was queued.
    pub(crate) run:
        unsafe fn(NonNull<Self>, core: usize, is_stale: bool, is_abandoned: &Cell<bool>),
}

/// A closure that this thread is running for another.
struct Frame {
    node: NonNull<Node>,
    is_abandoned: Cell<bool>,
    outer: *const Frame,
}

/// What limits this thread in running others' closures.
#[derive(Clone, Copy)]
struct Runner {
    innermost: *const Frame,
    deadline: Option<Instant>,
}

sys::per_thread! {
    static RUNNER: Cell<Runner> = Cell::new(Runner { innermost: ptr::null(), deadline: None });
}

/// Finds a frame of this thread, from the innermost out.
fn any_frame(mut is_it: impl FnMut(&Frame) -> bool) -> bool {
    let mut next = RUNNER.with(Cell::get).innermost;
    // SAFETY: `run` keeps a frame in the list only while it is on this thread's stack.
    while let Some(frame) = unsafe { next.as_ref() } {
        if is_it(frame) {
            return true;
        }
        next = frame.outer;
    }
    false
}

/// Whether this thread has the stack and the time to start another's closure.
pub(in crate::raw) fn may_start_closure() -> bool {
    let (mut depth, deadline) = (1.., RUNNER.with(Cell::get).deadline);
    !any_frame(|_| depth.next() == Some(MAX_DEPTH)) && (deadline.is_none() || sys::now() < deadline)
}

/// While this lives, its thread starts no closure for others after a deadline.
pub(crate) struct ClosureDeadline {
    outer: Option<Instant>,
}

impl ClosureDeadline {
    pub(crate) fn set(deadline: Option<Instant>) -> Self {
        Self {
            outer: Self::replace(deadline),
        }
    }

    fn replace(deadline: Option<Instant>) -> Option<Instant> {
        RUNNER.with(|runner| {
            runner
                .replace(Runner {
                    deadline,
                    ..runner.get()
                })
                .deadline
        })
    }
}

impl Drop for ClosureDeadline {
    fn drop(&mut self) {
        Self::replace(self.outer);
    }
}

/// A closure that has been taken out of its batch to be run.
pub(in crate::raw) struct StartedClosure(pub(super) NonNull<Node>);

impl StartedClosure {
    /// Runs the closure. Returns `None` if it dropped its own future, and so its node.
    ///
    /// # Safety
    ///
    /// The caller is without the inner lock, and holds the lock that is at `core` in the mode that
    /// the node asked for. It has come to the lock through `Lock::core`.
    pub(in crate::raw) unsafe fn run(self, core: usize) -> Option<FinishedClosure> {
        // SAFETY: the node is alive at least until its closure starts.
        let node = unsafe { self.0.as_ref() };
        node.trace.running();
        let closure = node.closure().expect("a node without a closure is due");
        // A lock with a closure queued is borrowed by its holder, except while the duty is vacant.
        // Every waiter is woken for that, and one that has been polled since was not forgotten.
        let is_stale = node.is_woken();
        let outer = RUNNER.with(Cell::get);
        let frame = Frame {
            node: self.0,
            is_abandoned: Cell::new(false),
            outer: outer.innermost,
        };
        RUNNER.with(|runner| {
            runner.set(Runner {
                innermost: &frame,
                deadline: None,
            })
        });
        // SAFETY: the closure lives as long as its node, and the rest is this method's contract.
        // The call does not unwind.
        unsafe { (closure.as_ref().run)(closure, core, is_stale, &frame.is_abandoned) };
        RUNNER.with(|runner| runner.set(outer));
        (!frame.is_abandoned.get()).then_some(FinishedClosure(self.0))
    }
}

/// A closure that has run, and whose caller still waits.
pub(in crate::raw) struct FinishedClosure(pub(super) NonNull<Node>);

impl Node {
    /// If this thread is inside the node's closure, tells its runner to touch the node no more,
    /// and returns the node's waker. It needs the inner lock.
    pub(in crate::raw) fn abandon(&self) -> Option<Wakeup> {
        debug_assert!(self.status() == Status::Running);
        // The memory of an abandoned node may hold another by now.
        any_frame(|frame| frame.node == self.into() && !frame.is_abandoned.replace(true))
            .then(|| self.replace_wakeup(Wakeup::NONE))
    }
}
