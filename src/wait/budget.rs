//! tokio's cooperative budget, which makes a task that never has to wait yield now and then.

use std::cell::Cell;
use std::task::{Context, Poll};

use crate::raw::RawLock;
use crate::readers::{Place, ReadToken};

/// How many of the acquisitions that are charged sparingly share one unit.
const SHARING_A_UNIT: u8 = 16;
/// Adding this to a byte wraps it once for each unit.
const STEP: u8 = u8::MAX / SHARING_A_UNIT + 1;

std::thread_local!(static SPARED: Cell<u8> = const { Cell::new(0) });

/// Whether the acquisition that got `mark` at its first try goes uncharged.
///
/// A slot read costs less than charging for it. And a task that is out of budget yields with the
/// lock held, which makes the very queue that a gate without order is there to avoid.
#[inline(always)]
pub(super) fn is_free(gate: &impl RawLock, mark: ReadToken) -> bool {
    if !cfg!(feature = "tokio") {
        return true;
    }
    (matches!(mark.place(), Place::Slot(_)) || !gate.keeps_order())
        && SPARED.with(|spared| {
            spared.set(spared.get().wrapping_add(STEP));
            spared.get() != 0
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
