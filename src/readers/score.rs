//! An estimate of how far reads outweigh writes on one lock.
//!
//! Sampled reads raise the score. Writes lower it by the work that they cause, never by how long
//! anyone holds the lock. Updates may race and get lost: the score only picks the fastest mode,
//! and every mode grants the lock in the same order.

use std::cell::Cell;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::sys::{self, MODEL};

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
/// What a write subtracts if it may have to clear a tree. The tree wins below about 0.3% writes.
const PER_TREE_WRITE: u8 = if MODEL { 1 } else { 10 };
/// Scanning this many threads' slots subtracts one.
const ROWS_PER_POINT: usize = 4;

sys::per_thread! {
    /// This thread's reads of any lock since the last rare sample.
    static READS: Cell<u32> = Cell::new(0);
}

pub(crate) struct ReadScore(AtomicU8);

impl ReadScore {
    /// A lock with a tree starts out using it. Any other starts with the counter.
    pub(crate) const fn new(has_tree: bool) -> Self {
        Self(AtomicU8::new(if has_tree { MAX_AFTER_WRITE } else { 0 }))
    }

    /// Counts a read on this thread, and returns whether it was sampled.
    #[inline]
    pub(crate) fn count_read(&self) -> bool {
        let reads = READS.with(|reads| reads.replace(reads.get() + 1)) + 1;
        let is_sampled = reads % SAMPLE_PERIOD == 0;
        if is_sampled {
            self.credit_sample(reads == SAMPLE_PERIOD * RARE_PERIOD);
        }
        is_sampled
    }

    /// At the top it writes nothing shared.
    #[cold]
    fn credit_sample(&self, is_rare: bool) {
        if is_rare {
            READS.with(|reads| reads.set(0));
        }
        let score = self.0.load(Relaxed);
        if score < MAX_AFTER_WRITE || is_rare && score < NO_FENCE_AT {
            self.0.store(score + PER_SAMPLE, Relaxed);
        }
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

    /// Readers must earn each heavy barrier anew, even one that no write has followed.
    pub(crate) fn charge_barrier(&self) {
        self.lower(0);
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
