//! Where a waiter is. It changes only under the inner lock.
//!
//! | Status | The node is | Next |
//! |---|---|---|
//! | `Unlinked` | new, or cancelled | `Waiting`; `Granted` or `Refused` if it need not wait |
//! | `Waiting` | in its queue | `Granted`, `Refused`, `Retrying`, `Due`, `Unlinked` |
//! | `Retrying` | in its queue, and woken to compete for the lock | `Granted`, `Waiting`, `Unlinked` |
//! | `Due` | in a releaser's batch of closures; the lock is held for it | `Running`, `Deferred`, `Unlinked`; `Granted` if its caller comes first |
//! | `Deferred` | back in its queue, since that releaser had to stop; the lock is still held for it | `Due`, `Unlinked` |
//! | `Running` | known only to the releaser that runs its closure | `Ran` |
//! | `Granted`, `Refused`, `Ran` | out of its queue, with its outcome | |
//!
//! In any status but `Due` and `Running`, it may also be in a batch of wake-ups.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::raw) enum Status {
    Unlinked,
    Waiting,
    Retrying,
    Due,
    Deferred,
    Running,
    Granted,
    Refused,
    Ran,
}

use Status::*;

impl Status {
    pub(super) fn may_become(self, next: Self) -> bool {
        matches!(
            (self, next),
            (Unlinked, Waiting | Granted | Refused)
                | (Waiting, Granted | Refused | Retrying | Due | Unlinked)
                | (Retrying, Granted | Waiting | Unlinked)
                | (Due, Running | Deferred | Unlinked | Granted)
                | (Deferred, Due | Unlinked)
                | (Running, Ran)
        )
    }

    #[inline]
    pub(in crate::raw) fn is_in_queue(self) -> bool {
        matches!(self, Waiting | Retrying | Deferred)
    }

    #[inline]
    pub(super) fn is_outcome(self) -> bool {
        matches!(self, Granted | Refused | Ran)
    }
}
