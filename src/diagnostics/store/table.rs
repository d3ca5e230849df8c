//! Some entries of one lock, and the totals of those that have come and gone.

use slab::Slab;

use super::entry::{Call, Entry, Status};
use crate::diagnostics::clock::Time;
use crate::diagnostics::totals::Sums;

/// An empty table keeps room for at most this many entries.
const SPARE_ENTRIES: usize = 128;

pub(crate) struct Table {
    pub(crate) entries: Slab<Entry>,
    pub(crate) sums: Sums,
    last_serial: u64,
}

impl Table {
    /// `number` tells the tables of one lock apart, and keeps their serials apart.
    #[inline]
    pub(crate) fn new(number: u8) -> Self {
        Self {
            entries: Slab::new(),
            sums: Sums::default(),
            last_serial: u64::from(number) << 56,
        }
    }

    #[inline]
    pub(crate) fn next_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }

    /// Makes an entry, and returns its key. One that has `blame_from` is a holder.
    #[inline(always)]
    pub(crate) fn insert(&mut self, call: Call, now: Time, blame_from: Option<f64>) -> usize {
        let serial = self.next_serial();
        self.entries.insert(Entry {
            call,
            beneficiary: None,
            serial,
            status: blame_from.map(|_| Status::Holding),
            has_open_wait: false,
            arrived: now,
            acquired: now,
            changed: now,
            blame_from: blame_from.unwrap_or(0.0),
        })
    }

    /// Removes an entry, and adds its hold or its wait to the totals. A dropped lock has none.
    ///
    /// `last_look` sees it in place: moving it out would cost more than all the rest.
    #[inline]
    pub(crate) fn remove(&mut self, key: usize, now: Time, last_look: impl FnOnce(&Entry)) {
        let Some(entry) = self.entries.get(key) else {
            return;
        };
        if entry.owns() {
            self.sums.hold.add(entry.acquired, now);
        } else if entry.has_open_wait {
            // It may have left the queue long before its future is dropped.
            let left = if entry.is_queued() {
                now
            } else {
                entry.changed
            };
            self.sums.wait.add(entry.arrived, left);
        }
        last_look(entry);
        self.entries.remove(key);
        if self.entries.is_empty() && self.entries.capacity() > SPARE_ENTRIES {
            self.clear();
        }
    }

    /// Makes a main table without entries like a new one.
    #[inline]
    pub(crate) fn renew(&mut self) {
        (self.sums, self.last_serial) = (Sums::default(), 0);
    }

    /// Frees the entries. The totals stay.
    pub(crate) fn clear(&mut self) {
        self.entries = Slab::new();
    }
}
