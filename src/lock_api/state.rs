//! The opaque value that a `lock_api` guard keeps for its acquisition.
//!
//! All three are `Send` and `Sync`, since any thread may release the lock. Dropping one leaves the
//! lock held, and touches nothing in the lock, which may be gone by then.

use std::fmt;

use super::detached::Detached;
use crate::guard::{Exclusive, RawGuard, Shared, Upgradable};
use crate::raw::RwCore;
use crate::request::LockRequest;
use crate::wait::{Sleep, TracedRequest};

/// A read, with the place where its reader is counted.
#[must_use = "the lock stays held until this is given back to it"]
pub struct SharedState(Detached<Shared>);

/// An upgradable read.
#[must_use = "the lock stays held until this is given back to it"]
pub struct UpgradableState(Detached<Upgradable>);

/// A write, or a locked mutex.
#[must_use = "the lock stays held until this is given back to it"]
pub struct ExclusiveState(Detached<Exclusive>);

/// Implements the ways to make a state and to use it, which differ only in the mode.
macro_rules! impl_state {
    ($State:ident, $Mode:ident) => {
        impl $State {
            #[inline]
            pub(super) fn of(raw: RawGuard<&RwCore, $Mode>) -> Self {
                Self(raw.detach())
            }

            /// # Safety
            ///
            /// `core` granted this acquisition.
            #[inline]
            pub(super) unsafe fn attach(self, core: &RwCore) -> RawGuard<&RwCore, $Mode> {
                // SAFETY: the state was detached from a guard of `core`, which granted it.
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
                TracedRequest::new(LockRequest::new(core))
                    .wait_for(sleep)
                    .map(Self::of)
            }
        }

        impl fmt::Debug for $State {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($State)).finish_non_exhaustive()
            }
        }
    };
}

impl_state!(SharedState, Shared);
impl_state!(UpgradableState, Upgradable);
impl_state!(ExclusiveState, Exclusive);
