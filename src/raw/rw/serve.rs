//! The part of a transaction that asks the policy who is next, and gives them the lock.

use super::RwCore;
use super::queues::Queues;
use super::state::{
    Access, BIASED_READERS, DRAINING, QUEUED, READ_BIAS, READERS_BLOCKED, THREAD_OVERDUE,
    THREAD_WAITS, UPGRADABLE, VACANT, WRITER,
};
use super::transaction::Transaction;
use crate::policy::{Next, Ticket, View};
use crate::raw::queue::{Cursor, Node, Queue, Status};
use crate::readers::counter;

impl Transaction<'_> {
    /// Serves whoever can go, and sets the flags that tell the fast paths about the rest.
    pub(super) fn serve(&mut self) {
        if self.state & VACANT != 0 && !self.has_deferred_closures() {
            self.state &= !VACANT;
        }
        if self.state & (THREAD_OVERDUE | VACANT) == THREAD_OVERDUE {
            self.serve_overdue_threads();
        }
        if self.state == QUEUED | READERS_BLOCKED
            && self.queues.has_only_writers()
            && !self.race_is_on()
        {
            // The turn of a busy mutex, which every policy decides alike.
            self.serve_oldest_writer();
        } else if self.state & (THREAD_OVERDUE | VACANT) == 0 && !self.queues.is_empty() {
            self.serve_by_policy();
        }
        self.set_flags();
    }

    fn serve_by_policy(&mut self) {
        let upgradable_was_held = self.state & UPGRADABLE != 0;
        if self.state & WRITER == 0 {
            if !self.queues.writers.is_empty() && !self.race_is_on() {
                self.make_way_for_writer();
            }
            match (self.core.policy.rules().next)(&self.view()) {
                Next::Nobody => {}
                Next::Writer => self.serve_oldest_writer(),
                Next::Upgradable => {
                    self.serve_one(Access::Upgradable, Status::Granted, Queue::cursor)
                }
                Next::Readers { before } => self.serve_readers(before),
            }
        }
        if self.state & UPGRADABLE != 0 {
            let passed = match upgradable_was_held {
                true => self.queues.upgradables.front().filter(|_| self.write_ended),
                false => self.queues.writers.front(),
            };
            passed.inspect(|node| node.passes.set(node.passes.get().saturating_add(1)));
        }
    }

    /// Whether the oldest upgradable reader may be served when it is the readers' turn.
    fn upgradable_may_go(&self) -> bool {
        let Some(upgradable) = self.queues.upgradables.front() else {
            return false;
        };
        let must_go_first = |writer: &Node| {
            writer.ticket().is_before(upgradable.ticket())
                && (self.core.policy.rules().stops_upgradables)(writer.passes.get())
        };
        self.state & UPGRADABLE == 0 && !self.queues.writers.front().is_some_and(must_go_first)
    }

    /// Whether holders that the state counts keep the oldest writer out.
    fn writer_is_blocked(&self) -> bool {
        self.state & (WRITER | counter::MASK) != 0
            || (self.state & UPGRADABLE != 0 && !self.queues.upgrade_waits())
    }

    /// Whether any holder keeps the oldest writer out.
    pub(super) fn writer_must_wait(&self) -> bool {
        self.state & BIASED_READERS != 0 || self.writer_is_blocked()
    }

    /// Deals with biased readers for a queued writer.
    pub(super) fn make_way_for_writer(&mut self) {
        if self.writer_is_blocked() {
            // They can wait until the counted holders have gone, but must not grow in number.
            self.state &= !READ_BIAS;
        } else if self.state & BIASED_READERS != 0 {
            self.await_biased_readers();
        }
    }

    #[inline(always)]
    fn view(&self) -> View {
        let Queues {
            readers,
            upgradables,
            writers,
        } = &*self.queues;
        let upgradable = upgradables.front().filter(|_| self.upgradable_may_go());
        View {
            writer_holds: self.state & WRITER != 0,
            readers_hold: self.writer_must_wait(),
            write_ended: self.write_ended,
            reader: Ticket::older(readers.oldest(), upgradable.map(Node::ticket)),
            upgradable_missed_turn: upgradable.is_some_and(|node| node.passes.get() != 0),
            writer: writers.oldest(),
            race_is_on: self.race_is_on(),
        }
    }

    /// What a waiter becomes when its turn has come. A closure cannot compete, since its future
    /// may never be polled, and nobody could compete with an upgrade but the readers it must stop.
    #[inline]
    fn turn_of(core: &RwCore, node: &Node, upgradable_is_blocked: bool) -> Status {
        let hands_off = core.policy.rules().hands_off;
        if node.closure().is_some() {
            Status::Due
        } else if node.access() == Access::Upgrade as u32
            || hands_off(node.losses.get(), upgradable_is_blocked)
        {
            Status::Granted
        } else {
            Status::Retrying
        }
    }

    /// Serves the waiter that `pick` finds in the queue for `access`.
    #[inline]
    pub(super) fn serve_one(
        &mut self,
        access: Access,
        status: Status,
        pick: fn(&mut Queue) -> Cursor<'_>,
    ) {
        let is_due = status == Status::Due;
        let batch = if is_due { self.closures } else { self.wakes };
        pick(self.queues.of(access)).serve(status, batch);
        match status {
            Status::Retrying => self.core.count_retrying(1),
            _ => self.state += access.bits(),
        }
    }

    #[inline]
    fn serve_oldest_writer(&mut self) {
        let node = self.queues.writers.front().expect("no writer waits");
        let status = Self::turn_of(self.core, node, false);
        self.serve_one(Access::Write, status, Queue::cursor);
    }

    /// Serves plain readers and at most one upgradable reader, in arrival order.
    #[inline(never)]
    fn serve_readers(&mut self, before: Option<Ticket>) {
        let mut upgradable_may_go = self.upgradable_may_go();
        let mut readers = self.queues.readers.cursor();
        let mut upgradables = self.queues.upgradables.cursor();
        let upgradable_is_blocked = self.state & UPGRADABLE != 0 && upgradables.peek().is_some();
        while self.core.has_room(self.state) {
            let reader = readers.peek();
            let upgradable = upgradables.peek().filter(|upgradable| {
                upgradable_may_go
                    && reader.is_none_or(|reader| upgradable.ticket().is_before(reader.ticket()))
            });
            let is_in_time = |node: &&Node| before.is_none_or(|end| node.ticket().is_before(end));
            let Some(node) = upgradable.or(reader).filter(is_in_time) else {
                break;
            };
            let status = Self::turn_of(self.core, node, upgradable_is_blocked);
            let (cursor, access) = if upgradable.is_some() {
                upgradable_may_go = false;
                (&mut upgradables, Access::Upgradable)
            } else {
                (&mut readers, Access::Read)
            };
            let is_due = status == Status::Due;
            cursor.serve(status, if is_due { self.closures } else { self.wakes });
            match status {
                Status::Retrying => self.core.count_retrying(1),
                _ => self.state += access.bits(),
            }
        }
    }

    fn set_flags(&mut self) {
        self.state &= !(QUEUED | READERS_BLOCKED | THREAD_WAITS);
        if self.queues.is_empty() {
            self.state &= !(THREAD_OVERDUE | DRAINING);
            return;
        }
        if !self.core.policy.keeps_order() && self.queues.has_shortlisted() {
            self.state = (self.state | THREAD_WAITS) & !READ_BIAS;
        } else {
            self.state &= !THREAD_OVERDUE;
        }
        let is_reserved = self.state & (THREAD_OVERDUE | VACANT) != 0;
        if self.race_is_on() && !is_reserved {
            self.state &= !DRAINING;
            return;
        }
        self.state |= QUEUED;
        if self.queues.writers.is_empty() {
            self.state &= !DRAINING;
        }
        // Readers that still wait do so for room, and nobody may take it from them.
        let admits_reader = self.core.policy.rules().admits_reader;
        let blocks = |view: View| !admits_reader(&view) || view.reader_waits();
        if is_reserved || self.state & WRITER != 0 || blocks(self.view()) {
            self.state = (self.state | READERS_BLOCKED) & !READ_BIAS;
        }
    }
}
