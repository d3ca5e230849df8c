//! A table for each thread, so that the threads of a busy lock do not share a cache line.
//!
//! A lock gets stripes once it passes quickly from thread to thread, as Java's `LongAdder` gets its
//! cells. They take only the holders that arrive while nobody waits.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crossbeam_utils::CachePadded;
use once_cell::race::OnceBox;

use super::entries::{Entries, Key};
use super::entry::{Call, Entry};
use super::setup::Setup;
use super::shards::{self, SHARDS};
use super::spin_lock::SpinLock;
use super::table::end_hold;
use crate::diagnostics::clock::Time;
use crate::diagnostics::totals::Sum;

/// A lock is busy if it changes threads this often, each time within `QUICKLY` microseconds on
/// average. A map of a million quiet locks thus stays small.
const SWITCHES: u8 = 64;
const QUICKLY: u32 = 100;

/// Notices that a lock has become busy.
#[derive(Default)]
pub(crate) struct Traffic {
    /// In microseconds. It wraps.
    since: u32,
    switches: u8,
    last_thread: u16,
}

impl Traffic {
    /// Notes an acquisition by `thread`, and says whether the lock needs stripes.
    #[inline]
    pub(crate) fn note(&mut self, now: Time, thread: u16) -> bool {
        self.switches += u8::from(std::mem::replace(&mut self.last_thread, thread) != thread);
        if self.switches < SWITCHES {
            return false;
        }
        self.switches = 0;
        let now = now.since(Time::START).as_micros() as u32;
        now.wrapping_sub(std::mem::replace(&mut self.since, now)) < u32::from(SWITCHES) * QUICKLY
    }
}

/// The reading of a lock's `BlameMeter` while it stands still, which is while nobody waits.
///
/// It is written with the main table locked, and guards no data. A stale value misplaces only the
/// blame for the moment in which a first waiter arrives.
pub(crate) struct IdleReading(CachePadded<AtomicU64>);

impl IdleReading {
    #[inline]
    pub(crate) fn get(&self) -> Option<f64> {
        Some(f64::from_bits(self.0.load(Relaxed))).filter(|reading| !reading.is_nan())
    }

    #[inline]
    pub(crate) fn set(&self, reading: Option<f64>) {
        self.0.store(reading.unwrap_or(f64::NAN).to_bits(), Relaxed);
    }
}

/// The stripes of one lock. `L` leads from a stripe back to the lock.
pub(crate) struct Stripes<L> {
    pub(crate) idle_reading: Arc<IdleReading>,
    owner: L,
    each: [OnceBox<Arc<Stripe<L>>>; SHARDS],
}

/// The alignment keeps it off the cache lines of other allocations.
#[repr(align(128))]
pub(crate) struct Stripe<L> {
    pub(super) table: SpinLock<StripeTable>,
    /// The length of the table, for those who have not locked it.
    holders: AtomicUsize,
    pub(super) idle_reading: Arc<IdleReading>,
    setup: &'static Setup,
    pub(crate) owner: L,
}

pub(super) struct StripeTable {
    pub(super) holds: Sum,
    pub(super) entries: Entries,
}

impl<L: Clone> Stripes<L> {
    pub(crate) fn new(owner: L, idle_reading: Option<f64>) -> Self {
        let stripes = Self {
            idle_reading: Arc::new(IdleReading(CachePadded::default())),
            owner,
            each: [const { OnceBox::new() }; SHARDS],
        };
        stripes.idle_reading.set(idle_reading);
        stripes
    }

    /// The current thread's stripe.
    #[inline]
    pub(crate) fn local(&self, setup: &'static Setup) -> &Arc<Stripe<L>> {
        let index = shards::index();
        self.each[index].get_or_init(|| {
            Box::new(Arc::new(Stripe {
                table: SpinLock::new(StripeTable {
                    holds: Sum::default(),
                    // The top byte keeps the serials of a lock's tables apart.
                    entries: Entries::new((index as u64 + 1) << 56),
                }),
                holders: AtomicUsize::new(0),
                idle_reading: self.idle_reading.clone(),
                setup,
                owner: self.owner.clone(),
            }))
        })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<Stripe<L>>> {
        self.each.iter().filter_map(OnceBox::get)
    }

    pub(crate) fn holders(&self) -> usize {
        self.iter().map(|stripe| stripe.holders.load(Relaxed)).sum()
    }
}

impl<L> Stripe<L> {
    #[inline]
    pub(crate) fn insert_holder(&self, call: Call, now: Time, blame_from: f64) -> Key {
        let mut table = self.table.lock();
        table.holds.count += 1;
        let key = table.entries.insert(call, now, Some(blame_from));
        self.holders.store(table.entries.len(), Relaxed);
        key
    }

    /// Removes a holder, and calls `blame` if anyone has waited while it held the lock.
    #[inline]
    pub(crate) fn remove(&self, key: Key, now: Time, blame: impl FnOnce(&Entry)) {
        let mut table = self.table.lock();
        let StripeTable { holds, entries } = &mut *table;
        let Some(holder) = entries.get_mut(key) else {
            return;
        };
        end_hold(self.setup, holds, holder, now, 0.0);
        let has_delayed = self.idle_reading.get() != Some(holder.blame_from);
        let to_blame = has_delayed.then(|| holder.clone());
        entries.remove(key);
        self.holders.store(table.entries.len(), Relaxed);
        // The main table must not be locked under a stripe.
        drop(table);
        if let Some(holder) = &to_blame {
            blame(holder);
        }
    }

    pub(super) fn clear(&self) {
        self.table.lock().entries = Entries::new(0);
    }
}

#[cfg(test)]
mod tests {
    use super::{SWITCHES, Time, Traffic};

    /// How many of a thousand acquisitions, `gap` nanoseconds apart, ask for stripes.
    fn requests(gap: u64, changes_threads: bool) -> usize {
        let mut traffic = Traffic::default();
        let note = |&round: &u64| {
            let thread = u16::from(changes_threads && round % 2 == 1);
            traffic.note(Time::from_nanos(round * gap), thread)
        };
        (1..=1000).filter(note).count()
    }

    #[test]
    fn only_a_lock_that_changes_threads_quickly_gets_stripes() {
        assert_eq!(requests(1_000, true), 1000 / usize::from(SWITCHES));
        assert_eq!(requests(1_000, false), 0);
        assert_eq!(requests(1_000_000, true), 0);
    }
}
