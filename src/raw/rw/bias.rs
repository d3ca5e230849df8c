//! Biased readers: turning the read bias on, entering under it, and leaving. `revoke` has the
//! writer's side.
//!
//! While `READ_BIAS` is set, a reader does not write the state. It fills its slot and then loads
//! the state again. A writer changes the state and then scans the slots. With a store-load fence
//! between the two steps on each side, at least one sees the other: the reader backs out, or the
//! writer waits.
//!
//! Leaving is the same pattern, about a writer that wants to sleep. The reader clears its slot and
//! loads `DRAINING`; the writer sets `DRAINING` and scans. So the writer finds the slot empty, or
//! the reader finds the writer and wakes it.
//!
//! Where the state allows it, the reader's fence is only `barrier::light`, and the writer makes up
//! for that with `barrier::heavy`. A leaf of a tree works as a slot does, but needs no fence.

use super::state::{
    Access, BIASED_READERS, DRAINING, FENCED_EXIT, FROZEN, QUEUED, READ_BIAS, THREAD_WAITS,
    UNFENCED_ENTRY, WRITER, checked,
};
use super::{Miss, RwCore};
use crate::readers::{CountedIn, Leaf, ReadScore, ReadToken, Slot};
use crate::sys::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sys::atomic::fence;
use crate::sys::barrier;

#[inline]
fn is_biased(state: u64) -> bool {
    state & (READ_BIAS | FROZEN) == READ_BIAS
}

impl RwCore {
    /// Tries once to read. Only the paths through a slot are inlined.
    #[inline(always)]
    pub(super) fn try_read(&self) -> Option<ReadToken> {
        // Pairs with `enable_bias`: the indicator is prepared.
        let state = self.state.load(Acquire);
        if state & (READ_BIAS | FROZEN | UNFENCED_ENTRY) == READ_BIAS | UNFENCED_ENTRY {
            if let Some(token) = self.indicator.fill_slot() {
                // Pairs with the heavy barrier in `Transaction::revoke_bias`.
                barrier::light();
                return self.confirm(state, token);
            }
        } else if ReadScore::skips_sample() {
            if !is_biased(state) {
                return self.try_read_counted(state);
            }
            if let Some(token) = self.indicator.fill_slot() {
                // Pairs with the fence or barrier in `Transaction::revoke_bias`.
                fence(SeqCst);
                return self.confirm(state, token);
            }
            return self.try_read_leaf(state);
        }
        self.try_read_sampled(state)
    }

    #[inline(never)]
    fn try_read_counted(&self, state: u64) -> Option<ReadToken> {
        if self.score.favors_bias() {
            return self.try_read_unsampled(state);
        }
        self.try_count(Access::Read, state).ok()
    }

    #[inline(never)]
    fn try_read_leaf(&self, state: u64) -> Option<ReadToken> {
        match self.indicator.arrive_at_leaf() {
            Some(token) => self.confirm(state, token),
            None => self.try_read_unsampled(state),
        }
    }

    #[inline(never)]
    fn try_read_sampled(&self, mut state: u64) -> Option<ReadToken> {
        if !ReadScore::skips_sample() {
            state = self.sample(state);
        }
        self.try_read_unsampled(state)
    }

    #[inline(never)]
    fn try_read_unsampled(&self, state: u64) -> Option<ReadToken> {
        self.try_read_any_way(state).ok()
    }

    /// Tries once to read through a slot or a leaf, or else the counter. `state` was loaded with
    /// `Acquire`.
    #[inline(always)]
    pub(super) fn try_read_any_way(&self, mut state: u64) -> Result<ReadToken, Miss> {
        if state & READ_BIAS == 0 && self.score.favors_bias() {
            state = self.enable_bias(state);
        }
        if is_biased(state) {
            if let Some(token) = self.indicator.arrive_at_leaf() {
                return self.confirm(state, token).ok_or(Miss::Raced);
            }
            if let Some(token) = self.indicator.take_row_and_fill_slot() {
                // Pairs with the fence or barrier in `Transaction::revoke_bias`.
                fence(SeqCst);
                return self.confirm(state, token).ok_or(Miss::Raced);
            }
        }
        self.try_count(Access::Read, state)
    }

