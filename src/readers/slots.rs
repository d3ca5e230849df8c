//! The process-wide table of slots: a row for each thread, and a column for each lock.
//!
//! It is BRAVO's table of visible readers (Dice and Kogan, USENIX ATC 2019), except that a thread
//! owns its row. So filling a slot needs no read-modify-write. Anyone may clear a slot, so guards
//! can move between threads, and outlive the thread that made them.

use std::cell::Cell;
use std::ptr;

use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sys::atomic::{AtomicU64, AtomicUsize};
use crate::sys::{self, MODEL};

/// The rows that one bitmap describes.
const GROUP_ROWS: usize = if MODEL { 3 } else { 32 };
/// Threads beyond this many groups of rows use the counter.
const GROUPS: usize = if MODEL { 1 } else { 64 };
const COLUMNS: usize = if MODEL { 1 } else { 16 };

/// How many reads a thread that found no free row makes before it asks again.
const RETRY_PERIOD: u32 = 1 << 16;

// A row's two bits in its group's bitmap, for the first row of the group.
/// Writers must scan the row: it is owned, or its last owner left a slot filled.
const LISTED: u64 = 1;
/// A thread has the sole right to fill the row's slots.
const OWNED: u64 = 1 << 32;

/// Keys are multiples of this, which leaves the low bits to the [`Indicator`](super::Indicator).
pub(super) const KEY_STEP: u64 = 8;

/// Zero, or the key of the lock that somebody reads through it.
pub(crate) struct Slot(AtomicU64);

impl Slot {
    #[inline]
    pub(crate) fn clear(&self) {
        // Pairs with `key`: the read is over before a write.
        self.0.store(0, Release);
    }

    #[inline]
    fn key(&self) -> u64 {
        // Pairs with the stores in `clear` and `Table::fill_own_slot`.
        self.0.load(Acquire)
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

    fn is_empty(&self) -> bool {
        self.0.iter().all(|slot| slot.key() == 0)
    }
}

/// Its layout is fixed, since a lock may be shared with another copy of the crate.
#[repr(C)]
pub(super) struct Table {
    rows: [Row; GROUPS * GROUP_ROWS],
    bitmaps: [AtomicU64; GROUPS],
    /// No group from here on was ever used.
    groups_used: AtomicUsize,
    last_key: AtomicU64,
}

sys::per_thread! {
    /// This thread's row, and the table that it is in. Having no destructor, it is quick to reach.
    static OWN_ROW: Cell<(*const Table, Option<&'static Row>)> = Cell::new((ptr::null(), None));
}

sys::per_thread! {
    /// How many reads this thread makes without a row before it asks for one again.
    static UNTIL_RETRY: Cell<u32> = Cell::new(0);
}

sys::per_thread! {
    static LEASE: Lease = Lease(Cell::new(None));
}

/// Gives the row with this index back when its thread exits.
struct Lease(Cell<Option<(&'static Table, usize)>>);

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((table, index)) = self.0.get() {
            // Where the platform has destroyed `OWN_ROW` already, it cannot be used again either.
            let _ = OWN_ROW.try_with(|own| own.set((ptr::null(), None)));
            table.give_up_row(index);
        }
    }
}

/// The positions of the ones in `bits`.
fn ones(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

impl Table {
    /// The table of this copy of the crate. Locks point at it, so it is no static: they may
    /// outlive a dynamic library that has read them.
    #[cfg(not(any(herdless_loom, herdless_shuttle)))]
    pub(super) fn own() -> Option<&'static Self> {
        use crate::sys::immortal::Immortal;
        // SAFETY: a table consists of atomic integers.
        static TABLE: Immortal<Table> = unsafe { Immortal::zeroed() };
        TABLE.get()
    }

    #[cfg(any(herdless_loom, herdless_shuttle))]
    pub(super) fn own() -> Option<&'static Self> {
        sys::per_process! {
            fn table() -> Table = Table {
                rows: sys::array![Row(sys::array![Slot(AtomicU64::new(0)); COLUMNS]); GROUP_ROWS],
                bitmaps: [AtomicU64::new(0)],
                groups_used: AtomicUsize::new(0),
                last_key: AtomicU64::new(0),
            };
        }
        Some(table())
    }

    /// A key that no lock has had, even at the same address.
    pub(super) fn new_key(&self) -> u64 {
        self.last_key.fetch_add(KEY_STEP, Relaxed) + KEY_STEP
    }

    /// Puts `key` in this thread's slot for it, if the thread has a row in `table` and the slot is
    /// free. `table` may point at anything.
    #[inline]
    pub(super) fn fill_own_slot(table: *const Self, key: u64) -> Option<&'static Slot> {
        let (own_table, row) = OWN_ROW.try_with(Cell::get).ok()?;
        if own_table != table {
            return None;
        }
        let slot = row?.slot(key);
        if slot.key() != 0 {
            return None;
        }
        // Pairs with `key`: a writer that sees the slot reused also sees the end of the read that
        // used it before.
        slot.0.store(key, Release);
        Some(slot)
    }

