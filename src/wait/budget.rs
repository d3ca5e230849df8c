//! tokio's cooperative budget, which makes a task that never has to wait yield now and then.

use std::cell::Cell;
use std::task::{Context, Poll};

use crate::readers::{Mark, Place};

/// A slot read costs less than charging for it, so this many share one unit.
const SLOT_READS_PER_UNIT: u8 = 16;

std::thread_local!(static SLOT_READS: Cell<u8> = const { Cell::new(0) });

/// Whether the acquisition that returned `mark` goes uncharged.
#[inline]
pub(super) fn is_free(mark: Mark) -> bool {
    if !cfg!(feature = "tokio") {
        return true;
    }
    matches!(mark.place(), Place::Slot(_))
        && SLOT_READS.with(|reads| {
            reads.set(reads.get().wrapping_add(1));
            reads.get() % SLOT_READS_PER_UNIT != 0
        })
}

/// Spends a unit, or arranges for the task to be polled again.
#[inline]
#[cfg_attr(not(feature = "tokio"), expect(unused_variables))]
pub(super) fn charge(cx: &mut Context<'_>) -> Poll<()> {
    #[cfg(feature = "tokio")]
    // Dropping the receipt would refund the unit.
    std::mem::forget(std::task::ready!(tokio::task::coop::poll_proceed(cx)));
    Poll::Ready(())
}
