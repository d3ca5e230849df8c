//! Some entries of one lock, and the totals of those that have come and gone.

use slab::Slab;

use super::clock::Time;
use super::entry::{Entry, Status};
use super::totals::Sums;

/// An empty table keeps room for at most this many entries.
const SPARE_ENTRIES: usize = 128;

pub(super) struct Table {
    pub(super) entries: Slab<Entry>,
    pub(super) sums: Sums,
    last_serial: u64,
}

impl Table {
    /// `number` tells the tables of one lock apart, and keeps their serials apart.
    #[inline]
    pub(super) fn new(number: u8) -> Self {
        Self {
            entries: Slab::new(),
            sums: Sums::default(),
            last_serial: u64::from(number) << 56,
        }
    }

    #[inline]
    pub(super) fn next_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }

    /// Returns the entry's key.
    #[inline]
    pub(super) fn insert(&mut self, mut entry: Entry) -> usize {
        entry.serial = self.next_serial();
        self.entries.insert(entry)
    }

    /// Inserts a new entry that got the lock without queueing, and returns its key.
    #[inline]
    pub(super) fn insert_holder(&mut self, mut entry: Entry, blame_from: f64) -> usize {
        (entry.status, entry.blame_from) = (Some(Status::Holding), blame_from);
        self.sums.acquisitions += 1;
        self.insert(entry)
    }

    /// Removes an entry, and adds its hold or its wait to the totals. A dropped lock has none.
    #[inline]
    pub(super) fn remove(&mut self, key: usize, now: Time) -> Option<Entry> {
        let entry = self.entries.try_remove(key)?;
        if entry.owns() {
            self.sums.hold.add(entry.acquired, now);
        } else if entry.has_open_wait {
            // It left the queue at its last change, which may be long before its future is dropped.
            self.sums.wait.add(entry.arrived, entry.changed);
        }
        if self.entries.is_empty() && self.entries.capacity() > SPARE_ENTRIES {
            self.clear();
        }
        Some(entry)
    }

    /// Frees the entries. The totals stay.
    pub(super) fn clear(&mut self) {
        self.entries = Slab::new();
    }
}