    /// Checks that the bias, which was on in `state`, still is now that the reader is visible.
    #[inline(always)]
    fn confirm(&self, state: u64, token: ReadToken) -> Option<ReadToken> {
        // Pairs with the release of the last write.
        (self.state.load(Acquire) == state || self.confirm_changed(token)).then_some(token)
    }

    #[cold]
    fn confirm_changed(&self, token: ReadToken) -> bool {
        // The reader may have skipped its fence, and the next writer may not know of that.
        fence(SeqCst);
        // Pairs with the release of the last write.
        let biased = is_biased(self.state.load(Acquire));
        if !biased {
            // A writer may have seen this reader all the same, and may be waiting for it.
            match token.counted_in() {
                CountedIn::Slot(slot) => {
                    slot.clear();
                    self.left_slot();
                }
                // SAFETY: this lock's indicator has just given the token.
                CountedIn::Leaf(leaf) => unsafe { self.leave_leaf(leaf) },
                CountedIn::State => unreachable!("a biased reader is counted in the state"),
            }
        }
        biased
    }

    /// Credits a read to the score, and returns the state as it is afterwards.
    #[cold]
    fn sample(&self, state: u64) -> u64 {
        ReadScore::start_next_period();
        if self.indicator.is_counter() {
            return state;
        }
        self.score.credit_sample();
        if !self.score.favors_bias() {
            return state;
        }
        if !self.indicator.has_tree() && ReadScore::earns_barrier() {
            // The first call in a process can take milliseconds. This reader holds nothing yet,
            // and `state` is checked again before it enters.
            barrier::register_unless_begun();
        }
        self.enable_bias(state)
    }

    /// Turns the bias on, with as few fences as the score warrants, unless a writer holds or
    /// anyone waits. Returns the state as it is afterwards.
    #[cold]
    fn enable_bias(&self, state: u64) -> u64 {
        if state & (WRITER | QUEUED | THREAD_WAITS | FROZEN) != 0 {
            return state;
        }
        let mut biased = state | READ_BIAS | BIASED_READERS;
        if !self.indicator.has_tree() && barrier::is_ready() {
            biased &= !FENCED_EXIT;
            if self.score.favors_no_fence() {
                biased |= UNFENCED_ENTRY;
            }
        } else if state & BIASED_READERS == 0 {
            biased |= FENCED_EXIT;
        }
        if biased == state || !self.indicator.prepare() {
            return state;
        }
        // Pairs with the first load of each reader, which then uses the indicator. This thread
        // may use it whoever wins, having prepared it too.
        match (self.state).compare_exchange(state, checked(biased), Release, Relaxed) {
            Ok(_) => biased,
            Err(state) => state,
        }
    }

    #[inline]
    pub(super) fn leave_slot(&self, slot: &Slot) {
        slot.clear();
        // Pairs with the heavy barrier in `Transaction::await_biased_readers`.
        barrier::light();
        if self.state.load(Relaxed) & (DRAINING | FENCED_EXIT) != 0 {
            self.left_slot();
        }
    }

    #[inline(never)]
    fn left_slot(&self) {
        // Pairs with the fence or barrier in `Transaction::await_biased_readers`.
        fence(SeqCst);
        self.wake_writer_if_last();
    }

    /// # Safety
    ///
    /// `leaf` is of this lock's tree.
    #[inline(never)] // Inlined, it slows the slots' path by a tenth.
    pub(super) unsafe fn leave_leaf(&self, leaf: Leaf) {
        // SAFETY: the lock owns its tree, and is borrowed.
        if unsafe { leaf.depart() } {
            self.wake_writer_if_last();
        }
    }

    #[inline]
    fn wake_writer_if_last(&self) {
        #[cold]
        #[inline(never)]
        fn rescan(core: &RwCore) {
            core.transact(|transaction| transaction.rescan_if_draining());
        }
        if self.state.load(Relaxed) & DRAINING != 0 {
            rescan(self);
        }
    }

    /// Lowers the score for a write. Most locks that are written often have none to lose.
    #[inline]
    pub(super) fn charge_write(&self) {
        #[inline(never)]
        fn charge(core: &RwCore) {
            core.score.charge_write(core.indicator.has_tree());
        }
        if !self.score.is_zero() {
            charge(self);
        }
    }
}
