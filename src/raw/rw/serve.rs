//! The part of a transaction that asks the policy who is next, and gives them the lock.

use super::RwCore;
use super::queues::Queues;
use super::state::{
    Access, BIASED_READERS, DRAINING, QUEUED, READ_BIAS, READERS_BLOCKED, THREAD_OVERDUE,
    THREAD_WAITS, UPGRADABLE, WRITER,
};
use super::transaction::Transaction;
use crate::policy::{Next, Policy, Ticket, View};
use crate::raw::queue::{Batch, Cursor, Node, Status};
use crate::readers::counter;
use crate::sys::atomic::Ordering::Relaxed;

/// Where served waiters go until the inner lock is released.
#[derive(Clone, Copy)]
pub(super) struct Served<'a> {
    pub(super) wakes: &'a Batch,
    pub(super) closures: &'a Batch,
}

impl Served<'_> {
    /// Gives the lock to the waiter at `cursor`. The caller adds it to the state.
    #[inline]
    pub(super) fn grant(self, cursor: &mut Cursor<'_>) {
        match cursor.peek().and_then(Node::closure) {
            Some(_) => cursor.serve(Status::Due, self.closures),
            None => cursor.serve(Status::Granted, self.wakes),
        }
    }
}

/// Whether a waiter whose turn it is gets the lock, rather than a chance to compete for it. A
/// closure cannot compete, since its future may never be polled.
#[inline]
fn hands_off(policy: Policy, node: &Node, upgradable_is_blocked: bool) -> bool {
    policy.hands_off(node.losses(), upgradable_is_blocked) || node.closure().is_some()
}

impl RwCore {
    /// Gives the lock to the oldest writer and returns `true`, or else wakes it to compete. The
    /// caller changes the state.
    #[inline]
    pub(super) fn serve_writer(&self, queues: &mut Queues, served: Served<'_>) -> bool {
        // Nobody could compete with an upgrade but the readers that it must stop.
        let hands_off = queues.upgrade_waits()
            || (queues.writers.front()).is_some_and(|node| hands_off(self.policy, node, false));
        if hands_off {
            served.grant(&mut queues.writers.cursor());
        } else {
            queues
                .writers
                .cursor()
                .serve(Status::Retrying, served.wakes);
            self.count_retrying(1);
        }
        hands_off
    }
}

