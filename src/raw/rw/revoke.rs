//! How a writer gets past biased readers. `bias` has the readers' side.
//!
//! 1. It starts a transaction, which sets `FROZEN` if the bias is on. From then on a reader that
//!    fills a slot finds the state changed, and backs out.
//! 2. It fences, so that it sees the slot of every reader that got in before.
//! 3. It clears `READ_BIAS` and scans the slots. If they are empty it clears `BIASED_READERS`, and
//!    takes the lock in the same transaction.
//! 4. If not, and it has to sleep, it sets `DRAINING`, fences again, and scans once more. From then
//!    on each reader that leaves scans too, and the last one serves the writer.
//!
//! Under `UNFENCED` a step comes first. The transaction only clears `READ_BIAS`. Its thread then
//! runs the heavy barrier, outside the inner lock since the kernel may make it wait, and clears
//! `UNFENCED` in a second transaction.
//!
//! A writer that gives up leaves `BIASED_READERS` set, so the next one still looks for them.

use super::RwCore;
use super::state::{BIASED_READERS, DRAINING, READ_BIAS, UNFENCED};
use super::transaction::{Transaction, Work};
use crate::sys::atomic::Ordering::SeqCst;
use crate::sys::atomic::fence;
use crate::sys::barrier;

impl RwCore {
    /// Runs the heavy barrier, if a transaction of this thread has ended an unfenced bias.
    pub(super) fn restore_fences(&self, work: &mut Work<'_>) {
        if std::mem::take(&mut work.owes_barrier) {
            // Pairs with the light barrier of each reader's entry and exit.
            barrier::heavy();
            self.score.charge_barrier();
            self.apply(work, |transaction| transaction.state &= !UNFENCED);
        }
    }
}

impl Transaction<'_> {
    /// Steps 2 and 3.
    #[inline]
    pub(super) fn revoke_bias(&mut self) {
        self.state &= !READ_BIAS;
        // During `DRAINING`, it is the last reader who scans.
        if self.state & (BIASED_READERS | DRAINING | UNFENCED) == BIASED_READERS {
            // Pairs with the fence of each reader's entry.
            fence(SeqCst);
            self.core.score.charge_scan(self.core.indicator.trim_rows());
            self.scan();
        }
    }

    /// Steps 2 to 4, for a writer that is queued.
    #[inline(never)]
    pub(super) fn await_biased_readers(&mut self) {
        self.revoke_bias();
        if self.state & (BIASED_READERS | DRAINING | UNFENCED) == BIASED_READERS {
            self.publish_early(DRAINING);
            // Pairs with the fence of each reader's exit.
            fence(SeqCst);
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

    fn scan(&mut self) {
        if self.core.indicator.scan() {
            self.state &= !(BIASED_READERS | DRAINING);
        }
    }
}
