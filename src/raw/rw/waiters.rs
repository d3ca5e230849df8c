//! The life of a request to a reader-writer lock: try, spin, queue, retry, cancel.

use std::ops::ControlFlow::{Break, Continue};
use std::pin::Pin;
use std::time::Instant;

use super::state::{Access, QUEUED, READERS_BLOCKED, VACANT};
use super::{Miss, RwCore};
use crate::raw::queue::{BlockedThread, Node, Status, Wakeup};
use crate::raw::{RawLock, Stale};
use crate::readers::ReadToken;
use crate::sys;
use crate::sys::atomic::Ordering::{Acquire, Relaxed};
use crate::sys::park::Parker;
use crate::trace::{AcquireTrace, WaiterTrace};

impl RwCore {
    /// Tries to acquire until the spin is over, or a queue makes it pointless.
    #[inline]
    pub(super) fn spin(
        &self,
        attempt: impl Fn(u64) -> Result<ReadToken, Miss>,
    ) -> Option<ReadToken> {
        self.spin.spin(|| {
            // Pairs with `enable_bias`: the indicator is prepared.
            let state = self.state.load(Acquire);
            match attempt(state) {
                Ok(token) => Break(Some(token)),
                Err(Miss::Undecided) => Break(None),
                // The lock will go to a waiter, which is not running yet.
                Err(Miss::Blocked) if state & QUEUED != 0 => Break(None),
                Err(Miss::Blocked | Miss::Raced) => Continue(()),
            }
        })
    }

    #[inline(never)]
    fn spin_as_newcomer(&self, access: Access) -> Option<ReadToken> {
        if access == Access::Read {
            self.register_if_earned();
        }
        self.spin(|state| {
            let attempt = match access {
                Access::Read => self.try_read_slow(state),
                _ => self.try_count(access, state),
            };
            match attempt {
                Err(Miss::Undecided) => self.try_acquire_locked(access).ok_or(Miss::Blocked),
                decided => decided,
            }
        })
    }
}

impl RawLock for RwCore {
    type Access = Access;

    #[inline(always)]
    fn try_acquire_fast(&self, access: Access) -> Option<ReadToken> {
        match access {
            Access::Read => self.try_read(),
            Access::Write => self.try_write(),
            _ => self.try_count(access, self.state.load(Relaxed)).ok(),
        }
    }

    #[inline]
    fn spin_acquire(&self, access: Access) -> Option<ReadToken> {
        let hopeless = if access == Access::Upgrade {
            VACANT
        } else {
            READERS_BLOCKED
        };
        if self.state.load(Relaxed) & hopeless != 0 {
            return None;
        }
        self.spin_as_newcomer(access)
    }

    #[inline(always)]
    unsafe fn release(&self, access: Access, token: ReadToken) {
        // SAFETY: the two methods have the same contract.
        unsafe { self.unlock(access, token) };
    }

    fn overdue_at(&self) -> Option<Instant> {
        let patience = self.policy.rules().barging?;
        Some(sys::now()? + patience)
    }

    #[inline]
    fn note_poll(&self) {
        self.convoy.note_poll();
    }

    #[inline]
    fn may_yield(&self, access: Access) -> bool {
        access != Access::Upgrade
    }

    #[inline]
    fn trace_wait(&self, access: Access, trace: &mut AcquireTrace) -> WaiterTrace {
        trace.wait(&self.trace, access.role())
    }

    unsafe fn enqueue(&self, access: Access, node: Pin<&Node>, wakeup: Wakeup) -> Stale {
        let is_shortlisted = wakeup.is_task() == self.policy.keeps_order();
        // One more waiter changes nothing where nobody enters anyway, so it needs no transaction.
        let is_shut = || self.state.load(Relaxed) & (READERS_BLOCKED | VACANT) == READERS_BLOCKED;
        if is_shut() && access != Access::Upgrade && (self.policy.keeps_order() || wakeup.is_task())
        {
            let mut queues = sys::lock(&self.queues);
            if is_shut() {
                // SAFETY: the node is new, and is kept until it is out again.
                unsafe { queues.push(access, node, wakeup, is_shortlisted) };
                return [Wakeup::NONE; 2];
            }
        }
        let stale = self.transact(|transaction| {
            if transaction.try_acquire(access, None) {
                node.resolve_own(Status::Granted);
                return wakeup;
            }
            let queues = &mut *transaction.queues;
            // SAFETY: the node is new, and is kept until it is out again.
            unsafe { queues.push(access, node, wakeup, is_shortlisted) };
            Wakeup::NONE
        });
        [stale, Wakeup::NONE]
    }

    unsafe fn poll_queued(&self, access: Access, node: &Node, wakeup: Wakeup) -> Stale {
        if !self.policy.keeps_order() {
            // SAFETY: it has this method's contract.
            return unsafe { self.compete(access, node, wakeup) };
        }
        let mut queues = sys::lock(&self.queues);
        if self.state.load(Relaxed) & VACANT == 0 {
            // SAFETY: `enqueue` pushed the node on this queue.
            return unsafe { queues.of(access).refresh(node, wakeup) };
        }
        drop(queues);
        self.transact(|transaction| {
            transaction.take_vacant_duty();
            // SAFETY: `enqueue` pushed the node on this queue.
            unsafe { transaction.queues.of(access).refresh(node, wakeup) }
        })
    }

    unsafe fn cancel(&self, access: Access, node: &Node) -> Wakeup {
        let thread = BlockedThread {
            parker: Parker::new(),
            overdue_at: None,
        };
        let mut runs_elsewhere = false;
        let (stale, panic) = self.transact_catching(|transaction| {
            match node.status() {
                Status::Running => {
                    return node.abandon().unwrap_or_else(|| {
                        runs_elsewhere = true;
                        node.wait_again();
                        // SAFETY: the loop below waits for the outcome, and nothing unwinds first.
                        node.replace_wakeup(unsafe { Wakeup::thread(&thread) })
                    });
                }
                Status::Retrying => self.count_retrying(-1),
                Status::Due | Status::Deferred => transaction.replace_holder(access.bits(), 0),
                _ => {}
            }
            // SAFETY: `enqueue` pushed the node on this queue, and its closure is not running.
            unsafe { transaction.queues.of(access).remove(node) }
        });
        while runs_elsewhere && node.outcome().is_none() {
            node.park(thread.parker, None);
        }
        panic.resume();
        stale
    }
}
