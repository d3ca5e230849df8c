//! Running the closures that a transaction has given the lock to.
//!
//! The thread that made the transaction holds the lock on each closure's behalf. It runs one,
//! releases the lock for it, and wakes its caller. That release may serve more closures.
//!
//! It stops at the first that arrived after it began, or when it is out of time or stack. It then
//! puts the closures that are due back in their queue, still holding the lock, sets `VACANT`, and
//! wakes every waiter. The first of them to be polled, or any newcomer, takes the duty on. So
//! nobody waits for the duty, and nothing depends on one future being polled.

use std::ptr;
use std::time::Duration;

use super::RwCore;
use super::queues::Queues;
use super::state::{Access, VACANT};
use super::transaction::{Transaction, Work};
use crate::raw::queue::{Node, Queue, Status, may_start_closure};
use crate::sys::{self, MODEL, runtime};

/// After two read closures in a row that take this long, the callers of the others are woken to run
/// their own. One alone may have been preempted.
const LONG_READ: Duration = Duration::from_micros(100);

fn access_of(closure: &Node) -> Access {
    match closure.access() == Access::Read as u32 {
        true => Access::Read,
        false => Access::Write,
    }
}

impl Queues {
    /// Marks every waiter as found. Those before one that is marked already are so too.
    fn mark_found(&mut self) {
        for queue in self.all() {
            let new = queue.iter_back().take_while(|node| !node.was_found.get());
            new.for_each(|node| node.was_found.set(true));
        }
    }
}

impl RwCore {
    /// Runs the batch of closures, and those that join it, until it is empty.
    pub(super) fn run_closures(&self, work: &mut Work<'_>) {
        let (closures, mut is_first, mut last_was_long) = (work.closures, true, MODEL);
        while work.has_closures {
            let may_start = std::mem::take(&mut work.owes_closure) || may_start_closure();
            let mut queues = sys::lock(&self.queues);
            if std::mem::take(&mut is_first) {
                closures
                    .iter_back()
                    .for_each(|node| node.was_found.set(true));
                queues.mark_found();
            }
            let Some(node) = closures.front() else {
                return;
            };
            let access = access_of(node);
            if !(may_start && node.was_found.get()) {
                drop(queues);
                self.apply(work, |transaction| transaction.leave_duty_vacant(access));
                self.restore_fences(work);
                continue;
            }
            // SAFETY: the inner lock is held.
            let closure = unsafe { closures.start_closure() }.expect("the batch has a front");
            let has_company = !closures.is_empty();
            drop(queues);

            let start = has_company.then(sys::now).flatten();
            // SAFETY: the transaction that put the closure in the batch added it to the state, and
            // only this thread takes it out again.
            let finished = unsafe { closure.run(ptr::from_ref(self).addr()) };
            let was_long = start.is_some_and(|start| MODEL || start.elapsed() >= LONG_READ);
            if std::mem::replace(&mut last_was_long, was_long)
                && was_long
                && runtime::workers() != Some(1)
            {
                closures.wake_callers(&self.queues, &mut work.panic);
            }
            if access == Access::Write {
                self.charge_write();
            }
            self.apply(work, |transaction| {
                if let Some(closure) = finished {
                    // SAFETY: a transaction has the inner lock.
                    unsafe { transaction.wakes.push_finished(closure) };
                }
                transaction.replace_holder(access.bits(), 0);
            });
            self.restore_fences(work);
        }
    }
}

fn starts_with_deferred(queue: &Queue) -> bool {
    queue
        .front()
        .is_some_and(|node| node.status() == Status::Deferred)
}

impl Transaction<'_> {
    /// Puts this thread's batch of closures, which ask for `access`, back in their queue.
    fn leave_duty_vacant(&mut self, access: Access) {
        if self.closures.is_empty() {
            return;
        }
        // SAFETY: closures that hold the lock together ask for the same access.
        unsafe { self.queues.of(access).defer(self.closures) };
        self.state |= VACANT;
        for queue in self.queues.all() {
            queue.wake_all(self.wakes);
        }
    }

    pub(super) fn has_deferred_closures(&self) -> bool {
        starts_with_deferred(&self.queues.readers) || starts_with_deferred(&self.queues.writers)
    }

    /// If closures hold the lock that nobody runs, makes them this thread's to run.
    #[inline]
    pub(super) fn take_vacant_duty(&mut self) {
        if self.state & VACANT == 0 {
            return;
        }
        for queue in self.queues.all() {
            while starts_with_deferred(queue) {
                queue.cursor().serve(Status::Due, self.closures);
            }
        }
        self.state &= !VACANT;
        self.took_duty = true;
    }
}
