//! How a writer gets past biased readers. `bias` has the readers' side.
//!
//! 1. It starts a transaction, which sets `FROZEN` if the bias is on. From then on a reader that
//!    fills a slot finds the state changed, and backs out.
//! 2. It fences, so that it sees the slot of every reader that got in before. If readers have
//!    skipped their own fence, it runs the heavy barrier instead.
//! 3. It clears `READ_BIAS` and scans the slots. If they are empty it clears `BIASED_READERS`, and
//!    takes the lock in the same transaction.
//! 4. If not, and it has to sleep, it sets `DRAINING`, fences again, and scans once more. From then
//!    on each reader that leaves scans too, and the last one serves the writer.
//!
//! A writer that gives up leaves `BIASED_READERS` set, so the next one still looks for them.

use super::state::{BIASED_READERS, DRAINING, FENCED_EXIT, READ_BIAS, UNFENCED_ENTRY};
use super::transaction::Transaction;
use crate::sys::atomic::Ordering::SeqCst;
use crate::sys::atomic::fence;
use crate::sys::{self, MODEL, barrier};

/// How often a writer that has just revoked the bias scans, a pause apart. Short reads end by then.
const SCANS: usize = if MODEL { 1 } else { 16 };

impl Transaction<'_> {
    /// Steps 2 and 3. Returns whether the lock is free of biased readers.
    pub(super) fn revoke_bias(&mut self) -> bool {
        // During `DRAINING`, it is the last reader who finds that out.
        if self.state & (BIASED_READERS | DRAINING) == BIASED_READERS {
            // Pairs with the fence of each reader's entry.
            self.fence_against_readers(self.state & UNFENCED_ENTRY != 0);
            let scans = if self.state & READ_BIAS != 0 {
                SCANS
            } else {
                1
            };
            self.state &= !(READ_BIAS | UNFENCED_ENTRY);
            self.core.score.charge_scan(self.core.indicator.trim_rows());
            for _ in 1..scans {
                if self.scan() {
                    return true;
                }
                sys::pause(1);
            }
            self.scan();
        }
        self.state & BIASED_READERS == 0
    }

    /// Steps 2 to 4, for a writer that is queued.
    #[inline(never)]
    pub(super) fn await_biased_readers(&mut self) {
        if !self.revoke_bias() && self.state & DRAINING == 0 {
            self.publish_early(DRAINING);
            // Pairs with the fence of each reader's exit.
            self.fence_against_readers(self.state & FENCED_EXIT == 0);
            self.scan();
        }
    }

    /// For a reader that has left. Without `DRAINING` the bias may be on again, and a scan would
    /// prove nothing.
    pub(super) fn rescan_if_draining(&mut self) {
        if self.state & DRAINING != 0 {
            self.scan();
        }
    }

    fn scan(&mut self) -> bool {
        let all_left = self.core.indicator.scan();
        if all_left {
            self.state &= !(BIASED_READERS | DRAINING | FENCED_EXIT);
        }
        all_left
    }

    fn fence_against_readers(&self, readers_skip_theirs: bool) {
        if readers_skip_theirs {
            barrier::heavy();
            self.core.score.charge_barrier();
        } else {
            fence(SeqCst);
        }
    }
}
