//! Changing a reader-writer lock under its inner lock.
//!
//! A transaction freezes the state, applies one event to a copy of it, serves whom the policy
//! names, and commits the copy in one step. Only then do the served learn of it: their wakers are
//! woken, and their closures run, outside the inner lock.

use super::RwCore;
use super::queues::Queues;
use super::state::{
    Access, BIASED_READERS, FROZEN, READ_BIAS, READERS_BLOCKED, THREAD_OVERDUE, UNFENCED,
    UPGRADABLE, WRITER, checked,
};
use crate::policy::Ticket;
use crate::raw::queue::{Batch, WakerPanic, abort_on_unwind, change_and_wake};
use crate::readers::{ReadToken, counter};
use crate::sys::atomic::Ordering::{AcqRel, Relaxed};

pub(super) struct Transaction<'a> {
    pub(super) core: &'a RwCore,
    pub(super) queues: &'a mut Queues,
    /// Where served waiters go until the inner lock is released.
    pub(super) wakes: &'a Batch,
    pub(super) closures: &'a Batch,
    /// The real state, as last seen.
    seen: u64,
    /// The state as it will be committed.
    pub(super) state: u64,
    /// Whether the event is the end of a write.
    pub(super) write_ended: bool,
    /// Whether it has taken on closures that another thread left.
    pub(super) took_duty: bool,
}

/// What transactions leave for their thread to do outside the inner lock.
pub(super) struct Work<'a> {
    pub(super) closures: &'a Batch,
    /// Whether `closures` had any when the inner lock was last held.
    pub(super) has_closures: bool,
    /// Whether the next closure must run, since this thread has just taken it on.
    pub(super) owes_closure: bool,
    pub(super) owes_barrier: bool,
    pub(super) panic: WakerPanic,
}

impl RwCore {
    /// Applies `event`, serves the waiters that can go, and wakes them or runs their closures.
    #[inline]
    pub(super) fn transact<R>(&self, event: impl FnOnce(&mut Transaction<'_>) -> R) -> R {
        let (result, panic) = self.transact_catching(event);
        panic.resume();
        result
    }

    /// As `transact`, but leaves a waker's panic to the caller.
    #[inline]
    pub(super) fn transact_catching<R>(
        &self,
        event: impl FnOnce(&mut Transaction<'_>) -> R,
    ) -> (R, WakerPanic) {
        let mut work = Work {
            closures: &Batch::new(),
            has_closures: false,
            owes_closure: false,
            owes_barrier: false,
            panic: WakerPanic::default(),
        };
        let result = self.apply(&mut work, event);
        if work.has_closures || work.owes_barrier {
            self.finish(&mut work);
        }
        (result, work.panic)
    }

    /// One transaction, and its wake-ups.
    #[inline]
    pub(super) fn apply<R>(
        &self,
        work: &mut Work<'_>,
        event: impl FnOnce(&mut Transaction<'_>) -> R,
    ) -> R {
        let mut timed = None;
        let result = change_and_wake(&self.queues, &mut work.panic, |queues, wakes| {
            let seen = self.freeze();
            let mut transaction = Transaction {
                core: self,
                queues,
                wakes,
                closures: work.closures,
                seen,
                state: seen & !FROZEN,
                write_ended: false,
                took_duty: false,
            };
            let result = event(&mut transaction);
            transaction.commit();
            work.owes_barrier |= seen & UNFENCED != 0 && seen & !transaction.state & READ_BIAS != 0;
            work.owes_closure |= transaction.took_duty;
            work.has_closures = !work.closures.is_empty();
            if self.policy.keeps_order() {
                timed = self.convoy.after_handoff(wakes, queues.all());
            }
            result
        });
        if let Some(start) = timed {
            self.convoy.after_wakes(start);
        }
        result
    }

    #[cold]
    fn finish(&self, work: &mut Work<'_>) {
        abort_on_unwind(|| {
            self.restore_fences(work);
            self.run_closures(work);
        });
    }

    /// Stops all changes of the state, except that counted readers may leave.
    fn freeze(&self) -> u64 {
        // A stale count is too high, which the CAS in `commit` finds out. That CAS also
        // orders the grants, and the fence in `revoke_bias` orders the use of the indicator.
        match self.state.load(Relaxed) {
            // No `FROZEN` is needed: these waiters keep every newcomer out already, and there is no
            // upgradable reader who could upgrade past them.
            state if state & (READERS_BLOCKED | UPGRADABLE) == READERS_BLOCKED => state,
            _ => self.state.fetch_or(FROZEN, Relaxed) | FROZEN,
        }
    }

    /// A transaction whose event says whether it has added `bits` for the caller. If a waker
    /// panics, no guard will take them out again, so this does.
    #[inline]
    pub(super) fn acquire_in(
        &self,
        bits: u64,
        event: impl FnOnce(&mut Transaction<'_>) -> bool,
    ) -> Option<ReadToken> {
        let (acquired, panic) = self.transact_catching(event);
        if acquired && panic.happened() {
            drop(self.transact_catching(|transaction| transaction.replace_holder(bits, 0)));
        }
        panic.resume();
        acquired.then_some(ReadToken::COUNTED)
    }
}

impl Transaction<'_> {
    /// Lets a newcomer in, if the rules do. A waiter that competes as one passes its `ticket`.
    #[inline]
    pub(super) fn try_acquire(&mut self, access: Access, ticket: Option<Ticket>) -> bool {
        self.take_vacant_duty();
        if !self.core.admits(access, self.state) {
            return false;
        }
        if access != Access::Upgrade && self.would_pass_overdue_thread(ticket) {
            self.state |= THREAD_OVERDUE;
            return false;
        }
        if access.is_exclusive() {
            self.revoke_bias();
            if self.state & BIASED_READERS != 0 {
                return false;
            }
        }
        self.state += access.bits();
        true
    }

    /// Replaces a holder's bits `from` by `to`.
    pub(super) fn replace_holder(&mut self, from: u64, to: u64) {
        self.state = self.state - from + to;
        self.write_ended = from == WRITER;
    }

    /// Sets `flag` in the real state now, rather than at the commit.
    pub(super) fn publish_early(&mut self, flag: u64) {
        let now = self.core.state.fetch_or(flag, Relaxed);
        self.catch_up(now | flag);
        self.state |= flag;
    }

    /// Takes in the counted readers that have left since the state was last seen.
    fn catch_up(&mut self, now: u64) {
        self.state -= (self.seen & counter::MASK) - (now & counter::MASK);
        self.seen = now;
    }

    fn commit(&mut self) {
        loop {
            self.serve();
            // There is nothing to write only if `FROZEN` was never set. Then `QUEUED` is, so a
            // reader that has left meanwhile makes a transaction of its own, and is not missed.
            if checked(self.state) == self.seen {
                return;
            }
            // Pairs with every release, and with every acquisition.
            match (self.core.state).compare_exchange(self.seen, self.state, AcqRel, Relaxed) {
                Ok(_) => return,
                Err(now) => self.catch_up(now),
            }
        }
    }
}
