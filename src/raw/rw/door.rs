//! The readers' side of marking: opening the door, entering through it, and leaving.
//!
//! A reader sets its mark and then looks at the word; a writer changes the word and then looks
//! for marks (see `drain`). With a store-load fence on each side, one of them sees the other.
//! Leaving is the same dance, about a writer that wants to sleep. Where the word says so, the
//! reader's fence is `barrier::light`, and the writer makes up for it.

use super::state::{DECIDING, FENCED_EXIT, LIGHT_ENTRY, MARKED, OPEN, QUEUED, WATCHED, WRITER};
use super::{Access, Miss, RwCore};
use crate::readers::{Heat, Mark, Place, Slot};
use crate::sys::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use crate::sys::atomic::fence;
use crate::sys::barrier;

#[inline]
fn is_open(word: u64) -> bool {
    word & (OPEN | DECIDING) == OPEN
}

#[inline]
fn is_open_without_fence(word: u64) -> bool {
    word & (OPEN | DECIDING | LIGHT_ENTRY) == OPEN | LIGHT_ENTRY
}

impl RwCore {
    /// Tries once to read, by the cheapest way that the word allows.
    #[inline(always)]
    pub(super) fn try_read(&self) -> Option<Mark> {
        // Pairs with `open`: the indicator is prepared.
        let word = self.word.load(Acquire);
        if is_open_without_fence(word) {
            if let Some(mark) = self.indicator.mark_slot() {
                barrier::light();
                // Pairs with the release of the last write.
                if is_open_without_fence(self.word.load(Acquire)) {
                    return Some(mark);
                }
                self.back_out(mark);
                return None;
            }
        }
        self.try_read_out_of_line(word)
    }

    #[inline(never)]
    fn try_read_out_of_line(&self, word: u64) -> Option<Mark> {
        self.try_read_fenced(word).ok()
    }

    /// Tries once to read through a fenced mark, or else the counter. `word` was loaded with
    /// `Acquire`.
    #[inline(always)]
    pub(super) fn try_read_fenced(&self, mut word: u64) -> Result<Mark, Miss> {
        if self.indicator.is_adaptive() && Heat::sample() {
            word = self.warm(word);
        }
        if word & OPEN == 0 && (self.heat.is_hot() || self.indicator.is_snzi()) {
            word = self.open(word);
        }
        if is_open(word) {
            if let Some(mark) = self.indicator.mark() {
                // Pairs with the barrier in `Decision::drain`.
                fence(SeqCst);
                // Pairs with the release of the last write.
                if is_open(self.word.load(Acquire)) {
                    return Ok(mark);
                }
                self.back_out(mark);
                return Err(Miss::Raced);
            }
        }
        self.try_count(Access::Read, word)
    }

    #[cold]
    fn warm(&self, word: u64) -> u64 {
        self.heat.warm();
        if !self.heat.is_hot() {
            return word;
        }
        barrier::prepare();
        self.open(word)
    }

    /// Opens the door, as wide as the heat warrants, unless a writer holds or anyone waits.
    /// Returns the word as it is afterwards.
    #[cold]
    fn open(&self, word: u64) -> u64 {
        if word & (WRITER | QUEUED | DECIDING) != 0 {
            return word;
        }
        let mut opened = word | OPEN | MARKED;
        if self.indicator.is_adaptive() && barrier::is_ready() {
            opened &= !FENCED_EXIT;
            if self.heat.is_white_hot() {
                opened |= LIGHT_ENTRY;
            }
        } else if word & MARKED == 0 {
            opened |= FENCED_EXIT;
        }
        if opened == word {
            return word;
        }
        self.indicator.prepare();
        // Pairs with the first load of each reader, which then uses the indicator.
        match self.word.compare_exchange(word, opened, AcqRel, Acquire) {
            Ok(_) => opened,
            Err(word) => word,
        }
    }

    /// Clears a mark that came too late. A writer may have seen it all the same.
    #[cold]
    fn back_out(&self, mark: Mark) {
        match mark.place() {
            Place::Slot(slot) => {
                slot.clear();
                self.left_mark();
            }
            Place::Leaf(leaf) => self.leave_leaf(leaf),
            Place::Counter => unreachable!("the indicator gave a counted mark"),
        }
    }

    #[inline]
    pub(super) fn leave_slot(&self, slot: &Slot) {
        slot.clear();
        barrier::light();
        if self.word.load(Relaxed) & (WATCHED | FENCED_EXIT) != 0 {
            self.left_mark();
        }
    }

    #[inline(never)]
    pub(super) fn leave_leaf(&self, leaf: usize) {
        if self.indicator.clear_leaf(leaf) {
            self.left_mark();
        }
    }

    #[cold]
    fn left_mark(&self) {
        // Pairs with the barrier in `Decision::watch`.
        fence(SeqCst);
        if self.word.load(Relaxed) & WATCHED != 0 {
            self.decide(|decision| decision.look_again_if_watched());
        }
    }
}
