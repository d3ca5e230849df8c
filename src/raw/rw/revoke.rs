//! The writers' side of marking: closing the door, and finding out when the marks are gone.

use super::state::{FENCED_EXIT, LIGHT_ENTRY, MARKED, OPEN, WATCHED};
use super::transaction::Transaction;
use crate::sys::atomic::Ordering::SeqCst;
use crate::sys::atomic::fence;
use crate::sys::{self, MODEL, barrier};

/// How often a writer scans, a pause apart, before it takes the marks for long-held.
const SCANS: usize = if MODEL { 1 } else { 32 };

impl Transaction<'_> {
    /// Closes the door, and says whether the lock is free of marks. The door is in effect closed
    /// already, since the word is frozen.
    pub(super) fn drain(&mut self) -> bool {
        // While a writer watches, the reader who clears the last mark says so.
        if self.word & (MARKED | WATCHED) == MARKED {
            // Pairs with the fence of each reader's entry.
            self.barrier(self.word & LIGHT_ENTRY != 0);
            self.word &= !(OPEN | LIGHT_ENTRY);
            self.core.heat.charge_scan(self.core.indicator.rows());
            for _ in 0..SCANS {
                if self.look_again() {
                    break;
                }
                sys::pause(1);
            }
        }
        self.word & MARKED == 0
    }

    /// Drains, or else arranges for the last marked reader to serve the waiters.
    #[inline(never)]
    pub(super) fn watch(&mut self) {
        if !self.drain() && self.word & WATCHED == 0 {
            self.announce(WATCHED);
            // Pairs with the fence of each reader's exit.
            self.barrier(self.word & FENCED_EXIT == 0);
            self.look_again();
        }
    }

    /// Scans once, if the door was closed and fenced since the last mark could enter.
    pub(super) fn look_again_if_watched(&mut self) {
        if self.word & WATCHED != 0 {
            self.look_again();
        }
    }

    fn look_again(&mut self) -> bool {
        let empty = self.core.indicator.is_empty();
        if empty {
            self.word &= !(MARKED | WATCHED | FENCED_EXIT);
        }
        empty
    }

    fn barrier(&self, readers_skip_theirs: bool) {
        if readers_skip_theirs {
            barrier::heavy();
            self.core.heat.charge_barrier();
        } else {
            fence(SeqCst);
        }
    }
}