impl Transaction<'_> {
    /// Serves whoever can go, and sets the flags that tell the fast paths about the rest.
    pub(super) fn serve(&mut self) {
        if self.state & THREAD_OVERDUE != 0 {
            self.serve_overdue_threads();
        }
        if self.state & THREAD_OVERDUE == 0 && !self.queues.is_empty() {
            self.serve_by_policy();
        }
        self.set_flags();
    }

    fn serve_by_policy(&mut self) {
        if !self.queues.writers.is_empty() && !self.race_is_on() {
            self.make_way_for_writer();
        }
        let upgradable_was_held = self.state & UPGRADABLE != 0;
        match self.core.policy.next(&self.view()) {
            Next::Nobody => {}
            Next::Writer => self.serve_writer(),
            Next::Upgradable => self.grant(Access::Upgradable, 0),
            Next::Readers { before } => self.serve_readers(before),
        }
        if self.core.policy == Policy::PhaseFair && self.state & UPGRADABLE != 0 {
            // See `policy::phase_fair` for what these losses lead to.
            let passed = match upgradable_was_held {
                true => self.queues.upgradables.front().filter(|_| self.write_ended),
                false => self.queues.writers.front(),
            };
            passed.inspect(|node| node.count_loss());
        }
    }

    /// Whether the oldest upgradable reader may be served when it is the readers' turn.
    fn upgradable_may_go(&self) -> bool {
        let Some(upgradable) = self.queues.upgradables.front() else {
            return false;
        };
        let must_go_first = |writer: &Node| {
            writer.ticket().is_before(upgradable.ticket())
                && self.core.policy.stops_later_upgradables(writer.losses())
        };
        self.state & UPGRADABLE == 0 && !self.queues.writers.front().is_some_and(must_go_first)
    }

    /// Whether waiters woken to compete are on their way, so that newcomers may take the lock.
    pub(super) fn race_is_on(&self) -> bool {
        self.core.retrying.load(Relaxed) != 0 && !self.queues.upgrade_waits()
    }

    /// Whether holders that the state counts keep the oldest writer out.
    fn writer_is_blocked(&self) -> bool {
        self.state & (WRITER | counter::MASK) != 0
            || (self.state & UPGRADABLE != 0 && !self.queues.upgrade_waits())
    }

    /// Deals with biased readers for a queued writer, and says whether it could have the lock.
    pub(super) fn make_way_for_writer(&mut self) -> bool {
        if self.writer_is_blocked() {
            // They can wait until the counted holders have gone, but must not grow in number.
            self.state &= !READ_BIAS;
            return false;
        }
        if self.state & BIASED_READERS != 0 {
            self.await_biased_readers();
        }
        self.state & BIASED_READERS == 0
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
            readers_hold: self.state & BIASED_READERS != 0 || self.writer_is_blocked(),
            write_ended: self.write_ended,
            reader: Ticket::older(readers.oldest(), upgradable.map(Node::ticket)),
            upgradable_missed_turn: upgradable.is_some_and(|node| node.losses() != 0),
            writer: writers.oldest(),
            race_is_on: self.race_is_on(),
        }
    }

    /// Gives the lock to the waiter at `position` in the queue for `access`.
    pub(super) fn grant(&mut self, access: Access, position: usize) {
        let mut cursor = self.queues.of(access).cursor();
        (0..position).for_each(|_| cursor.skip());
        if (cursor.peek()).is_some_and(|node| node.status() == Status::Retrying) {
            self.core.count_retrying(-1);
        }
        self.served.grant(&mut cursor);
        debug_assert!(self.state & (WRITER | access.blocked_by() & counter::MASK) == 0);
        self.state += access.bits();
    }

    fn serve_writer(&mut self) {
        if self.core.serve_writer(self.queues, self.served) {
            debug_assert!(self.state & (WRITER | counter::MASK) == 0);
            self.state += WRITER;
        }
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
            let Some(node) = upgradable.or(reader) else {
                break;
            };
            if before.is_some_and(|limit| !node.ticket().is_before(limit)) {
                break;
            }
            let hands_off = hands_off(self.core.policy, node, upgradable_is_blocked);
            let (cursor, access) = if upgradable.is_some() {
                upgradable_may_go = false;
                (&mut upgradables, Access::Upgradable)
            } else {
                (&mut readers, Access::Read)
            };
            if hands_off {
                self.state += access.bits();
                self.served.grant(cursor);
            } else {
                cursor.serve(Status::Retrying, self.served.wakes);
                self.core.count_retrying(1);
            }
        }
    }

    fn set_flags(&mut self) {
        self.state &= !(QUEUED | READERS_BLOCKED);
        if self.queues.is_empty() {
            self.state &= !(THREAD_WAITS | DRAINING);
            return;
        }
        if self.state & THREAD_WAITS != 0 {
            self.state &= !READ_BIAS;
        }
        let overdue = self.state & THREAD_OVERDUE != 0;
        if self.race_is_on() && !overdue {
            self.state &= !DRAINING;
            return;
        }
        self.state |= QUEUED;
        if self.queues.writers.is_empty() {
            self.state &= !DRAINING;
        }
        // Readers that still wait do so for room, and nobody may take it from them.
        let blocks = |view: View| !self.core.policy.admits_reader(&view) || view.reader_waits();
        if overdue || self.state & WRITER != 0 || blocks(self.view()) {
            self.state = (self.state | READERS_BLOCKED) & !READ_BIAS;
        }
    }
}
