//! Requests for a lock, which end in a [`RawGuard`].

use std::marker::PhantomData;
use std::ops::Deref;

use crate::guard::{Exclusive, Mode, Owner, RawGuard, Shared, Upgradable, Upgraded};
use crate::raw::{Access, Outcome, RawLock, RwCore};
use crate::trace::AcquireTrace;
use crate::wait::{Request, TracedRequest};

/// A request for the lock in mode `M`.
pub(crate) struct LockRequest<O, M>(O, PhantomData<M>);

/// The modes that anyone may ask for.
pub(crate) trait Entry: Mode {}

impl Entry for Shared {}
impl Entry for Upgradable {}
impl Entry for Exclusive {}

impl<O: Owner, M: Entry> LockRequest<O, M> {
    #[inline]
    pub(crate) fn new(owner: O) -> Self {
        Self(owner, PhantomData)
    }
}

impl<O: Owner, M: Mode> LockRequest<O, M> {
    /// Acquires exactly if a new request would.
    #[inline]
    #[track_caller]
    pub(crate) fn try_acquire(self) -> Option<RawGuard<O, M>> {
        let token = self.0.core().try_acquire(M::ACCESS)?;
        // SAFETY: the core has just granted this access.
        Some(unsafe { RawGuard::new(self.0, token, AcquireTrace::start_try()) })
    }
}

// SAFETY: an owner keeps one lock in place.
unsafe impl<O: Owner, M: Mode> Request for LockRequest<O, M> {
    type RawLock = RwCore;
    type Output = RawGuard<O, M>;

    #[inline]
    fn raw_lock(&self) -> &RwCore {
        self.0.core()
    }

    #[inline]
    fn access(&self) -> Access {
        M::ACCESS
    }

    #[inline]
    unsafe fn finish(self, outcome: Outcome, trace: AcquireTrace) -> RawGuard<O, M> {
        let Outcome::Granted(token) = outcome else {
            unreachable!("a lock refused a request");
        };
        // SAFETY: the outcome says that the lock granted this request, and it is used only here.
        unsafe { RawGuard::new(self.0, token, trace) }
    }
}

impl<O: Owner> RawGuard<O, Exclusive> {
    /// Releases, and returns the request that locks again.
    pub(crate) fn unlock(self) -> TracedRequest<LockRequest<O, Exclusive>> {
        let (owner, mode, mut trace) = self.into_parts();
        trace.end();
        // SAFETY: the guard is gone, so this is its only release.
        unsafe { owner.core().release(Access::Write, mode.token()) };
        TracedRequest::traced(LockRequest::new(owner), trace)
    }
}

impl<O: Owner> RawGuard<O, Upgradable> {
    /// A request to write on top of this guard, which cannot be used meanwhile.
    #[inline]
    pub(crate) fn lend(&mut self) -> LockRequest<&O::Target, Upgraded>
    where
        O: Deref,
    {
        LockRequest(&**self.owner(), PhantomData)
    }

    #[track_caller]
    pub(crate) fn try_upgrade(self) -> Result<RawGuard<O, Exclusive>, Self> {
        match self.owner().core().try_acquire(Access::Upgrade) {
            Some(token) => {
                // SAFETY: the core has just granted this upgrade.
                Ok(unsafe {
                    UpgradeRequest(self).finish(Outcome::Granted(token), AcquireTrace::start_try())
                })
            }
            None => Err(self),
        }
    }
}

/// A request to turn an upgradable read into a write.
pub(crate) struct UpgradeRequest<O: Owner>(pub(crate) RawGuard<O, Upgradable>);

// SAFETY: an owner keeps one lock in place.
unsafe impl<O: Owner> Request for UpgradeRequest<O> {
    type RawLock = RwCore;
    type Output = RawGuard<O, Exclusive>;

    #[inline]
    fn raw_lock(&self) -> &RwCore {
        self.0.owner().core()
    }

    #[inline]
    fn access(&self) -> Access {
        Access::Upgrade
    }

    unsafe fn finish(self, outcome: Outcome, mut trace: AcquireTrace) -> Self::Output {
        let (owner, mode, old_trace) = self.0.into_parts();
        trace.upgrade_from(old_trace);
        // SAFETY: the lock granted the upgrade, and an upgrade is released as any write is.
        let write = unsafe { LockRequest::new(owner).finish(outcome, trace) };
        // SAFETY: the upgradable guard is gone, so this is its only release.
        unsafe { (write.owner().core()).release(Access::Upgradable, mode.token()) };
        write
    }
}
