//! Everything that a reader-writer lock does under its inner lock.
//!
//! A decision freezes the word, applies one event to a copy of it, serves whom the policy names,
//! and publishes the copy in one step. Only then do the served learn of it.

use super::queues::Queues;
use super::state::{BAR_READERS, DECIDING, MARKED, OPEN, QUEUED, UPGRADABLE, WATCHED, WRITER};
use super::{Access, RwCore};
use crate::policy::{Next, Ticket, View};
use crate::raw::queue::{Batch, Done, Outcome, transact};
use crate::readers::{ReadToken, counter};
use crate::sys::atomic::Ordering::{AcqRel, Relaxed};

pub(super) struct Transaction<'a> {
    pub(super) core: &'a RwCore,
    pub(super) queues: &'a mut Queues,
    batch: &'a Batch,
    /// The real word, as last seen.
    seen: u64,
    /// The word as it will be published.
    pub(super) word: u64,
    write_ended: bool,
}

impl RwCore {
    /// Applies `event`, serves the waiters that can go, and wakes them.
    pub(super) fn decide<R>(&self, event: impl FnOnce(&mut Transaction<'_>) -> R) -> R {
        self.transact(event).finish()
    }

    fn transact<R>(&self, event: impl FnOnce(&mut Transaction<'_>) -> R) -> Done<R> {
        transact(&self.queues, |queues, batch| {
            self.conduct(queues, batch, event)
        })
    }

    #[inline]
    fn conduct<R>(
        &self,
        queues: &mut Queues,
        batch: &Batch,
        event: impl FnOnce(&mut Transaction<'_>) -> R,
    ) -> R {
        let seen = self.freeze();
        let mut decision = Transaction {
            core: self,
            queues,
            batch,
            seen,
            word: seen & !DECIDING,
            write_ended: false,
        };
        let result = event(&mut decision);
        decision.conclude();
        result
    }

    /// Stops all entries, and all departures but those of plain readers.
    fn freeze(&self) -> u64 {
        // A stale count is too high, which the exchange in `conclude` finds out. That exchange
        // also orders the grants, and the fence in `drain` orders the use of the indicator.
        match self.word.load(Relaxed) {
            // The bar stops every newcomer, but not an upgrade.
            word if word & (BAR_READERS | UPGRADABLE) == BAR_READERS => word,
            _ => self.word.fetch_or(DECIDING, Relaxed) | DECIDING,
        }
    }

    /// Decides an event that returns what it has added to the word for the caller. If a waker
    /// panics, no guard will give that back, so this does.
    fn decide_gain(&self, event: impl FnOnce(&mut Transaction<'_>) -> u64) -> Option<ReadToken> {
        let done = self.transact(event);
        if let Some(gain @ 1..) = done.doomed().copied() {
            drop(self.transact(|decision| decision.exchange(gain, 0)));
        }
        (done.finish() != 0).then_some(ReadToken::COUNTED)
    }

    #[cold]
    pub(super) fn decide_entry(&self, access: Access) -> Option<ReadToken> {
        self.decide_gain(|decision| match decision.enter(access) {
            true => access.bits(),
            false => 0,
        })
    }

    #[cold]
    pub(super) fn decide_duplicate(&self) -> Option<ReadToken> {
        self.decide_gain(|decision| match self.has_room(decision.word) {
            true => decision.exchange(0, counter::ONE),
            false => 0,
        })
    }

    #[cold]
    pub(super) fn decide_exchange(&self, from: u64, to: u64) {
        self.decide_gain(|decision| decision.exchange(from, to));
    }

    /// Ends a write. A queue of nothing but writers, as a busy mutex has, moves up by one.
    #[cold]
    pub(super) fn decide_end_of_write(&self) {
        let end_write = |queues: &mut Queues, batch: &Batch| {
            // The word is frozen by the bar, and a decision would leave it as it is.
            if self.word.load(Relaxed) == WRITER | QUEUED | BAR_READERS
                && self.policy.keeps_order()
                && queues.are_several_writers_alone()
            {
                queues.writers.cursor().resolve(Outcome::Granted, batch);
            } else {
                self.conduct(queues, batch, |decision| decision.exchange(WRITER, 0));
            }
        };
        transact(&self.queues, end_write).finish();
    }
}

impl Transaction<'_> {
    /// Lets a newcomer in, if the rules do.
    pub(super) fn enter(&mut self, access: Access) -> bool {
        let enters =
            self.core.admits(access, self.word) && (!access.is_exclusive() || self.drain());
        if enters {
            self.word += access.bits();
        }
        enters
    }

    fn exchange(&mut self, from: u64, to: u64) -> u64 {
        self.word = self.word - from + to;
        self.write_ended = from == WRITER;
        to
    }

    /// Sets `flag` in the real word now, rather than at the end.
    pub(super) fn announce(&mut self, flag: u64) {
        let now = self.core.word.fetch_or(flag, Relaxed);
        self.catch_up(now | flag);
        self.word |= flag;
    }

    /// Takes in the counted readers that have left since the word was last seen.
    fn catch_up(&mut self, now: u64) {
        self.word -= (self.seen & counter::MASK) - (now & counter::MASK);
        self.seen = now;
    }

    fn conclude(&mut self) {
        loop {
            if !self.queues.is_empty() {
                self.serve();
            }
            self.set_flags();
            // The word was not frozen, so waiters were queued: a reader that has left since it
            // was seen makes a decision of its own.
            if self.word == self.seen {
                return;
            }
            // Pairs with every release of a hold, and with every way in.
            match (self.core.word).compare_exchange(self.seen, self.word, AcqRel, Relaxed) {
                Ok(_) => return,
                Err(now) => self.catch_up(now),
            }
        }
    }

    fn race_is_on(&self) -> bool {
        self.core.competitors.load(Relaxed) != 0 && !self.queues.upgrade_waits()
    }

    /// The counted holds that keep the oldest writer out.
    fn writer_is_blocked(&self) -> bool {
        self.word & (WRITER | counter::MASK) != 0
            || (self.word & UPGRADABLE != 0 && !self.queues.upgrade_waits())
    }

    #[inline(always)]
    fn view(&self) -> View {
        let Queues {
            readers,
            upgradables,
            writers,
        } = &*self.queues;
        let upgradable = upgradables.oldest().filter(|_| self.word & UPGRADABLE == 0);
        View {
            writer_holds: self.word & WRITER != 0,
            readers_hold: self.word & MARKED != 0 || self.writer_is_blocked(),
            write_ended: self.write_ended,
            reader: Ticket::older(readers.oldest(), upgradable),
            writer: writers.oldest(),
            race_is_on: self.race_is_on(),
        }
    }

    fn serve(&mut self) {
        if self.queues.writers.is_empty() || self.race_is_on() {
            self.word &= !WATCHED;
        } else if self.writer_is_blocked() {
            // The marks can wait until the counted holders have gone, but must not grow.
            self.word &= !OPEN;
        } else if self.word & MARKED != 0 {
            self.watch();
        }
        let woken = match self.core.policy.next(&self.view()) {
            Next::Nobody => return,
            Next::Writer => self.serve_writer(),
            Next::Readers { before } => self.serve_readers(before),
        };
        let competitors = &self.core.competitors;
        competitors.store(competitors.load(Relaxed) + woken, Relaxed);
    }

    /// Returns how many it woke to compete.
    fn serve_writer(&mut self) -> u32 {
        // Nobody could compete with an upgrade but the readers that it must stop.
        let upgrade = self.queues.upgrade_waits();
        let mut writers = self.queues.writers.cursor();
        let policy = self.core.policy;
        if upgrade
            || writers
                .peek()
                .is_some_and(|node| policy.hands_off(node.losses(), false))
        {
            self.word += WRITER;
            writers.resolve(Outcome::Granted, self.batch);
            return 0;
        }
        writers.wake_to_retry(self.batch);
        1
    }

    /// Serves plain readers and at most one upgradable reader, in arrival order. Returns how many
    /// it woke to compete.
    #[inline(never)]
    fn serve_readers(&mut self, before: Option<Ticket>) -> u32 {
        let mut readers = self.queues.readers.cursor();
        let mut upgradables = self.queues.upgradables.cursor();
        let mut upgradable_is_free = self.word & UPGRADABLE == 0;
        let upgradable_is_blocked = !upgradable_is_free && upgradables.peek().is_some();
        let mut woken = 0;
        while self.core.has_room(self.word) {
            let reader = readers.peek();
            let upgradable = upgradables.peek().filter(|upgradable| {
                upgradable_is_free
                    && reader.is_none_or(|reader| upgradable.ticket().is_before(reader.ticket()))
            });
            let Some(node) = upgradable.or(reader) else {
                break;
            };
            if before.is_some_and(|limit| !node.ticket().is_before(limit)) {
                break;
            }
            let hands_off = (self.core.policy).hands_off(node.losses(), upgradable_is_blocked);
            let (cursor, access) = if upgradable.is_some() {
                upgradable_is_free = false;
                (&mut upgradables, Access::Upgradable)
            } else {
                (&mut readers, Access::Read)
            };
            if hands_off {
                self.word += access.bits();
                cursor.resolve(Outcome::Granted, self.batch);
            } else {
                woken += 1;
                cursor.wake_to_retry(self.batch);
            }
        }
        woken
    }

    /// Writes down, for the fast paths, what the queues and the policy now say.
    fn set_flags(&mut self) {
        self.word &= !(QUEUED | BAR_READERS);
        if self.race_is_on() || self.queues.is_empty() {
            self.word &= !WATCHED;
            return;
        }
        self.word |= QUEUED;
        // Readers that still wait do so for room, and nobody may take it from them.
        let bars = |view: View| !self.core.policy.admits_reader(&view) || view.reader_waits();
        if self.word & WRITER != 0 || bars(self.view()) {
            self.word = (self.word | BAR_READERS) & !OPEN;
        }
    }
}
