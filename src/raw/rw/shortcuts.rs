//! The commonest changes under the inner lock, where it is plain what a transaction would do.
//!
//! They spare a busy mutex the freeze, the policy, and a look at waiters whose nodes are in other
//! cores' caches. Each does nothing unless the state is exactly the one that it knows.

use std::pin::Pin;

use super::RwCore;
use super::queues::Queues;
use super::serve::Served;
use super::state::{Access, QUEUED, READERS_BLOCKED, WRITER, checked};
use crate::raw::queue::{Node, Wakeup};
use crate::sys;
use crate::sys::atomic::Ordering::{Relaxed, Release};

/// A writer holds, and others wait. Only a holder of the inner lock can change this state.
const WRITER_AND_WAITERS: u64 = WRITER | QUEUED | READERS_BLOCKED;

impl RwCore {
    /// Queues `node` behind other waiters, or as the first behind a writer.
    ///
    /// # Safety
    ///
    /// As for [`RawLock::enqueue`](crate::raw::RawLock::enqueue).
    #[inline]
    pub(super) unsafe fn try_enqueue(
        &self,
        access: Access,
        node: Pin<&Node>,
        wakeup: Wakeup,
    ) -> Result<(), Wakeup> {
        let flags = QUEUED | READERS_BLOCKED | self.flag_for(&wakeup);
        let state = self.state.load(Relaxed);
        if access == Access::Upgrade || (state & flags != flags && state != WRITER) {
            return Err(wakeup);
        }
        let mut queues = sys::lock(&self.queues);
        if self.state.load(Relaxed) & flags != flags {
            // The writer's release either sees the flags, or makes this fail.
            let set =
                || (self.state).compare_exchange(WRITER, checked(WRITER | flags), Relaxed, Relaxed);
            if !queues.is_empty() || set().is_err() {
                return Err(wakeup);
            }
        }
        // SAFETY: the node is new, and is kept until it is out again.
        unsafe { queues.push(access, node, wakeup) };
        Ok(())
    }

    /// Ends a write if only writers wait. Every policy then serves the oldest.
    #[inline]
    pub(super) fn try_pass_to_next_writer(&self, queues: &mut Queues, served: Served<'_>) -> bool {
        if self.state.load(Relaxed) != WRITER_AND_WAITERS || !queues.has_only_writers() {
            return false;
        }
        if !self.serve_writer(queues, served) {
            // Pairs with every acquisition.
            self.state.store(0, Release);
        } else if queues.writers.is_empty() {
            // The new holder learns of the last through its node.
            self.state.store(WRITER, Relaxed);
        }
        true
    }

    /// Takes out a waiter that has won a race, if others are still in it or if it writes.
    ///
    /// # Safety
    ///
    /// `node` is in the queue for `access`, was woken to compete, and has got the lock.
    pub(super) unsafe fn try_dequeue_winner(&self, access: Access, node: &Node) -> Option<Wakeup> {
        let race_goes_on = || self.retrying.load(Relaxed) > 1;
        if access != Access::Write && !race_goes_on() {
            return None;
        }
        let mut queues = sys::lock(&self.queues);
        let race_ends = !race_goes_on();
        if race_ends && self.state.load(Relaxed) != WRITER {
            return None;
        }
        self.count_retrying(-1);
        // SAFETY: the node is in this queue.
        let old = unsafe { queues.dequeue_winner(access, node) };
        if race_ends && !queues.is_empty() {
            // The writer is this thread, so nobody else changes the state.
            self.state.store(WRITER_AND_WAITERS, Relaxed);
        }
        Some(old)
    }
}
