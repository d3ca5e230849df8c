//! The hooks without the `diagnostics` feature.

use super::{Kind, Role};
use crate::policy::Policy;

/// A lock, as the trace of records.
pub(crate) struct LockTrace;

impl LockTrace {
    /// Names a lock, or else notes where the caller made it. `capacity` is how many readers or
    /// permits it has room for.
    #[inline]
    pub(crate) const fn new(
        _kind: Kind,
        _name: Option<&'static str>,
        _policy: Policy,
        _capacity: usize,
    ) -> Self {
        Self
    }

    /// More permits are about to exist.
    #[inline]
    pub(crate) fn grow(&self, _permits: usize) {}

    /// Some permits are gone for good.
    #[inline]
    pub(crate) fn shrink(&self, _permits: usize) {}
}

/// One acquisition, from the call that asks for it to its release. Dropping it ends the record.
pub(crate) struct AcquireTrace;

impl AcquireTrace {
    /// Notes the caller's location.
    #[inline]
    pub(crate) fn start() -> Self {
        Self
    }

    /// Notes the caller's location, for a part of this hold. That is no new acquisition.
    #[inline]
    pub(crate) fn split(&self) -> Self {
        Self
    }

    /// The acquisition is about to queue or to yield. The tag serves until the trace ends.
    #[inline]
    pub(crate) fn wait(&mut self, _subject: &LockTrace, _role: Role) -> WaiterTrace {
        WaiterTrace
    }

    /// The waiter is polled again, perhaps by another task.
    #[inline]
    pub(crate) fn polled(&mut self) {}

    /// The caller has the lock, or now has it in another role.
    #[inline]
    pub(crate) fn hold(&mut self, _subject: &LockTrace, _role: Role) {}

    /// The lock is about to be released. The trace may then serve a new acquisition.
    #[inline]
    pub(crate) fn end(&mut self) {}
}

/// A queue node's reference to its record. Its methods may run under an inner lock.
#[derive(Clone, Copy)]
pub(crate) struct WaiterTrace;

impl WaiterTrace {
    /// The tag of a wait that is not recorded.
    pub(crate) const NONE: Self = Self;

    /// The waiter sleeps in its queue, for the first time or after a lost race.
    #[inline]
    pub(crate) fn queued(self) {}

    /// The waiter is called to compete for the lock.
    #[inline]
    pub(crate) fn woken(self) {}

    /// The waiter owns the lock but has no guard yet.
    #[inline]
    pub(crate) fn granted(self) {}

    /// The waiter is out of its queue, without the lock.
    #[inline]
    pub(crate) fn left(self) {}
}
