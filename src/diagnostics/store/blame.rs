//! Which holders caused how much waiting.
//!
//! At each moment, the waiting of everyone in a lock's queue is shared among its holders: equally,
//! or by their permits. A meter adds up the share of one holder. It is read when a hold begins and
//! when it ends, so the work does not depend on how many hold or wait.

use super::entry::{Entry, weight};
use crate::diagnostics::clock::Time;
use crate::kind::Role;

/// The waiting that some holds caused.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Blame {
    pub(crate) nanos: f64,
    pub(crate) holds: u64,
}

impl Blame {
    #[inline]
    pub(crate) fn add(&mut self, other: Self) {
        self.nanos += other.nanos;
        self.holds += other.holds;
    }
}

#[derive(Default)]
pub(crate) struct BlameMeter {
    /// Nanoseconds of waiting for each unit of a holder's weight, up to `now`.
    reading: f64,
    now: Time,
    waiters: usize,
    /// The weight of the holders in the main table. It is exact unless permits overflow it.
    weight: usize,
    /// How many holders the stripes had when they were last counted.
    pub(crate) striped_holders: usize,
    /// An upgrade is queued, so the upgradable reader is waiting rather than in anyone's way.
    is_upgrading: bool,
    /// The part of `reading` that the upgradable reader is not charged for.
    excused: f64,
}

impl BlameMeter {
    #[inline]
    pub(crate) fn reading(&self) -> f64 {
        self.reading
    }

    /// The reading, if it stands still because nobody waits.
    #[inline]
    pub(crate) fn idle_reading(&self) -> Option<f64> {
        (!self.has_waiters()).then_some(self.reading)
    }

    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        self.waiters != 0
    }

    #[cfg(feature = "console")]
    pub(crate) fn has_holders(&self) -> bool {
        self.weight != 0
    }

    /// Brings the meter up to `now`. Threads read the clock before they lock the table, so this
    /// may have seen a later time already. It returns the later of the two.
    #[inline]
    pub(crate) fn advance(&mut self, now: Time) -> Time {
        if self.has_waiters() && now > self.now {
            let weight = self.weight.saturating_add(self.striped_holders);
            let weight = weight.saturating_sub(self.is_upgrading.into()).max(1);
            // Signed numbers convert in one instruction, and these two are far below the limit.
            let (nanos, waiters) = (now.nanos_since(self.now) as i64, self.waiters as i64);
            let mut share = nanos as f64 * waiters as f64;
            if weight != 1 {
                share /= weight as f64;
            }
            self.reading += share;
            if self.is_upgrading {
                self.excused += share;
            }
        }
        self.now = self.now.max(now);
        self.now
    }

    #[inline]
    pub(crate) fn count_holder(&mut self, role: Role) {
        self.weight = self.weight.wrapping_add(weight(role));
    }

    /// Counts an entry as a holder or a waiter, if it is either.
    #[inline]
    pub(crate) fn count(&mut self, entry: &Entry) {
        if entry.owns() {
            self.count_holder(entry.call.role);
        } else if entry.is_queued() {
            self.waiters += 1;
            self.is_upgrading |= entry.call.role == Role::Upgrade;
        }
    }

    /// Undoes `count`.
    #[inline]
    pub(crate) fn uncount(&mut self, entry: &Entry) {
        if entry.owns() {
            self.weight = self.weight.wrapping_sub(entry.weight());
        } else if entry.is_queued() {
            self.waiters -= 1;
            self.is_upgrading &= entry.call.role != Role::Upgrade;
        }
    }

    /// The nanoseconds of waiting that a holder has caused since its `blame_from`.
    #[inline]
    pub(crate) fn blame(&mut self, holder: &Entry) -> f64 {
        let mut nanos = self.reading - holder.blame_from;
        if holder.weight() != 1 {
            nanos *= holder.weight() as f64;
        }
        if holder.call.role == Role::Upgradable {
            nanos -= std::mem::take(&mut self.excused);
        }
        nanos
    }
}
