//! The opaque value that a `lock_api` guard keeps for its acquisition.
//!
//! All three are `Send` and `Sync`, since any thread may release a hold. Dropping one leaves the
//! lock held, and touches nothing in the lock, which may be gone by then.

use std::fmt;

use super::detached::Detached;
use crate::guard::{Exclusive, RawGuard, Shared, Upgradable};
use crate::raw::RwCore;
use crate::request::LockRequest;
use crate::wait::{Sleep, TracedRequest};

macro_rules! states {
    ($($(#[$doc:meta])* $State:ident($Mode:ident);)*) => {$(
        $(#[$doc])*
        #[must_use = "the lock stays held until this is given back to it"]
        pub struct $State(Detached<$Mode>);

        impl $State {
            #[inline]
            pub(super) fn of(hold: RawGuard<&RwCore, $Mode>) -> Self {
                Self(hold.detach())
            }

            /// # Safety
            ///
            /// `core` granted this acquisition.
            #[inline]
            pub(super) unsafe fn hold(self, core: &RwCore) -> RawGuard<&RwCore, $Mode> {
                // SAFETY: the caller's promise.
                unsafe { self.0.attach(core) }
            }

            #[inline]
            #[track_caller]
            pub(super) fn try_acquire(core: &RwCore) -> Option<Self> {
                LockRequest::new(core).try_acquire().map(Self::of)
            }

            #[inline]
            #[track_caller]
            pub(super) fn wait(core: &RwCore) -> Self {
                Self::of(TracedRequest::new(LockRequest::new(core)).wait(Sleep::Parked))
            }

            #[inline]
            #[track_caller]
            pub(super) fn wait_for(core: &RwCore, sleep: Sleep) -> Option<Self> {
                TracedRequest::new(LockRequest::new(core)).wait_for(sleep).map(Self::of)
            }
        }

        impl fmt::Debug for $State {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($State)).finish_non_exhaustive()
            }
        }
    )*};
}

states! {
    /// A read, with the place where its reader is counted.
    SharedState(Shared);
    /// An upgradable read.
    UpgradableState(Upgradable);
    /// A write, or a hold of a mutex.
    ExclusiveState(Exclusive);
}
