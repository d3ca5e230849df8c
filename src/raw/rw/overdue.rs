//! Under `Barging`, handing the lock to a blocked thread that newcomers have passed for too long.
//!
//! A thread that is woken to compete cannot lose, and so earn a handoff, before the system runs
//! it. That can take many time slices, so the newcomers watch the clock for it. While
//! `THREAD_WAITS` is set, a newcomer makes a transaction that looks for the oldest thread, and
//! makes the next when that one's time is up. If a thread is overdue, the newcomer is turned away,
//! and `THREAD_OVERDUE` keeps all others out until the thread has the lock.
//!
//! Only newcomers start this, so without them the waiters go in order. The search walks past any
//! futures, but only for as long as a thread can be passed.

use std::cell::Cell;
use std::ptr;
use std::time::{Duration, Instant};

use super::RwCore;
use super::state::{Access, THREAD_OVERDUE, THREAD_WAITS, UPGRADABLE, WRITER};
use super::transaction::Transaction;
use crate::policy::Ticket;
use crate::sys::{self, MODEL};

/// A thread that looks at the clock this soon after its last look is in a tight loop.
const TIGHT_LOOP: Duration = Duration::from_micros(5);
/// It then acquires this often without a look, which costs more than the lock. With the look that
/// makes a prime, so that a thread that cycles through a few locks looks for each.
const SKIPS: u32 = 16;

struct Checks {
    skips_left: Cell<u32>,
    last_look: Cell<Option<Instant>>,
    /// The lock of this thread's last check, and when its oldest thread will be overdue.
    next_check: Cell<Option<(*const RwCore, Instant)>>,
}

std::thread_local! {
    static CHECKS: Checks = const {
        Checks { skips_left: Cell::new(0), last_look: Cell::new(None), next_check: Cell::new(None) }
    };
}

impl RwCore {
    /// Whether a newcomer that finds `THREAD_WAITS` may enter without a transaction.
    #[inline]
    pub(super) fn skips_overdue_check(&self) -> bool {
        !MODEL && (CHECKS.with(|checks| sys::count_down(&checks.skips_left)) || self.is_too_early())
    }

    #[cold]
    fn is_too_early(&self) -> bool {
        let Some(now) = sys::now() else { return true };
        CHECKS.with(|checks| {
            let next_check = checks.next_check.get();
            let too_early = next_check.is_some_and(|(core, at)| ptr::eq(core, self) && now < at);
            let last_look = checks.last_look.replace(Some(now));
            if too_early && last_look.is_some_and(|last| now - last < TIGHT_LOOP) {
                checks.skips_left.set(SKIPS);
            }
            too_early
        })
    }
}

struct QueuedThread {
    overdue_at: Instant,
    ticket: Ticket,
    access: Access,
    position: usize,
}

impl Transaction<'_> {
    /// The oldest thread that newcomers would pass. With no thread queued it clears `THREAD_WAITS`.
    fn oldest_thread(&mut self) -> Option<QueuedThread> {
        let threads = [Access::Read, Access::Write, Access::Upgradable].map(|access| {
            let mut waiters = self.queues.of(access).iter().enumerate();
            waiters.find_map(|(position, node)| {
                Some(QueuedThread {
                    overdue_at: node.overdue_at()?,
                    ticket: node.ticket(),
                    access,
                    position,
                })
            })
        });
        if threads.iter().all(Option::is_none) {
            self.state &= !THREAD_WAITS;
        }
        // An upgradable reader that waits for another holds nobody back.
        let is_held_up = |access| access == Access::Upgradable && self.state & UPGRADABLE != 0;
        (threads.into_iter().flatten())
            .filter(|thread| !is_held_up(thread.access))
            .reduce(|a, b| if b.ticket.is_before(a.ticket) { b } else { a })
    }

    /// Whether a request that the state admits must stay out for an overdue thread. If it is
    /// queued itself, `ticket` is its place.
    pub(super) fn yields_to_thread(&mut self, ticket: Option<Ticket>) -> bool {
        if self.state & THREAD_WAITS == 0 {
            return false;
        }
        let Some((thread, now)) = self.oldest_thread().zip(sys::now()) else {
            return false;
        };
        CHECKS.with(|checks| checks.next_check.set(Some((self.core, thread.overdue_at))));
        let yields =
            thread.overdue_at <= now && ticket.is_none_or(|own| thread.ticket.is_before(own));
        if yields {
            self.state |= THREAD_OVERDUE;
        }
        yields
    }

    /// Gives the lock to the oldest overdue thread, or to a run of them that read. It leaves
    /// `THREAD_OVERDUE` set only if none of them can have the lock yet.
    #[cold]
    pub(super) fn serve_overdue_threads(&mut self) {
        self.state &= !THREAD_OVERDUE;
        let mut served_one = false;
        // An upgrade goes first: the thread could be waiting for its guard.
        while !self.queues.upgrade_waits() {
            let is_overdue = |thread: &QueuedThread| sys::now() >= Some(thread.overdue_at);
            let Some(thread) = self.oldest_thread().filter(is_overdue) else {
                return;
            };
            let can_go = match thread.access {
                Access::Write => self.make_way_for_writer(),
                _ => self.state & WRITER == 0 && self.core.has_room(self.state),
            };
            if !can_go {
                self.state |= if served_one { 0 } else { THREAD_OVERDUE };
                return;
            }
            self.grant(thread.access, thread.position);
            served_one = true;
        }
    }
}
