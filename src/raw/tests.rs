//! Each way into a semaphore, alone. Through the public API one makes up for another.

use std::pin::pin;
use std::task::Waker;

use super::{Node, Outcome, RawLock, SemaphoreCore};
use crate::policy::Policy;
use crate::trace::{Kind, LockTrace, WaiterTrace};

fn semaphore(permits: usize) -> SemaphoreCore {
    let trace = LockTrace::new(Kind::Semaphore, None, Policy::Fair, permits);
    SemaphoreCore::new(permits, trace)
}

/// Joins as a request does whose first tries lost a race, runs `meanwhile`, and leaves.
fn join(core: &SemaphoreCore, permits: u32, meanwhile: impl FnOnce()) -> Option<Outcome> {
    let node = pin!(Node::new(WaiterTrace::NONE));
    // SAFETY: the node is new. It leaves below, or else the semaphore is not used again.
    unsafe { core.join(permits, node.as_ref(), Waker::noop().clone()) };
    meanwhile();
    // SAFETY: it joined above.
    unsafe { core.leave(permits, &node) };
    node.outcome()
}

#[test]
fn free_permits_are_taken_without_a_node_until_the_semaphore_is_closed() {
    for enter in [SemaphoreCore::enter, SemaphoreCore::spin_acquire] {
        let core = semaphore(3);
        let taken = [2, 2, 1].map(|permits| enter(&core, permits).is_some());
        assert_eq!(taken, [true, false, true]);
        assert!(core.release(3).is_ok());
        core.close();
        assert!(enter(&core, 1).is_none());
    }
}

#[test]
fn a_request_that_joins_takes_permits_that_have_become_free() {
    let core = semaphore(5);
    for (permits, left) in [(3, 2), (2, 0)] {
        assert_eq!(join(&core, permits, || ()), Some(Outcome::Granted));
        assert_eq!(core.available(), left);
    }
}

#[test]
fn a_request_for_nothing_does_not_queue_behind_a_waiter() {
    let core = semaphore(0);
    let pass = || assert_eq!(join(&core, 0, || ()), Some(Outcome::Granted));
    assert_eq!(join(&core, 1, pass), None);
}
