//! The life of a request to a reader-writer lock: try, spin, queue, retry, cancel.

use std::ops::ControlFlow::{Break, Continue};
use std::pin::Pin;

use super::state::{Access, QUEUED, READERS_BLOCKED, THREAD_WAITS};
use super::{Miss, RwCore};
use crate::raw::queue::{BlockedThread, Node, Status, Wakeup};
use crate::raw::{RawLock, Stale};
use crate::readers::ReadToken;
use crate::sys;
use crate::sys::atomic::Ordering::{Acquire, Relaxed};
use crate::sys::park::Parker;
use crate::trace::{AcquireTrace, WaiterTrace};

impl RwCore {
    /// Changes the number of waiters that were woken to compete. It needs the inner lock.
    #[inline]
    pub(super) fn count_retrying(&self, change: i32) {
        let count = self.retrying.load(Relaxed).wrapping_add_signed(change);
        self.retrying.store(count, Relaxed);
    }

    /// Tries to acquire until the spin is over, or a queue makes it pointless.
    #[inline]
    fn spin(&self, attempt: impl Fn(u64) -> Result<ReadToken, Miss>) -> Option<ReadToken> {
        self.spin.spin(self.keeps_order(), || {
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
        self.spin(|state| {
            let attempt = match access {
                Access::Read => self.try_read_any_way(state),
                _ => self.try_count(access, state),
            };
            match attempt {
                Err(Miss::Undecided) => self.try_acquire_locked(access).ok_or(Miss::Blocked),
                decided => decided,
            }
        })
    }

    /// What the state must say while a waiter with `wakeup` is queued.
    #[inline]
    pub(super) fn flag_for(&self, wakeup: &Wakeup) -> u64 {
        match self.keeps_order() || wakeup.is_task() {
            true => 0,
            false => THREAD_WAITS,
        }
    }

    /// `poll_queued` under `Barging`, where any waiter that is polled may do what a newcomer may.
    ///
    /// # Safety
    ///
    /// As for [`RawLock::poll_queued`].
    unsafe fn compete(&self, access: Access, node: &Node, wakeup: Wakeup) -> Stale {
        // Trying without the inner lock first keeps the freeze from deciding the race. A thread
        // must not, since it could be handed the lock at the same time for being overdue.
        let won = wakeup.is_task()
            && node.must_retry()
            && self.spin(|state| self.try_count(access, state)).is_some();
        if won {
            // SAFETY: a task that was woken to compete is still in its queue.
            if let Some(old) = unsafe { self.try_dequeue_winner(access, node) } {
                return [old, wakeup];
            }
        }
        self.transact(|transaction| {
            if node.status() == Status::Retrying {
                self.count_retrying(-1);
            }
            let is_queued = matches!(node.status(), Status::Waiting | Status::Retrying);
            if is_queued && (won || transaction.try_acquire(access, Some(node.ticket()))) {
                // SAFETY: the node is in this queue.
                return [
                    unsafe { transaction.queues.dequeue_winner(access, node) },
                    wakeup,
                ];
            }
            // SAFETY: `enqueue` pushed the node on this queue.
            unsafe { transaction.queues.of(access).refresh(node, wakeup) }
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
        if access != Access::Upgrade && self.state.load(Relaxed) & READERS_BLOCKED != 0 {
            return None;
        }
        self.spin_as_newcomer(access)
    }

    #[inline(always)]
    unsafe fn release(&self, access: Access, token: ReadToken) {
        // SAFETY: the two methods have the same contract.
        unsafe { self.unlock(access, token) };
    }

    #[inline]
    fn keeps_order(&self) -> bool {
        self.policy.keeps_order()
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
        // SAFETY: it has this method's contract.
        let stale = match unsafe { self.try_enqueue(access, node, wakeup) } {
            Ok(()) => Wakeup::NONE,
            Err(wakeup) => self.transact(|transaction| {
                if transaction.try_acquire(access, None) {
                    node.resolve_own(Status::Granted);
                    return wakeup;
                }
                transaction.state |= self.flag_for(&wakeup);
                // SAFETY: the node is new, and is kept until it is out again.
                unsafe { transaction.queues.push(access, node, wakeup) };
                Wakeup::NONE
            }),
        };
        if node.closure().is_some() && node.outcome().is_none() {
            self.relieve_runner();
        }
        [stale, Wakeup::NONE]
    }

    unsafe fn poll_queued(&self, access: Access, node: &Node, wakeup: Wakeup) -> Stale {
        // SAFETY: `enqueue` pushed the node on this lock's queue for `access`.
        unsafe {
            match self.keeps_order() {
                true => sys::lock(&self.queues).of(access).refresh(node, wakeup),
                false => self.compete(access, node, wakeup),
            }
        }
    }

    unsafe fn cancel(&self, access: Access, node: &Node) -> Wakeup {
        let thread = BlockedThread {
            parker: Parker::new(),
            overdue_at: None,
        };
        let ((stale, is_running), panic) = self.with_queues(|queues, served| {
            if node.status() == Status::Running {
                // SAFETY: the loop below waits for the outcome, and nothing unwinds before it.
                return (
                    node.replace_wakeup(unsafe { Wakeup::thread(&thread) }),
                    true,
                );
            }
            self.apply(queues, served, |transaction| {
                match node.status() {
                    Status::Retrying => self.count_retrying(-1),
                    Status::Due => _ = transaction.replace_holder(access.bits(), 0),
                    _ => {}
                }
                // SAFETY: `enqueue` pushed the node on this queue, and its closure is not running.
                (unsafe { transaction.queues.of(access).remove(node) }, false)
            })
        });
        while is_running && node.outcome().is_none() {
            node.park(thread.parker, None);
        }
        panic.resume();
        stale
    }
}
