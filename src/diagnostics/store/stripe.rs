//! A table for each thread, so that the threads of a busy lock do not share a cache line.
//!
//! A lock gets stripes once it passes quickly from thread to thread, as Java's `LongAdder` gets its
//! cells. They take only the holders that arrive while nobody waits.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};

use crossbeam_utils::CachePadded;

use super::entry::{Call, Entry};
use super::table::Table;
use crate::diagnostics::clock::Time;
use crate::diagnostics::mutex::lock;

/// Threads beyond this number share.
pub(crate) const STRIPES: usize = 32;

/// A lock is busy if it changes threads this often, each time within `QUICKLY` nanoseconds on
/// average. A map of a million quiet locks thus stays small.
const SWITCHES: u8 = 64;
const QUICKLY: u64 = 100_000;

/// The current thread's stripe, in every lock and in the registry.
#[inline]
pub(crate) fn index() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    // It has no destructor, so it serves while the thread exits.
    thread_local!(static INDEX: usize = NEXT.fetch_add(1, Relaxed) % STRIPES);
    INDEX.with(|index| *index)
}

/// Notices that a lock has become busy.
#[derive(Default)]
pub(crate) struct Traffic {
    since: Time,
    switches: u8,
    last_thread: u8,
}

impl Traffic {
    /// Notes an acquisition by the current thread, and says whether the lock needs stripes.
    #[inline]
    pub(crate) fn note(&mut self, now: Time) -> bool {
        let thread = index() as u8;
        self.switches += u8::from(std::mem::replace(&mut self.last_thread, thread) != thread);
        if self.switches < SWITCHES {
            return false;
        }
        self.switches = 0;
        now.nanos_since(std::mem::replace(&mut self.since, now)) < u64::from(SWITCHES) * QUICKLY
    }
}

/// The reading of a lock's `BlameMeter` while it stands still, which is while nobody waits.
///
/// It is written under the main table's mutex and guards no data. A stale value misplaces only the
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
    each: [OnceLock<Arc<Stripe<L>>>; STRIPES],
}

/// The alignment keeps it off the cache lines of other allocations.
#[repr(align(128))]
pub(crate) struct Stripe<L> {
    pub(crate) table: Mutex<Table>,
    /// The length of the table, for those who do not hold its mutex.
    holders: AtomicUsize,
    idle_reading: Arc<IdleReading>,
    pub(crate) owner: L,
}

impl<L: Clone> Stripes<L> {
    pub(crate) fn new(owner: L, idle_reading: Option<f64>) -> Self {
        let stripes = Self {
            idle_reading: Arc::new(IdleReading(CachePadded::default())),
            owner,
            each: [const { OnceLock::new() }; STRIPES],
        };
        stripes.idle_reading.set(idle_reading);
        stripes
    }

    /// The current thread's stripe.
    #[inline]
    pub(crate) fn local(&self) -> &Arc<Stripe<L>> {
        let index = index();
        self.each[index].get_or_init(|| {
            Arc::new(Stripe {
                table: Mutex::new(Table::new(index as u8 + 1)),
                holders: AtomicUsize::new(0),
                idle_reading: self.idle_reading.clone(),
                owner: self.owner.clone(),
            })
        })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<Stripe<L>>> {
        self.each.iter().filter_map(OnceLock::get)
    }

    pub(crate) fn holders(&self) -> usize {
        self.iter().map(|stripe| stripe.holders.load(Relaxed)).sum()
    }
}

impl<L> Stripe<L> {
    /// Returns the entry's key.
    #[inline]
    pub(crate) fn insert_holder(&self, call: Call, now: Time, blame_from: f64) -> usize {
        let mut table = lock(&self.table);
        table.sums.acquisitions += 1;
        let key = table.insert(call, now, Some(blame_from));
        self.holders.store(table.entries.len(), Relaxed);
        key
    }

    /// Removes a holder, and calls `blame` if anyone has waited while it held the lock.
    #[inline]
    pub(crate) fn remove(&self, key: usize, now: Time, blame: impl FnOnce(&Entry)) {
        let (mut table, mut to_blame) = (lock(&self.table), None);
        table.remove(key, now, |holder| {
            if self.idle_reading.get() != Some(holder.blame_from) {
                to_blame = Some(holder.clone());
            }
        });
        self.holders.store(table.entries.len(), Relaxed);
        // The main table must not be locked under a stripe.
        drop(table);
        if let Some(holder) = &to_blame {
            blame(holder);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{SWITCHES, Time, Traffic};

    /// How many of a thousand acquisitions, `gap` nanoseconds apart, ask for stripes.
    fn requests(gap: u64, changes_threads: bool) -> usize {
        let mut traffic = Traffic::default();
        let note = |&round: &u64| {
            traffic.last_thread ^= u8::from(changes_threads);
            traffic.note(Time::from_nanos(round * gap))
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
