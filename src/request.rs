//! Requests for holds.

use std::marker::PhantomData;
use std::ops::Deref;

use crate::guard::{Exclusive, Mode, Owner, RawGuard, Shared, Upgradable, Upgraded};
use crate::raw::{Access, RwCore};
use crate::trace::AcquireTrace;
use crate::wait::{Request, TracedRequest, Verdict};

/// A request for a hold of mode `M`.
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
    /// Enters exactly if a new request would.
    #[inline]
    #[track_caller]
    pub(crate) fn try_acquire(self) -> Option<RawGuard<O, M>> {
        let mark = self.0.core().try_acquire(M::ACCESS)?;
        // SAFETY: the core has just granted this hold.
        Some(unsafe { RawGuard::new(self.0, mark, AcquireTrace::start_try()) })
    }
}

// SAFETY: an owner keeps one lock in place.
unsafe impl<O: Owner, M: Mode> Request for LockRequest<O, M> {
    type RawLock = RwCore;
    type Output = RawGuard<O, M>;

    #[inline]
    fn gate(&self) -> &RwCore {
        self.0.core()
    }

    #[inline]
    fn want(&self) -> Access {
        M::ACCESS
    }

    #[inline]
    unsafe fn finish(self, verdict: Verdict, trace: AcquireTrace) -> RawGuard<O, M> {
        let mark = verdict.expect("a lock refused a request");
        // SAFETY: the caller's promise.
        unsafe { RawGuard::new(self.0, mark, trace) }
    }
}

impl<O: Owner> RawGuard<O, Exclusive> {
    /// Releases, and returns the request that takes the same hold again.
    pub(crate) fn unlock(self) -> TracedRequest<LockRequest<O, Exclusive>> {
        let (owner, mode, mut trace) = self.into_parts();
        trace.end();
        // SAFETY: the token is gone.
        unsafe { owner.core().release(Access::Write, mode.mark()) };
        TracedRequest::traced(LockRequest::new(owner), trace)
    }
}

impl<O: Owner> RawGuard<O, Upgradable> {
    /// A request to write on top of this hold, which cannot be used meanwhile.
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
            Some(mark) => {
                // SAFETY: the core has just granted this upgrade.
                Ok(unsafe { UpgradeRequest(self).finish(Some(mark), AcquireTrace::start_try()) })
            }
            None => Err(self),
        }
    }
}

/// A request to turn an upgradable hold into a write hold.
pub(crate) struct UpgradeRequest<O: Owner>(pub(crate) RawGuard<O, Upgradable>);

// SAFETY: an owner keeps one lock in place.
unsafe impl<O: Owner> Request for UpgradeRequest<O> {
    type RawLock = RwCore;
    type Output = RawGuard<O, Exclusive>;

    #[inline]
    fn gate(&self) -> &RwCore {
        self.0.owner().core()
    }

    #[inline]
    fn want(&self) -> Access {
        Access::Upgrade
    }

    unsafe fn finish(self, verdict: Verdict, mut trace: AcquireTrace) -> Self::Output {
        let (owner, mode, old_trace) = self.0.into_parts();
        trace.upgrade_from(old_trace);
        // SAFETY: the caller's promise. An upgrade is released as any write is.
        let write = unsafe { LockRequest::new(owner).finish(verdict, trace) };
        // SAFETY: the upgradable token is gone.
        unsafe { (write.owner().core()).release(Access::Upgradable, mode.mark()) };
        write
    }
}
