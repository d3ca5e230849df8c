//! Whom a node wakes: a task or a blocked thread.

use std::ptr::NonNull;
use std::task::Waker;
use std::time::Instant;

use crate::sys::park::Parker;

/// What a lock knows of a thread that waits for it. It lives on that thread's stack.
pub(crate) struct BlockedThread {
    pub(crate) parker: Parker,
    /// Under `Barging`, the time from which newcomers may no longer pass the thread.
    pub(crate) overdue_at: Option<Instant>,
}

/// The second case holds "nobody" too, which keeps the whole as small as a waker.
pub(crate) struct Wakeup(pub(super) Target);

pub(super) enum Target {
    Task(Waker),
    Thread(Option<NonNull<BlockedThread>>),
}

impl Wakeup {
    pub(crate) const NONE: Self = Self(Target::Thread(None));

    #[inline]
    pub(crate) fn task(waker: Waker) -> Self {
        Self(Target::Task(waker))
    }

    pub(in crate::raw) fn is_task(&self) -> bool {
        matches!(self.0, Target::Task(_))
    }

    /// # Safety
    ///
    /// `thread` lives until the node that gets this has an outcome, or has been cancelled.
    #[inline]
    pub(crate) unsafe fn thread(thread: &BlockedThread) -> Self {
        Self(Target::Thread(Some(thread.into())))
    }
}
