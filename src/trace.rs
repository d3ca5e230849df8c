//! The hooks through which locks tell [`diagnostics`](crate::diagnostics) what happens.
//!
//! Without that feature every type here has no size and every call does nothing. The comments on
//! these empty hooks say when each must be called.

#[cfg(feature = "diagnostics")]
pub(crate) use crate::diagnostics::{
    detail::Detail,
    hooks::{AcquireTrace, LockTrace, WaiterTrace},
};
pub(crate) use crate::kind::{Kind, Role};
#[cfg(not(feature = "diagnostics"))]
pub(crate) use off::{AcquireTrace, Detail, LockTrace, WaiterTrace};

#[cfg(not(feature = "diagnostics"))]
mod off {
    use std::fmt;
    use std::task::Waker;

    use crate::kind::{Kind, Role};
    use crate::policy::Policy;

    /// What a lock keeps for diagnostics.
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

        /// Notes the type of the data, which says more than a place inside std does.
        #[inline]
        #[expect(clippy::extra_unused_type_parameters, reason = "the real hook uses it")]
        pub(crate) const fn guarding<T>(self) -> Self {
            self
        }

        /// Notes whether the watchdog reports long holds and waits. By default it does.
        #[inline]
        pub(crate) const fn watched(self, _is_watched: bool) -> Self {
            self
        }

        /// The user gives the lock a label.
        #[inline]
        pub(crate) fn set_label(&self, _label: &dyn fmt::Display) {}

        /// More permits are about to exist.
        #[inline]
        pub(crate) fn grow(&self, _permits: usize) {}

        /// Some permits are gone for good, or will be once their holders release them.
        #[inline]
        pub(crate) fn shrink(&self, _permits: usize) {}

        /// A snapshot is being taken.
        #[inline]
        pub(crate) fn detail(&self) -> Detail {
            Detail
        }
    }

    /// What a snapshot shows beyond its numbers.
    #[derive(Clone, Debug)]
    pub(crate) struct Detail;

    impl Detail {
        pub(crate) fn write_lines(&self, _f: &mut fmt::Formatter<'_>) -> fmt::Result {
            Ok(())
        }
    }

    /// One acquisition, from the call that asks for it to its release. Dropping it ends the record.
    pub(crate) struct AcquireTrace;

    impl AcquireTrace {
        /// Notes the caller's location, for a request that may wait.
        #[inline]
        pub(crate) fn start() -> Self {
            Self
        }

        /// As `start`, for an acquisition that cannot wait: a `try_*` or a duplicated guard.
        #[inline]
        pub(crate) fn start_try() -> Self {
            Self
        }

        /// As `start`, for a closure. One that finds the lock free goes through `hold` and `end`.
        #[inline]
        pub(crate) fn start_closure() -> Self {
            Self
        }

        /// Starts another request from the same call.
        #[inline]
        pub(crate) fn again(&self) -> Self {
            Self
        }

        /// Notes the caller's location, for some of these permits. That is no new acquisition.
        #[inline]
        pub(crate) fn split(&self) -> Self {
            Self
        }

        /// The request is polled as a future for the first time. It comes before `wait` and `hold`.
        #[inline]
        pub(crate) fn first_poll(&mut self, _waker: &Waker) {}

        /// The request is about to queue. The result serves until this trace ends.
        #[inline]
        pub(crate) fn wait(&mut self, _lock: &LockTrace, _role: Role) -> WaiterTrace {
            WaiterTrace
        }

        /// The waiter is polled again, perhaps by another task.
        #[inline]
        pub(crate) fn polled(&mut self) {}

        /// The request has queued, and its thread is about to block. No inner lock is held.
        #[inline]
        pub(crate) fn blocking(&self) {}

        /// This acquisition is an upgrade that consumes `upgradable`. It comes before `hold`.
        #[inline]
        pub(crate) fn upgrade_from(&mut self, _upgradable: Self) {}

        /// The caller has the lock, or now has it in another role.
        #[inline]
        pub(crate) fn hold(&mut self, _lock: &LockTrace, _role: Role) {}

        /// The lock is about to be released. The trace may then serve a new request, which may wait.
        #[inline]
        pub(crate) fn end(&mut self) {}
    }

    /// A queue node's reference to its record. Its methods may be called only while the lock is
    /// borrowed. All but `running` may be called under the inner lock.
    #[derive(Clone, Copy)]
    pub(crate) struct WaiterTrace;

    impl WaiterTrace {
        /// For a wait that is not recorded.
        pub(crate) const NONE: Self = Self;

        /// The waiter sleeps in its queue, for the first time or after a lost race.
        #[inline]
        pub(crate) fn queued(self) {}

        /// The waiter is woken to compete for the lock.
        #[inline]
        pub(crate) fn woken(self) {}

        /// The waiter owns the lock but has no guard yet.
        #[inline]
        pub(crate) fn granted(self) {}

        /// The granted closure is about to run on the current thread or task.
        #[inline]
        pub(crate) fn running(self) {}

        /// The closure has run. It comes before the lock goes to anyone else, and before the closure's
        /// caller can learn of it.
        #[inline]
        pub(crate) fn finished(self) {}

        /// The waiter is out of its queue, without the lock.
        #[inline]
        pub(crate) fn left(self) {}
    }
}
