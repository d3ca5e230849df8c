//! What tokio is doing on this thread. It has no call that says so.

use std::backtrace::Backtrace;
use std::cell::Cell;
use std::ptr;
use std::task::{Context, Poll, Waker};

use tokio::task::coop::{has_budget_remaining, poll_proceed};

use super::label::Site;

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

/// Whether this thread is in the future given to `block_on`, outside `block_in_place`, as it
/// makes the call at `site`.
///
/// There, `block_in_place` leaves the budget unlimited for the rest of the poll. Only the stack
/// then tells whether it has returned, and only in a build that inlines neither call.
pub(super) fn is_in_block_on(site: Site) -> bool {
    // A backtrace is slow, so each thread remembers the last few calls that were outside. The same
    // site at the same depth of the stack is taken for the same call.
    thread_local!(static OUTSIDE: Cell<[[usize; 2]; 8]> = const { Cell::new([[0; 2]; 8]) });

    if !cfg!(debug_assertions) || cfg!(miri) || tokio::task::try_id().is_some() {
        return false;
    }
    let mut outside = OUTSIDE.get();
    let call = [ptr::from_ref(site).addr(), ptr::from_ref(&site).addr()];
    if outside.contains(&call) {
        return false;
    }
    if is_block_on_innermost() {
        return true;
    }
    outside.rotate_right(1);
    outside[0] = call;
    OUTSIDE.set(outside);
    false
}

fn is_block_on_innermost() -> bool {
    let stack = Backtrace::force_capture().to_string();
    let innermost = (stack.lines().filter(|frame| frame.contains("tokio::")))
        .find(|frame| frame.contains("::block_on") || frame.contains("::block_in_place"));
    innermost.is_some_and(|frame| frame.contains("::block_on"))
}