    /// Gives this thread a row in this copy's table, unless it has one or is exiting.
    #[inline]
    pub(super) fn take_own_row() {
        let lacks_row = OWN_ROW.try_with(|own| own.get().1.is_none());
        let count_down = |left: &Cell<u32>| left.replace(left.get().saturating_sub(1));
        if lacks_row.unwrap_or(false) && UNTIL_RETRY.with(count_down) == 0 {
            Self::lease_row();
        }
    }

    #[cold]
    fn lease_row() {
        // For the case that no row is free. It also stops recursion, if registering the lease's
        // destructor calls an allocator that reads a lock.
        UNTIL_RETRY.with(|left| left.set(RETRY_PERIOD));
        let _ = LEASE.try_with(|lease| {
            let table = Self::own()?;
            let index = table.take_any_row()?;
            lease.0.set(Some((table, index)));
            OWN_ROW.with(|own| own.set((table, Some(&table.rows[index]))));
            Some(())
        });
    }

    fn take_any_row(&self) -> Option<usize> {
        let index = (0..self.rows.len()).find(|&index| self.take_row(index))?;
        // The fences that make a filled slot visible to a writer do the same for this, and for the
        // row's bit.
        self.groups_used.fetch_max(index / GROUP_ROWS + 1, Relaxed);
        Some(index)
    }

    fn take_row(&self, index: usize) -> bool {
        let (bitmap, shift) = (&self.bitmaps[index / GROUP_ROWS], index % GROUP_ROWS);
        let take = |bits| (bits & OWNED << shift == 0).then_some(bits | (OWNED | LISTED) << shift);
        // Pairs with `give_up_row`: the new owner sees the slots that are still filled.
        bitmap.fetch_update(Acquire, Relaxed, take).is_ok()
    }

    fn give_up_row(&self, index: usize) {
        let listed = if self.rows[index].is_empty() {
            LISTED
        } else {
            0
        };
        let bits = (OWNED | listed) << (index % GROUP_ROWS);
        // Pairs with `take_row` and `bitmaps`.
        self.bitmaps[index / GROUP_ROWS].fetch_and(!bits, Release);
    }

    /// For each group, its first row's index, its listed rows and its owned rows.
    fn bitmaps(&self) -> impl Iterator<Item = (usize, u32, u32)> {
        let used = self.bitmaps[..self.groups_used.load(Relaxed)].iter();
        // Pairs with `give_up_row`: the reads through a row that is no longer listed are over.
        let bitmaps = used.map(|bitmap| bitmap.load(Acquire)).enumerate();
        bitmaps.map(|(group, bits)| (group * GROUP_ROWS, bits as u32, (bits / OWNED) as u32))
    }

    /// Yields once for each slot that holds `key`.
    pub(super) fn readers(&self, key: u64) -> impl Iterator {
        (self.bitmaps())
            .flat_map(|(first, listed, _)| ones(listed).map(move |row| first + row))
            .filter(move |&index| self.rows[index].slot(key).key() == key)
    }

    /// Unlists the rows whose guards have outlived their threads and are gone now. Returns how
    /// many rows were listed.
    pub(super) fn trim(&self) -> usize {
        let mut rows = 0;
        for (first, listed, owned) in self.bitmaps() {
            rows += listed.count_ones() as usize;
            for index in ones(listed & !owned).map(|row| first + row) {
                if self.rows[index].is_empty() && self.take_row(index) {
                    self.give_up_row(index);
                }
            }
        }
        rows
    }
}
