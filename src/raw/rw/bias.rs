//! The readers' side of marking: opening the door, entering through it, and leaving.
//!
//! A reader sets its mark and then looks at the word; a writer changes the word and then looks
//! for marks (see `drain`). With a store-load fence on each side, one of them sees the other.
//! Leaving is the same dance, about a writer that wants to sleep. Where the word says so, the
//! reader's fence is `barrier::light`, and the writer makes up for it.

use super::state::{DECIDING, FENCED_EXIT, LIGHT_ENTRY, MARKED, OPEN, QUEUED, WATCHED, WRITER};
use super::{Access, Miss, RwCore};
use crate::readers::{Place, ReadScore, ReadToken, Slot};
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sys::atomic::fence;
use crate::sys::barrier;

#[inline]
fn is_open(word: u64) -> bool {
    word & (OPEN | DECIDING) == OPEN
}

impl RwCore {
    /// Tries once to read. Only the ways through a slot are inlined.
    #[inline(always)]
    pub(super) fn try_read(&self) -> Option<ReadToken> {
        // Pairs with `open`: the indicator is prepared.
        let word = self.word.load(Acquire);
        // Two copies, so that the first has no branch between its kinds of fence.
        if word & (OPEN | DECIDING | LIGHT_ENTRY) == OPEN | LIGHT_ENTRY {
            if let Some(mark) = self.indicator.mark_slot() {
                return self.pass(word, mark, true);
            }
        } else if is_open(word) && ReadScore::skips_sample() {
            if let Some(mark) = self.indicator.mark_slot() {
                return self.pass(word, mark, false);
            }
        }
        self.try_read_without_slot(word)
    }

    /// Keeps the plain way through the counter free of calls.
    #[inline(never)]
    fn try_read_without_slot(&self, word: u64) -> Option<ReadToken> {
        let unsampled = || !self.indicator.is_adaptive() || ReadScore::skips_sample();
        if word & OPEN == 0 && !self.wants_marks() && unsampled() {
            return self.try_count(Access::Read, word).ok();
        }
        self.try_read_at_length(word)
    }

    #[inline(never)]
    fn try_read_at_length(&self, word: u64) -> Option<ReadToken> {
        self.try_read_any_way(word).ok()
    }

    #[inline]
    fn wants_marks(&self) -> bool {
        self.heat.is_hot() || self.indicator.is_snzi()
    }

    /// Tries once to read through a mark, or else the counter. `word` was loaded with `Acquire`.
    #[inline(always)]
    pub(super) fn try_read_any_way(&self, mut word: u64) -> Result<ReadToken, Miss> {
        if self.indicator.is_adaptive() && !ReadScore::skips_sample() {
            word = self.warm(word);
        }
        if word & OPEN == 0 && self.wants_marks() {
            word = self.open(word);
        }
        if is_open(word) {
            if let Some(mark) = self.indicator.mark() {
                return self.pass(word, mark, false).ok_or(Miss::Raced);
            }
        }
        self.try_count(Access::Read, word)
    }

    /// Enters with a mark that was set after the door was seen open in `word`, or clears it.
    /// `light` needs `LIGHT_ENTRY` in `word`.
    #[inline(always)]
    fn pass(&self, word: u64, mark: ReadToken, light: bool) -> Option<ReadToken> {
        // Either pairs with the barrier in `Transaction::drain`.
        if light {
            barrier::light();
        } else {
            fence(SeqCst);
        }
        // Pairs with the release of the last write.
        (self.word.load(Acquire) == word || self.pass_changed_word(mark)).then_some(mark)
    }

    #[cold]
    fn pass_changed_word(&self, mark: ReadToken) -> bool {
        // Pairs with the barrier in `Transaction::drain`, which may be a plain fence by now.
        fence(SeqCst);
        // Pairs with the release of the last write.
        let open = is_open(self.word.load(Acquire));
        if !open {
            self.back_out(mark);
        }
        open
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
        // Pairs with the first load of each reader, which then uses the indicator. This thread
        // may use it whoever wins, having prepared it too.
        match self.word.compare_exchange(word, opened, Release, Relaxed) {
            Ok(_) => opened,
            Err(word) => word,
        }
    }

    /// Clears a mark that came too late. A writer may have seen it all the same.
    fn back_out(&self, mark: ReadToken) {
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
        // Pairs with the barrier in `Transaction::watch`.
        fence(SeqCst);
        if self.word.load(Relaxed) & WATCHED != 0 {
            self.decide(|decision| decision.look_again_if_watched());
        }
    }
}
