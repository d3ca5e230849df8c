//! Under `Barging`, handing the lock to a blocked thread that newcomers have passed for too long.
//!
//! A thread that is woken to compete cannot lose, and so earn a handoff, before the system runs
//! it. That can take many time slices, so the newcomers watch the clock for it. While
//! `THREAD_WAITS` is set, one of them now and then makes a transaction that looks for the oldest
//! thread. If that is overdue, the newcomer is turned away, and `THREAD_OVERDUE` keeps all others
//! out until the thread has the lock.
//!
//! Only newcomers start this, so without them the waiters go in order. The search walks past any
//! futures, but only for as long as a thread can be passed.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::state::{Access, THREAD_OVERDUE, THREAD_WAITS, UPGRADABLE, WRITER};
use super::transaction::Transaction;
use crate::policy::Ticket;
use crate::sys::{self, MODEL};

/// The aim for the time between one thread's checks.
const CHECK_INTERVAL: Duration = Duration::from_micros(50);
const MAX_SKIPS: u32 = if MODEL { 0 } else { 511 };

struct Checks {
    skips_left: Cell<u32>,
    skips: Cell<u32>,
    last: Cell<Option<Instant>>,
}

std::thread_local! {
    static CHECKS: Checks = const {
        Checks { skips_left: Cell::new(0), skips: Cell::new(0), last: Cell::new(None) }
    };
}

/// Counts an acquisition that passes a thread, unless it is due to check the time.
#[inline]
pub(super) fn skips_check() -> bool {
    CHECKS.with(|checks| sys::count_down(&checks.skips_left))
}

/// Lets this thread skip more checks if they come in quick succession, and none otherwise.
fn pace_checks(now: Instant) {
    CHECKS.with(|checks| {
        let last = checks.last.replace(Some(now));
        let is_quick = last.is_some_and(|last| now - last < CHECK_INTERVAL);
        let skips = if is_quick {
            checks.skips.get() * 2 + 1
        } else {
            0
        };
        checks.skips.set(skips.min(MAX_SKIPS));
        checks.skips_left.set(checks.skips.get());
    });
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
        pace_checks(now);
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
