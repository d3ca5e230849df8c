//! Requests for holds.

use std::marker::PhantomData;
use std::ops::Deref;

use super::hold::Mode;
use super::{Exclusive, Hold, Owner, Shared, Upgradable, Upgraded};
use crate::raw::{Access, RwCore};
use crate::trace::Trace;
use crate::wait::{Request, Source, Verdict};

/// A request for a hold of mode `M`.
pub(crate) struct Claim<O, M>(O, PhantomData<M>);

/// The modes that anyone may ask for.
pub(crate) trait Entry: Mode {}

impl Entry for Shared {}
impl Entry for Upgradable {}
impl Entry for Exclusive {}

impl<O: Owner, M: Entry> Claim<O, M> {
    #[inline]
    pub(crate) fn new(owner: O) -> Self {
        Self(owner, PhantomData)
    }
}

impl<O: Owner, M: Mode> Claim<O, M> {
    /// Enters exactly if a new request would.
    #[inline]
    #[track_caller]
    pub(crate) fn try_now(self) -> Option<Hold<O, M>> {
        let mark = self.0.core().try_enter(M::ACCESS)?;
        // SAFETY: the core has just granted this hold.
        Some(unsafe { Hold::new(self.0, mark, Trace::start()) })
    }
}

// SAFETY: an owner keeps one lock in place.
unsafe impl<O: Owner, M: Mode> Source for Claim<O, M> {
    type Gate = RwCore;
    type Output = Hold<O, M>;

    #[inline]
    fn gate(&self) -> &RwCore {
        self.0.core()
    }

    #[inline]
    fn want(&self) -> Access {
        M::ACCESS
    }

    #[inline]
    unsafe fn finish(self, verdict: Verdict, trace: Trace) -> Hold<O, M> {
        let mark = verdict.expect("a lock refused a request");
        // SAFETY: the caller's promise.
        unsafe { Hold::new(self.0, mark, trace) }
    }
}

impl<O: Owner> Hold<O, Exclusive> {
    /// Releases, and returns the request that takes the same hold again.
    pub(crate) fn unlock(self) -> Request<Claim<O, Exclusive>> {
        let (owner, mode, mut trace) = self.into_parts();
        trace.end();
        // SAFETY: the token is gone.
        unsafe { owner.core().release(Access::Write, mode.mark()) };
        Request::traced(Claim::new(owner), trace)
    }
}

impl<O: Owner> Hold<O, Upgradable> {
    /// A request to write on top of this hold, which cannot be used meanwhile.
    #[inline]
    pub(crate) fn lend(&mut self) -> Claim<&O::Target, Upgraded>
    where
        O: Deref,
    {
        Claim(&**self.owner(), PhantomData)
    }

    #[track_caller]
    pub(crate) fn try_upgrade(self) -> Result<Hold<O, Exclusive>, Self> {
        match self.owner().core().try_enter(Access::Upgrade) {
            // SAFETY: the core has just granted this upgrade.
            Some(mark) => Ok(unsafe { Upgrading(self).finish(Some(mark), Trace::start()) }),
            None => Err(self),
        }
    }
}

/// A request to turn an upgradable hold into a write hold.
pub(crate) struct Upgrading<O: Owner>(pub(crate) Hold<O, Upgradable>);

// SAFETY: an owner keeps one lock in place.
unsafe impl<O: Owner> Source for Upgrading<O> {
    type Gate = RwCore;
    type Output = Hold<O, Exclusive>;

    #[inline]
    fn gate(&self) -> &RwCore {
        self.0.owner().core()
    }

    #[inline]
    fn want(&self) -> Access {
        Access::Upgrade
    }

    unsafe fn finish(self, verdict: Verdict, trace: Trace) -> Self::Output {
        let (owner, mode, mut old_trace) = self.0.into_parts();
        old_trace.end();
        // SAFETY: the caller's promise. An upgrade is released as any write is.
        let write = unsafe { Claim::new(owner).finish(verdict, trace) };
        // SAFETY: the upgradable token is gone.
        unsafe { (write.owner().core()).release(Access::Upgradable, mode.mark()) };
        write
    }
}
