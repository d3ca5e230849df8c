//! An estimate of how far reads outweigh writes on one lock.
//!
//! Sampled reads raise the score. Writes lower it by the work that they cause, never by how long
//! anyone holds the lock. Updates may race and get lost: the score only picks the fastest mode,
//! and every mode grants the lock in the same order.

use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::sys::{self, MODEL, count_down};

/// One read in this many is sampled. It is prime, so that a thread that cycles through a few
/// locks samples them all.
const SAMPLE_PERIOD: u32 = if MODEL { 2 } else { 61 };
/// What a sample adds. A write subtracts one, so slots win below about 3% writes.
const PER_SAMPLE: u8 = if MODEL { 1 } else { 2 };
/// From here up, readers turn the read bias on.
const BIAS_AT: u8 = PER_SAMPLE * if MODEL { 2 } else { 16 };
/// The highest score that outlasts a write.
const MAX_AFTER_WRITE: u8 = 2 * BIAS_AT;
/// From there up only one sample in this many counts, since each writes the lock's cache line.
const RARE_PERIOD: u32 = if MODEL { 1 } else { 67 };
/// Here readers drop their fence. Only a long stretch without a write gets so far.
const NO_FENCE_AT: u8 = MAX_AFTER_WRITE + PER_SAMPLE * if MODEL { 2 } else { 4 };
/// Samples on one thread, about 16,000 reads, before it registers for the barrier or tries again.
const BARRIER_PERIOD: u32 = 256;
/// What a write subtracts if it may have to clear a tree. The tree wins below about 0.3% writes.
const PER_TREE_WRITE: u8 = if MODEL { 1 } else { 10 };
const PER_BARRIER: u8 = BIAS_AT / 2;
/// Scanning this many threads' slots subtracts one.
const ROWS_PER_POINT: usize = 4;

sys::per_thread! {
    /// Reads that this thread has left before its next sample.
    static UNTIL_SAMPLE: Cell<u32> = Cell::new(SAMPLE_PERIOD - 1);
}

sys::per_thread! {
    /// Samples of high scores that this thread has left before one counts.
    static UNTIL_RARE: Cell<u32> = Cell::new(RARE_PERIOD - 1);
}

sys::per_thread! {
    static SAMPLES: Cell<u32> = Cell::new(0);
}

sys::per_thread! {
    static UNTIL_BARRIER: Cell<u32> = Cell::new(BARRIER_PERIOD);
}

pub(crate) struct ReadScore(AtomicU8);

impl ReadScore {
    /// A lock with a tree starts out using it. Any other starts with the counter.
    pub(crate) const fn new(has_tree: bool) -> Self {
        Self(AtomicU8::new(if has_tree { MAX_AFTER_WRITE } else { 0 }))
    }

    /// Counts a read on this thread, unless it is due to be sampled.
    #[inline]
    pub(crate) fn skips_sample() -> bool {
        UNTIL_SAMPLE.with(count_down)
    }

    pub(crate) fn start_next_period() {
        UNTIL_SAMPLE.with(|left| left.set(SAMPLE_PERIOD - 1));
        SAMPLES.with(|samples| samples.set(samples.get().wrapping_add(1)));
    }

    /// Roughly how many reads this thread has made of any lock. It wraps.
    pub(crate) fn reads_on_this_thread() -> u32 {
        let periods = SAMPLES.with(Cell::get).wrapping_mul(SAMPLE_PERIOD);
        periods.wrapping_sub(UNTIL_SAMPLE.with(Cell::get))
    }

    /// Credits a sampled read. At the top it writes nothing shared.
    pub(crate) fn credit_sample(&self) {
        let score = self.0.load(Relaxed);
        if score >= MAX_AFTER_WRITE {
            if score >= NO_FENCE_AT || UNTIL_RARE.with(count_down) {
                return;
            }
            UNTIL_RARE.with(|left| left.set(RARE_PERIOD - 1));
        }
        self.0.store(score + PER_SAMPLE, Relaxed);
    }

    /// Counts a sampled read through a slot. Now and then it says that this thread makes enough of
    /// them to register for the process-wide barrier.
    pub(crate) fn earns_barrier() -> bool {
        UNTIL_BARRIER.with(|left| !count_down(left) && left.replace(BARRIER_PERIOD) == 0)
    }

    fn lower(&self, points: u8) {
        let score = self.0.load(Relaxed).min(MAX_AFTER_WRITE);
        self.0.store(score.saturating_sub(points), Relaxed);
    }

    #[inline]
    pub(crate) fn is_zero(&self) -> bool {
        self.0.load(Relaxed) == 0
    }

    pub(crate) fn charge_write(&self, has_tree: bool) {
        self.lower(if has_tree { PER_TREE_WRITE } else { 1 });
    }

    pub(crate) fn charge_barrier(&self) {
        self.lower(PER_BARRIER);
    }

    pub(crate) fn charge_scan(&self, rows: usize) {
        self.lower(u8::try_from(rows / ROWS_PER_POINT).unwrap_or(u8::MAX));
    }

    #[inline]
    pub(crate) fn favors_bias(&self) -> bool {
        self.0.load(Relaxed) >= BIAS_AT
    }

    pub(crate) fn favors_no_fence(&self) -> bool {
        self.0.load(Relaxed) >= NO_FENCE_AT
    }
}
