//! One acquisition in a ledger, and what its life adds to the lock's totals.

use std::panic::Location;
use std::time::{Duration, Instant};

use super::Actor;
use crate::trace::Role;

/// How far an acquisition has come.
///
/// ```
/// let mutex = herdless::Mutex::new(());
/// let guard = mutex.lock_blocking();
/// assert_eq!(mutex.snapshot().records()[0].status(), herdless::diagnostics::Status::Holding);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It is in the queue.
    Waiting,
    /// It was woken to compete under [`Policy::Barging`](crate::Policy::Barging), and has not been
    /// polled since. No other waiter is woken meanwhile.
    Woken,
    /// It owns the lock, but has not been polled since. If that lasts, it is the stall known as
    /// futurelock.
    Granted,
    /// Its caller has the guard or the permits.
    Holding,
}

impl Status {
    pub(crate) fn owns(self) -> bool {
        matches!(self, Self::Granted | Self::Holding)
    }
}

#[derive(Clone)]
pub(crate) struct Entry {
    /// Unique in its ledger. Those of waiters are in the order of the real queue.
    pub(crate) serial: u64,
    pub(crate) role: Role,
    pub(crate) site: &'static Location<'static>,
    pub(crate) actor: Actor,
    /// `None` on the way into the queue or out of it. Reports leave such an entry out.
    pub(crate) status: Option<Status>,
    /// When the status last changed.
    pub(crate) changed: Instant,
    /// When it first queued or, once it owns the lock, when it was granted.
    pub(crate) began: Instant,
    pub(super) has_queued: bool,
}

impl Entry {
    pub(crate) fn owns(&self) -> bool {
        self.status.is_some_and(Status::owns)
    }

    pub(super) fn set_status(&mut self, status: Option<Status>, now: Instant, sums: &mut Sums) {
        if status == self.status {
            return;
        }
        if status == Some(Status::Waiting) && !self.has_queued {
            self.has_queued = true;
            self.began = now;
        } else if status.is_some_and(Status::owns) && !self.owns() {
            sums.acquisitions += 1;
            if self.has_queued {
                sums.contended += 1;
                sums.wait.add(self.began, now);
            }
            self.began = now;
        }
        self.status = status;
        self.changed = now;
    }

    pub(super) fn close(&self, now: Instant, sums: &mut Sums) {
        if self.owns() {
            sums.hold.add(self.began, now);
        } else if self.has_queued {
            // It left the queue at its last change, which may be long before its future is dropped.
            sums.wait.add(self.began, self.changed);
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sums {
    pub(crate) acquisitions: u64,
    pub(crate) contended: u64,
    pub(crate) wait: Times,
    pub(crate) hold: Times,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Times {
    pub(crate) total: Duration,
    pub(crate) longest: Duration,
}

impl Times {
    fn add(&mut self, from: Instant, to: Instant) {
        let time = to.saturating_duration_since(from);
        self.total = self.total.saturating_add(time);
        self.longest = self.longest.max(time);
    }
}
