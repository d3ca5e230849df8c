//! A `RawGuard` apart from its lock, for callers that keep the lock themselves.

use crate::guard::{Exclusive, Mode, RawGuard, Upgradable};
use crate::raw::RwCore;
use crate::trace::AcquireTrace;
use crate::wait::{Sleep, TracedRequest};

/// All that a [`RawGuard`] remembers but its lock. Dropping it releases nothing.
pub(crate) struct Detached<M>(M, AcquireTrace);

impl<M: Mode> RawGuard<&RwCore, M> {
    #[inline]
    pub(crate) fn detach(self) -> Detached<M> {
        let (_, mode, trace) = self.into_parts();
        Detached(mode, trace)
    }
}

impl<M: Mode> Detached<M> {
    /// # Safety
    ///
    /// This was detached from `core`, which may have moved since.
    #[inline]
    pub(crate) unsafe fn attach(self, core: &RwCore) -> RawGuard<&RwCore, M> {
        // SAFETY: the parts are those of a guard of this core, which has not been released.
        unsafe { RawGuard::from_parts(core, self.0, self.1) }
    }
}

impl<'a> RawGuard<&'a RwCore, Upgradable> {
    /// Upgrades on this thread, or comes back if the deadline passes.
    #[track_caller]
    pub(crate) fn upgrade_within(
        mut self,
        sleep: Sleep,
    ) -> Result<RawGuard<&'a RwCore, Exclusive>, Self> {
        let core = *self.owner();
        let upgraded = TracedRequest::new(self.lend()).wait_for(sleep);
        // Detaching ends the borrow of `self`, so that the write can outlive it.
        match upgraded.map(|write| write.into_exclusive().detach()) {
            Some(write) => {
                // SAFETY: it was detached from this core just now.
                let write = unsafe { write.attach(core) };
                // Before the return, so that the write is released too if this unwinds.
                drop(self);
                Ok(write)
            }
            None => Err(self),
        }
    }
}
