//! Finds blocking waits in async code, where tokio's own locks would panic.

use super::hazard::{self, HazardKind};
use super::record::Record;
use super::store::entry::Status;
use super::store::records::LockRecords;

/// Reports a hazard if the request at `key` is about to block async code.
pub(super) fn check(records: &LockRecords, key: usize) {
    if !runtime::is_near() {
        return;
    }
    let Some(call) = records.call(key) else {
        return;
    };
    let wait = vec![Record::of_call(records.label(), &call, Status::Waiting)];
    if hazard::is_new(HazardKind::BlockingInAsync, &wait) && runtime::is_polling() {
        hazard::report(HazardKind::BlockingInAsync, wait, Vec::new());
    }
}

#[cfg(feature = "tokio")]
mod runtime {
    use std::task::{Context, Poll, Waker};

    use tokio::task::coop::{has_budget_remaining, poll_proceed};

    /// Whether this thread has anything to do with a runtime.
    pub(super) fn is_near() -> bool {
        tokio::runtime::Handle::try_current().is_ok()
    }

    /// Whether tokio is polling a future on this thread, outside `block_in_place`.
    ///
    /// tokio has no call that says so. But it gives each poll a finite budget, which fits in a
    /// byte, and lifts the limit in `spawn_blocking` and `block_in_place`. So this spends the
    /// budget to see whether it runs out, and then puts it back.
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
}

#[cfg(not(feature = "tokio"))]
mod runtime {
    pub(super) fn is_near() -> bool {
        false
    }

    pub(super) fn is_polling() -> bool {
        false
    }
}
