//! The life of a request to a reader-writer lock: try, spin, queue, compete, leave.

use std::ops::ControlFlow::{Break, Continue};
use std::pin::Pin;
use std::task::Waker;

use super::queues::Queues;
use super::state::{BAR_READERS, QUEUED};
use super::{Access, Miss, RwCore};
use crate::raw::queue::Outcome;
use crate::raw::{Node, RawLock, StaleWakers};
use crate::readers::ReadToken;
use crate::sys;
use crate::sys::atomic::Ordering::{Acquire, Relaxed};
use crate::trace::{AcquireTrace, WaiterTrace};

impl RwCore {
    /// Notes, under the inner lock, that a waiter woken to compete has come back.
    fn competitor_returned(&self) {
        (self.competitors).store(self.competitors.load(Relaxed) - 1, Relaxed);
    }

    #[inline(never)]
    fn spin_for(&self, access: Access) -> Option<ReadToken> {
        self.spin(|word| match access {
            Access::Read => self.try_read_any_way(word),
            _ => self.try_count(access, word),
        })
    }

    /// Tries to enter until the patience runs out, or a queue makes it pointless.
    fn spin(&self, attempt: impl Fn(u64) -> Result<ReadToken, Miss>) -> Option<ReadToken> {
        self.patience.spin(|| {
            // Pairs with `open`: the indicator is prepared.
            let word = self.word.load(Acquire);
            match attempt(word) {
                Ok(mark) => Break(Some(mark)),
                // The decision that follows looks for the marks.
                Err(Miss::Marked) => Break(None),
                // The holders have outlasted a spin, and the next may not even be running yet.
                Err(Miss::Barred) if word & QUEUED != 0 => Break(None),
                Err(Miss::Barred | Miss::Raced) => Continue(()),
            }
        })
    }
}

impl RawLock for RwCore {
    type Access = Access;

    #[inline(always)]
    fn enter(&self, access: Access) -> Option<ReadToken> {
        match access {
            Access::Read => self.try_read(),
            Access::Write => self.try_write_idle(),
            _ => self.try_count(access, self.word.load(Relaxed)).ok(),
        }
    }

    #[inline]
    fn keeps_order(&self) -> bool {
        self.policy.keeps_order()
    }

    #[inline]
    fn spin_acquire(&self, access: Access) -> Option<ReadToken> {
        if self.word.load(Relaxed) & BAR_READERS != 0 {
            return None;
        }
        self.spin_for(access)
    }

    #[inline]
    fn trace_wait(&self, access: Access, trace: &mut AcquireTrace) -> WaiterTrace {
        trace.wait(&self.trace, access.role())
    }

    unsafe fn join(&self, access: Access, node: Pin<&Node>, waker: Waker) -> StaleWakers {
        // The bar changes only under the inner lock. Behind it, one more waiter at the back of a
        // queue changes no decision.
        let barred = || access != Access::Upgrade && self.word.load(Relaxed) & BAR_READERS != 0;
        if barred() {
            let mut queues = sys::lock(&self.queues);
            if barred() {
                // SAFETY: the caller's promise.
                unsafe { queues.push(access, node, waker) };
                return [None, None];
            }
        }
        self.decide(|decision| {
            if decision.enter(access) {
                node.resolve_own(Outcome::Granted);
                return [Some(waker), None];
            }
            // SAFETY: the caller's promise.
            unsafe { decision.queues.push(access, node, waker) };
            [None, None]
        })
    }

    unsafe fn poll_queued(&self, access: Access, node: &Node, waker: Waker) -> StaleWakers {
        // Competing through the word first keeps the freeze from deciding the race.
        let won = node.must_compete() && (self.spin(|word| self.try_count(access, word))).is_some();
        let take_prize = |queues: &mut Queues| {
            // SAFETY: the caller's promise.
            let old = unsafe { queues.of(access).remove(node) };
            node.resolve_own(Outcome::Granted);
            old
        };
        // While others are still on their way, a winner that leaves the queue changes no decision.
        let others_compete = || self.competitors.load(Relaxed) > 1;
        if won && others_compete() {
            let mut queues = sys::lock(&self.queues);
            if others_compete() {
                self.competitor_returned();
                return [take_prize(&mut queues), Some(waker)];
            }
        }
        self.decide(|decision| {
            if node.is_competing() {
                self.competitor_returned();
                if won || decision.enter(access) {
                    return [take_prize(decision.queues), Some(waker)];
                }
            }
            // SAFETY: the caller's promise.
            unsafe { decision.queues.of(access).refresh(node, waker) }
        })
    }

    unsafe fn leave(&self, access: Access, node: &Node) -> StaleWakers {
        self.decide(|decision| {
            if node.is_competing() {
                self.competitor_returned();
            }
            // SAFETY: the caller's promise.
            [unsafe { decision.queues.of(access).remove(node) }, None]
        })
    }
}
