//! One acquisition, as its lock records it.

use crate::diagnostics::actor::Actor;
use crate::diagnostics::clock::Time;
use crate::diagnostics::label::Site;
use crate::diagnostics::span::SpanRef;
use crate::kind::Role;

/// How far an acquisition has come.
///
/// # Examples
///
/// ```
/// use futures::FutureExt;
/// use herdless::diagnostics::Status;
///
/// let mutex = herdless::Mutex::new(());
/// let guard = mutex.lock_blocking();
/// let mut request = Box::pin(mutex.lock());
/// assert!((&mut request).now_or_never().is_none());
/// assert_eq!(mutex.snapshot().records()[1].status(), Status::Waiting);
///
/// // The release hands the lock to a future that nobody polls.
/// drop(guard);
/// assert_eq!(mutex.snapshot().records()[0].status(), Status::Granted);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It is in the queue.
    Waiting,
    /// It was woken to compete under [`Policy::Barging`](crate::Policy::Barging), and has not been
    /// polled since. No other waiter is woken meanwhile.
    Woken,
    /// It owns the lock, but has not been polled since. If that lasts, it is the stall known as
    /// futurelock.
    Granted,
    /// Its caller has the guard or the permits, or its closure is running.
    Holding,
}

impl Status {
    #[inline]
    pub(crate) fn owns(self) -> bool {
        matches!(self, Self::Granted | Self::Holding)
    }
}

/// Who asked for what, and where.
#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) role: Role,
    pub(crate) site: Site,
    pub(crate) actor: Actor,
    pub(crate) span: Option<SpanRef>,
    pub(crate) is_closure: bool,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) call: Call,
    /// Who waits for a closure that `call.actor` is running for it.
    pub(crate) beneficiary: Option<Actor>,
    /// Unique in its lock. Those of waiters are in the order of the real queue.
    pub(crate) serial: u64,
    /// `None` on the way into the queue or out of it. Reports leave such an entry out.
    pub(crate) status: Option<Status>,
    /// It has queued, and that wait is not in the totals yet. A waiter that takes a free lock
    /// leaves the queue just before its grant, so leaving does not tell how the wait ends.
    pub(crate) has_open_wait: bool,
    /// When it joined the queue, or took the lock without queueing.
    pub(crate) arrived: Time,
    /// When it came to own the lock. It means nothing before that.
    pub(crate) acquired: Time,
    /// When the status last changed.
    pub(crate) changed: Time,
    /// The reading of the lock's `BlameMeter` when it came to own the lock.
    pub(crate) blame_from: f64,
}

impl Entry {
    #[inline]
    pub(crate) fn owns(&self) -> bool {
        self.status.is_some_and(Status::owns)
    }

    #[inline]
    pub(crate) fn is_queued(&self) -> bool {
        self.status.is_some_and(|status| !status.owns())
    }

    /// When it came to have its status.
    pub(crate) fn since(&self) -> Time {
        match self.status {
            // A lost race does not start the wait anew.
            Some(Status::Waiting) => self.arrived,
            _ => self.changed,
        }
    }

    #[inline]
    pub(crate) fn weight(&self) -> usize {
        weight(self.call.role)
    }
}

/// A number of permits, or one for a lock.
#[inline]
pub(crate) fn weight(role: Role) -> usize {
    match role {
        Role::Permits(count) | Role::OwnedPermits(count) => count,
        _ => 1,
    }
}

#[inline]
pub(crate) fn is_exclusive(role: Role) -> bool {
    matches!(role, Role::Write | Role::Upgrade)
}
