//! What only a policy that lets newcomers pass needs: the race, and its end for a blocked thread.
//!
//! A release wakes the oldest waiters as `Retrying`, and leaves the lock free. Each competes with
//! newcomers when it is polled, and counts a loss if it has to sleep again.
//!
//! A thread cannot lose, and so earn a handoff, before the system runs it. That can take many time
//! slices, so while `THREAD_WAITS` is set the newcomers watch the clock for it. If it is overdue,
//! the newcomer is turned away, and `THREAD_OVERDUE` keeps all others out until the thread has the
//! lock. Only newcomers start this, so without them the waiters go in order.

use super::RwCore;
use super::state::{Access, THREAD_OVERDUE, THREAD_WAITS, UPGRADABLE, WRITER};
use super::transaction::Transaction;
use crate::policy::Ticket;
use crate::raw::Stale;
use crate::raw::queue::{Node, Queue, Status, Wakeup};
use crate::sys;
use crate::sys::atomic::Ordering::Relaxed;

impl RwCore {
    /// Changes the number of waiters that were woken to compete. It needs the inner lock.
    #[inline]
    pub(super) fn count_retrying(&self, change: i32) {
        let count = self.retrying.load(Relaxed).wrapping_add_signed(change);
        self.retrying.store(count, Relaxed);
    }

    /// Polls a waiter, which may do whatever a newcomer may.
    ///
    /// # Safety
    ///
    /// As for [`RawLock::poll_queued`](crate::raw::RawLock::poll_queued).
    pub(super) unsafe fn compete(&self, access: Access, node: &Node, wakeup: Wakeup) -> Stale {
        // Trying without the inner lock first keeps the freeze from deciding the race. A thread
        // must not, since it could be handed the lock at the same time for being overdue.
        let won = wakeup.is_task()
            && node.must_retry()
            && self.spin(|state| self.try_count(access, state)).is_some();
        self.transact(|transaction| {
            transaction.take_vacant_duty();
            if node.status() == Status::Retrying {
                self.count_retrying(-1);
            }
            let is_queued = node.status().is_in_queue();
            if is_queued && (won || transaction.try_acquire(access, Some(node.ticket()))) {
                // SAFETY: the node is in this queue, so its closure is not running.
                let old = unsafe { transaction.queues.of(access).remove(node) };
                node.resolve_own(Status::Granted);
                return [old, wakeup];
            }
            // SAFETY: `enqueue` pushed the node on this queue.
            unsafe { transaction.queues.of(access).refresh(node, wakeup) }
        })
    }
}

impl Transaction<'_> {
    /// Whether waiters woken to compete are on their way. An upgrade does not wait for them.
    #[inline]
    pub(super) fn race_is_on(&self) -> bool {
        self.core.retrying.load(Relaxed) != 0 && !self.queues.upgrade_waits()
    }

    /// The oldest blocked thread, if it is overdue.
    fn overdue_thread(&self) -> Option<(Access, &Node)> {
        // An upgradable reader that waits for another holds nobody back.
        let upgradable =
            (self.queues.upgradables.first_shortlisted()).filter(|_| self.state & UPGRADABLE == 0);
        let threads = [
            (Access::Read, self.queues.readers.first_shortlisted()),
            (Access::Write, self.queues.writers.first_shortlisted()),
            (Access::Upgradable, upgradable),
        ];
        (threads.into_iter())
            .filter_map(|(access, node)| Some((access, node?)))
            .min_by_key(|(_, node)| node.ticket().since_first())
            .filter(|(_, node)| node.overdue_at().is_some_and(|at| Some(at) <= sys::now()))
    }

    /// Whether a request that the state admits must stay out. If it is queued, `ticket` is its
    /// place.
    #[inline]
    pub(super) fn would_pass_overdue_thread(&self, ticket: Option<Ticket>) -> bool {
        let is_older = |thread: &Node| ticket.is_none_or(|own| thread.ticket().is_before(own));
        self.state & THREAD_WAITS != 0
            && self
                .overdue_thread()
                .is_some_and(|(_, node)| is_older(node))
    }

    /// Gives the lock to the oldest overdue thread, or to a run of them that read. It leaves
    /// `THREAD_OVERDUE` set only if none of them can have the lock yet.
    #[cold]
    pub(super) fn serve_overdue_threads(&mut self) {
        self.state &= !THREAD_OVERDUE;
        let mut served_one = false;
        // An upgrade goes first: the thread could be waiting for its guard.
        while let Some((access, node)) = self
            .overdue_thread()
            .filter(|_| !self.queues.upgrade_waits())
        {
            let was_retrying = node.status() == Status::Retrying;
            let status = node.closure().map_or(Status::Granted, |_| Status::Due);
            let must_wait = if access == Access::Write {
                self.make_way_for_writer();
                self.writer_must_wait()
            } else {
                self.state & WRITER != 0 || !self.core.has_room(self.state)
            };
            if must_wait {
                self.state |= if served_one { 0 } else { THREAD_OVERDUE };
                return;
            }
            self.core.count_retrying(-i32::from(was_retrying));
            self.serve_one(access, status, Queue::cursor_at_first_shortlisted);
            served_one = true;
        }
    }
}
