//! Each way into a semaphore, alone. Through the public API one makes up for another.

use std::pin::pin;

use super::{Node, Outcome, RawLock, SemaphoreCore, Wakeup};
use crate::policy::Policy;
use crate::readers::ReadToken;
use crate::trace::{Kind, LockTrace, WaiterTrace};

const GRANTED: Option<Outcome> = Some(Outcome::Granted(ReadToken::COUNTED));

fn semaphore(permits: usize) -> SemaphoreCore {
    let trace = LockTrace::new(Kind::Semaphore, None, Policy::Fair, permits);
    SemaphoreCore::new(permits, trace)
}

/// Enqueues as a request does whose first tries lost a race, runs `meanwhile`, and cancels.
fn enqueue(core: &SemaphoreCore, permits: u32, meanwhile: impl FnOnce()) -> Option<Outcome> {
    let node = pin!(Node::new(WaiterTrace::NONE, None));
    // SAFETY: the node is new. It is cancelled below, or else the semaphore is not used again.
    unsafe { core.enqueue(permits, node.as_ref(), Wakeup::NONE) };
    meanwhile();
    if node.outcome().is_none() {
        // SAFETY: it was queued above.
        unsafe { core.cancel(permits, &node) };
    }
    node.outcome()
}

#[test]
fn free_permits_are_taken_without_a_node_until_the_semaphore_is_closed() {
    for enter in [SemaphoreCore::try_acquire_fast, SemaphoreCore::spin_acquire] {
        let core = semaphore(3);
        let taken = [2, 2, 1].map(|permits| enter(&core, permits).is_some());
        assert_eq!(taken, [true, false, true]);
        assert!(core.give_back(3).is_ok());
        core.close();
        assert!(enter(&core, 1).is_none());
    }
}

#[test]
fn a_request_that_enqueues_takes_permits_that_have_become_free() {
    let core = semaphore(5);
    for (permits, left) in [(3, 2), (2, 0)] {
        assert_eq!(enqueue(&core, permits, || ()), GRANTED);
        assert_eq!(core.available(), left);
    }
}

#[test]
fn a_request_for_nothing_does_not_queue_behind_a_waiter() {
    let core = semaphore(0);
    let pass = || assert_eq!(enqueue(&core, 0, || ()), GRANTED);
    assert_eq!(enqueue(&core, 1, pass), None);
}
