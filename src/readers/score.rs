//! An estimate of how far reads outweigh writes on one lock.
//!
//! Sampled reads add heat and writes take it away, in proportion to the work they cause and
//! never to how long anyone holds the lock. Updates may race and get lost: heat picks the
//! fastest mode, and every mode is correct.

use std::cell::Cell;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use crate::sys::{self, MODEL};

/// One read in this many is sampled. It is prime, so that a thread that cycles through a few
/// locks samples them all.
const SAMPLE_PERIOD: u8 = if MODEL { 2 } else { 61 };
/// The degrees that a sample adds. A write takes away one, so slots win below about 3% writes.
const CREDIT: u16 = if MODEL { 1 } else { 2 };
/// From here up, readers use slots.
const HOT: u16 = CREDIT * if MODEL { 2 } else { 16 };
/// The most heat that outlasts a write.
const AFTER_WRITE: u16 = 2 * HOT;
/// From there up only one sample in this many counts, since each writes the lock's cache line.
const RARE_PERIOD: u8 = if MODEL { 1 } else { 67 };
/// Here readers drop their fence. Only a long stretch without a write gets so far.
const WHITE_HOT: u16 = AFTER_WRITE + CREDIT * if MODEL { 2 } else { 4 };
/// What a process-wide barrier costs, in degrees.
const BARRIER_COST: u16 = HOT / 2;
/// Scanning this many threads' slots costs a degree.
const ROWS_PER_DEGREE: usize = 4;

sys::per_thread! {
    /// Reads that this thread has left before its next sample.
    static UNTIL_SAMPLE: Cell<u8> = Cell::new(SAMPLE_PERIOD - 1);
}

sys::per_thread! {
    /// Samples of very hot locks that this thread has left before one counts.
    static UNTIL_RARE: Cell<u8> = Cell::new(RARE_PERIOD - 1);
}

/// Takes one from `left`, unless it is used up.
#[inline]
fn count_down(left: &Cell<u8>) -> bool {
    left.get()
        .checked_sub(1)
        .map(|rest| left.set(rest))
        .is_some()
}

pub(crate) struct ReadScore(AtomicU16);

impl ReadScore {
    pub(crate) const fn new() -> Self {
        Self(AtomicU16::new(0))
    }

    /// Counts a read on this thread, unless it is the next to be sampled by `warm`.
    #[inline]
    pub(crate) fn skips_sample() -> bool {
        UNTIL_SAMPLE.with(count_down)
    }

    /// Credits a sampled read. At the top it writes nothing shared.
    pub(crate) fn warm(&self) {
        UNTIL_SAMPLE.with(|left| left.set(SAMPLE_PERIOD - 1));
        let heat = self.0.load(Relaxed);
        if heat >= AFTER_WRITE {
            if heat >= WHITE_HOT || UNTIL_RARE.with(count_down) {
                return;
            }
            UNTIL_RARE.with(|left| left.set(RARE_PERIOD - 1));
        }
        self.0.store(heat + CREDIT, Relaxed);
    }

    #[inline]
    fn cool(&self, degrees: u16) {
        let heat = self.0.load(Relaxed);
        if heat != 0 {
            (self.0).store(heat.min(AFTER_WRITE).saturating_sub(degrees), Relaxed);
        }
    }

    #[inline]
    pub(crate) fn charge_write(&self) {
        self.cool(1);
    }

    pub(crate) fn charge_barrier(&self) {
        self.cool(BARRIER_COST);
    }

    pub(crate) fn charge_scan(&self, rows: usize) {
        self.cool(u16::try_from(rows / ROWS_PER_DEGREE).unwrap_or(u16::MAX));
    }

    #[inline]
    pub(crate) fn is_hot(&self) -> bool {
        self.0.load(Relaxed) >= HOT
    }

    pub(crate) fn is_white_hot(&self) -> bool {
        self.0.load(Relaxed) >= WHITE_HOT
    }
}
