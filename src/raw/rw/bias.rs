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
//! Under `UNFENCED` the reader's fences are only `barrier::light`, and the writer makes up for that
//! with `barrier::heavy`. A leaf of a tree works as a slot does, but needs no fence.

use super::state::{
    Access, BIASED_READERS, DRAINING, FROZEN, QUEUED, READ_BIAS, THREAD_WAITS, UNFENCED, WRITER,
    checked,
};
use super::{Miss, RwCore};
use crate::readers::{CountedIn, Leaf, ReadToken, Slot};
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
        if state & (READ_BIAS | FROZEN | UNFENCED) == READ_BIAS | UNFENCED {
            if let Some(token) = self.indicator.fill_slot() {
                // Pairs with the heavy barrier in `restore_fences`.
                barrier::light();
                return self.confirm(state, token);
            }
        }
        self.try_read_fenced(state)
    }

    /// Counts a read towards the score, and tries it. It fails for a reader that should register
    /// for the barrier, which only one that is ready to wait may do.
    #[inline(never)]
    fn try_read_fenced(&self, mut state: u64) -> Option<ReadToken> {
        if !self.indicator.is_counter() && self.score.count_read() {
            if self.has_earned_barrier() && barrier::may_register() {
                return None;
            }
            state = self.enable_bias(state);
        }
        self.try_read_slow(state).ok()
    }

    fn has_earned_barrier(&self) -> bool {
        self.score.favors_no_fence() && !self.indicator.has_tree()
    }

    /// The first registration in a process can take milliseconds, so the caller holds nothing.
    pub(super) fn register_if_earned(&self) {
        if self.has_earned_barrier() {
            barrier::register_unless_begun();
        }
    }

    /// Tries once to read through a slot or a leaf, or else the counter. `state` was loaded with
    /// `Acquire`.
    #[inline(always)]
    pub(super) fn try_read_slow(&self, mut state: u64) -> Result<ReadToken, Miss> {
        if state & READ_BIAS == 0 && self.score.favors_bias() {
            state = self.enable_bias(state);
        }
        if is_biased(state) {
            if let Some(token) = self.indicator.arrive_at_leaf() {
                return self.confirm(state, token).ok_or(Miss::Raced);
            }
            if let Some(token) = self
                .indicator
                .fill_slot()
                .or_else(|| self.indicator.take_row_and_fill_slot())
            {
                // Pairs with the fence in `Transaction::revoke_bias`.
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

    /// Turns on as much of the bias as the score warrants, unless a writer holds, anyone waits, or
    /// a barrier is under way. Returns the state as it is afterwards.
    #[cold]
    fn enable_bias(&self, state: u64) -> u64 {
        if !self.score.favors_bias()
            || state & (WRITER | QUEUED | THREAD_WAITS | FROZEN | UNFENCED) != 0
        {
            return state;
        }
        let mut biased = state | READ_BIAS | BIASED_READERS;
        if self.has_earned_barrier() && barrier::is_ready() {
            biased |= UNFENCED;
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
        // Pairs with the heavy barrier in `restore_fences`.
        barrier::light();
        if self.state.load(Relaxed) & (READ_BIAS | UNFENCED) != READ_BIAS | UNFENCED {
            self.left_slot();
        }
    }

    #[inline(never)]
    fn left_slot(&self) {
        // Pairs with the fence in `Transaction::await_biased_readers`.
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
