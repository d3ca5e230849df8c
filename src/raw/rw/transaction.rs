//! Changing a reader-writer lock under its inner lock.
//!
//! A transaction freezes the state, applies one event to a copy of it, serves whom the policy
//! names, and commits the copy in one step. Only then do the served learn of it: their wakers are
//! woken, and their closures run, outside the inner lock.

use super::RwCore;
use super::queues::Queues;
use super::serve::Served;
use super::state::{Access, FROZEN, READERS_BLOCKED, UPGRADABLE, WRITER, checked};
use crate::policy::Ticket;
use crate::raw::queue::{Batch, WakerPanic, change_and_wake};
use crate::readers::{ReadToken, counter};
use crate::sys::atomic::Ordering::{AcqRel, Relaxed};

pub(super) struct Transaction<'a> {
    pub(super) core: &'a RwCore,
    pub(super) queues: &'a mut Queues,
    pub(super) served: Served<'a>,
    /// The real state, as last seen.
    seen: u64,
    /// The state as it will be committed.
    pub(super) state: u64,
    /// Whether the event is the end of a write.
    pub(super) write_ended: bool,
}

impl RwCore {
    /// Applies `event`, serves the waiters that can go, and wakes them.
    pub(super) fn transact<R>(&self, event: impl FnOnce(&mut Transaction<'_>) -> R) -> R {
        let (result, panic) = self.with_queues(|queues, served| self.apply(queues, served, event));
        panic.resume();
        result
    }

    /// Runs `change` under the inner lock, then wakes whom it served, and runs their closures.
    #[inline]
    pub(super) fn with_queues<R>(
        &self,
        change: impl FnOnce(&mut Queues, Served<'_>) -> R,
    ) -> (R, WakerPanic) {
        let (closures, mut panic) = (&Batch::new(), WakerPanic::default());
        let (result, has_closures) = change_and_wake(&self.queues, &mut panic, |queues, wakes| {
            let result = change(queues, Served { wakes, closures });
            (result, !closures.is_empty())
        });
        if has_closures {
            self.run_closures(closures, &mut panic);
        }
        (result, panic)
    }

    /// One transaction, for a caller that has the inner lock.
    #[inline]
    pub(super) fn apply<R>(
        &self,
        queues: &mut Queues,
        served: Served<'_>,
        event: impl FnOnce(&mut Transaction<'_>) -> R,
    ) -> R {
        let seen = self.freeze();
        let mut transaction = Transaction {
            core: self,
            queues,
            served,
            seen,
            state: seen & !FROZEN,
            write_ended: false,
        };
        let result = event(&mut transaction);
        transaction.commit();
        result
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

    /// A transaction whose event returns the bits that it has added for the caller, if any. If a
    /// waker panics, no guard will take them out again, so this does.
    fn acquire_in(&self, event: impl FnOnce(&mut Transaction<'_>) -> u64) -> Option<ReadToken> {
        let (bits, panic) = self.with_queues(|queues, served| self.apply(queues, served, event));
        if bits != 0 && panic.happened() {
            drop(self.with_queues(|queues, served| self.release_in(queues, served, bits)));
        }
        panic.resume();
        (bits != 0).then_some(ReadToken::COUNTED)
    }

    #[cold]
    pub(super) fn try_acquire_locked(&self, access: Access) -> Option<ReadToken> {
        self.acquire_in(|transaction| match transaction.try_acquire(access, None) {
            true => access.bits(),
            false => 0,
        })
    }

    #[cold]
    pub(super) fn duplicate_read_locked(&self) -> Option<ReadToken> {
        self.acquire_in(|transaction| match self.has_room(transaction.state) {
            true => transaction.replace_holder(0, counter::ONE),
            false => 0,
        })
    }

    #[cold]
    pub(super) fn downgrade_locked(&self, from: u64, to: u64) {
        self.acquire_in(|transaction| transaction.replace_holder(from, to));
    }

    #[cold]
    pub(super) fn release_locked(&self, bits: u64) {
        let ((), panic) = self.with_queues(|queues, served| self.release_in(queues, served, bits));
        panic.resume();
    }

    /// Takes a holder's `bits` out of the state, for a caller that has the inner lock.
    #[inline]
    pub(super) fn release_in(&self, queues: &mut Queues, served: Served<'_>, bits: u64) {
        if !self.try_pass_to_next_writer(queues, served) {
            self.apply(queues, served, |transaction| {
                transaction.replace_holder(bits, 0)
            });
        }
    }
}

impl Transaction<'_> {
    /// Lets a newcomer in, if the rules do. A waiter that competes as one passes its `ticket`.
    pub(super) fn try_acquire(&mut self, access: Access, ticket: Option<Ticket>) -> bool {
        let enters = self.core.admits(access, self.state)
            && (access == Access::Upgrade || !self.yields_to_thread(ticket))
            && (!access.is_exclusive() || self.revoke_bias());
        if enters {
            self.state += access.bits();
        }
        enters
    }

    /// Replaces a holder's bits `from` by `to`, and returns `to`.
    pub(super) fn replace_holder(&mut self, from: u64, to: u64) -> u64 {
        self.state = self.state - from + to;
        self.write_ended = from == WRITER;
        to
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
