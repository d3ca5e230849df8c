//! The process-wide table of slots: one row for each thread, one column for each lock.
//!
//! Only a row's thread fills its slots, so marking needs no read-modify-write. Anyone may clear
//! a slot, so guards can move. The table is static, so a slot outlives its thread; a later thread
//! takes the row over, and leaves alone what is still marked in it.

use std::cell::Cell;

use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use crate::sys::{self, MODEL};

/// Threads beyond this many use the counter.
const ROWS: usize = if MODEL { 3 } else { 2048 };
const COLUMNS: usize = if MODEL { 1 } else { 16 };

/// Keys are multiples of this, which leaves the low bits to the [`Indicator`](super::Indicator).
pub(super) const KEY_STEP: u64 = 8;

/// Zero, or the key of the lock that somebody reads through it.
pub(crate) struct Slot(AtomicU64);

impl Slot {
    #[inline]
    pub(crate) fn clear(&self) {
        // Pairs with the loads in `marks` and `Table::mark`: the read is over before a write.
        self.0.store(0, Release);
    }
}

/// Two cache lines, since processors fetch them in pairs.
#[repr(align(128))]
struct Row([Slot; COLUMNS]);

impl Row {
    #[inline]
    fn slot(&self, key: u64) -> &Slot {
        &self.0[(key / KEY_STEP) as usize % COLUMNS]
    }
}

pub(super) struct Table {
    rows: [Row; ROWS],
    taken: [AtomicBool; ROWS],
    /// No row from here on was ever taken.
    used: AtomicUsize,
    last_key: AtomicU64,
}

sys::per_process! {
    fn table() -> Table = Table {
        rows: sys::array![Row(sys::array![Slot(AtomicU64::new(0)); COLUMNS]); ROWS],
        taken: sys::array![AtomicBool::new(false); ROWS],
        used: AtomicUsize::new(0),
        last_key: AtomicU64::new(0),
    };
}

sys::per_thread! {
    /// This thread's row. Without a destructor, it costs one load to reach.
    static ROW: Cell<Option<&'static Row>> = Cell::new(None);
}

sys::per_thread! {
    static LEASE: Lease = Lease(Cell::new(Tenure::Unasked));
}

#[derive(Clone, Copy)]
enum Tenure {
    Unasked,
    Holds(&'static AtomicBool),
    /// The table was full. The thread asks again after this many reads.
    TurnedAway(u16),
}

/// Gives the row back when its thread exits.
struct Lease(Cell<Tenure>);

impl Drop for Lease {
    fn drop(&mut self) {
        if let Tenure::Holds(taken) = self.0.get() {
            // Where the platform has destroyed `ROW` already, it cannot be used again either.
            let _ = ROW.try_with(|row| row.set(None));
            // Pairs with `Table::take_row`: the next thread sees the marks that remain.
            taken.store(false, Release);
        }
    }
}

impl Table {
    /// The table of this copy of the crate.
    #[inline]
    pub(super) fn own() -> &'static Self {
        table()
    }

    /// A key that no lock has had, even at the same address.
    pub(super) fn new_key(&self) -> u64 {
        self.last_key.fetch_add(KEY_STEP, Relaxed) + KEY_STEP
    }

    /// Marks this thread's slot for `key` in the own table, if it has one and it is free.
    #[inline]
    pub(super) fn mark(key: u64) -> Option<&'static Slot> {
        let slot = ROW.try_with(Cell::get).ok()??.slot(key);
        // The load pairs with `Slot::clear` on another thread, and the store with `marks`: a
        // writer that sees the slot reused also sees the end of the read that used it before.
        if slot.0.load(Acquire) != 0 {
            return None;
        }
        slot.0.store(key, Release);
        Some(slot)
    }

    /// Gives this thread a row in the own table, unless it has one or is exiting.
    #[inline]
    pub(super) fn enrol() {
        if ROW.try_with(|row| row.get().is_none()).unwrap_or(false) {
            let _ = LEASE.try_with(|lease| lease.0.set(table().take_row(lease.0.get())));
        }
    }

    #[cold]
    fn take_row(&'static self, tenure: Tenure) -> Tenure {
        if let Tenure::TurnedAway(reads @ 1..) = tenure {
            return Tenure::TurnedAway(reads - 1);
        }
        // The swap pairs with `Lease::drop`.
        let claim = |taken: &AtomicBool| !taken.load(Relaxed) && !taken.swap(true, Acquire);
        let Some(index) = self.taken.iter().position(claim) else {
            return Tenure::TurnedAway(u16::MAX);
        };
        // The fences that make a mark visible to a writer do the same for this.
        self.used.fetch_max(index + 1, Relaxed);
        ROW.with(|row| row.set(Some(&self.rows[index])));
        Tenure::Holds(&self.taken[index])
    }

    /// How many rows a scan visits.
    pub(super) fn rows_used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// Yields once for each slot marked with `key`.
    pub(super) fn marks(&self, key: u64) -> impl Iterator {
        // Pairs with the stores in `Slot::clear` and `Table::mark`.
        (self.rows[..self.rows_used()].iter())
            .filter(move |row| row.slot(key).0.load(Acquire) == key)
    }
}
