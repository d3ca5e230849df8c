//! What tokio is doing on this thread. It has no call that says so.

use std::backtrace::Backtrace;
use std::task::{Context, Poll, Waker};

use tokio::task::coop::{has_budget_remaining, poll_proceed};

/// Whether this thread has anything to do with a runtime.
pub(super) fn is_near() -> bool {
    tokio::runtime::Handle::try_current().is_ok()
}

/// Whether tokio is polling a future on this thread, outside `block_in_place`.
///
/// tokio gives each poll a finite budget, which fits in a byte, and lifts the limit in
/// `spawn_blocking` and `block_in_place`. So this spends the budget to see whether it runs out,
/// and then puts it back.
pub(super) fn is_polling() -> bool {
    // With no budget left, `poll_proceed` would schedule the waker.
    let spend = || match has_budget_remaining() {
        true => poll_proceed(&mut Context::from_waker(Waker::noop())),
        false => Poll::Pending,
    };
    // Dropping this restores the budget that there was before it.
    let _restore = spend();
    (0..u8::MAX).any(|_| spend().map(|unit| unit.made_progress()).is_pending())
}

/// Whether this thread is in the future given to `block_on`, outside `block_in_place`. It is slow.
///
/// There, `block_in_place` leaves the budget unlimited for the rest of the poll. Only the stack
/// then tells whether it has returned, and only in a build that inlines neither call.
pub(super) fn is_in_block_on() -> bool {
    if !cfg!(debug_assertions) || tokio::task::try_id().is_some() {
        return false;
    }
    let stack = Backtrace::force_capture().to_string();
    let innermost = (stack.lines().filter(|frame| frame.contains("tokio::")))
        .find(|frame| frame.contains("::block_on") || frame.contains("::block_in_place"));
    innermost.is_some_and(|frame| frame.contains("::block_on"))
}
