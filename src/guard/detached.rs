//! A hold apart from its lock, for callers that keep the lock themselves.

use super::hold::Mode;
use super::{Exclusive, Hold, Upgradable};
use crate::raw::RwCore;
use crate::trace::Trace;
use crate::wait::{Request, Sleep};

/// All that a [`Hold`] remembers but its lock. Dropping it releases nothing.
pub(crate) struct Detached<M>(M, Trace);

impl<M: Mode> Hold<&RwCore, M> {
    #[inline]
    pub(crate) fn detach(self) -> Detached<M> {
        let (_, mode, trace) = self.into_parts();
        Detached(mode, trace)
    }
}

impl<M: Mode> Detached<M> {
    /// # Safety
    ///
    /// The hold was detached from `core`, which may have moved since.
    #[inline]
    pub(crate) unsafe fn attach(self, core: &RwCore) -> Hold<&RwCore, M> {
        // SAFETY: the parts are those of a hold on this core.
        unsafe { Hold::from_parts(core, self.0, self.1) }
    }
}

impl<'a> Hold<&'a RwCore, Upgradable> {
    /// Upgrades on this thread, or comes back if the deadline passes.
    #[track_caller]
    pub(crate) fn upgrade_within(
        mut self,
        sleep: Sleep,
    ) -> Result<Hold<&'a RwCore, Exclusive>, Self> {
        let core = *self.owner();
        let upgraded = Request::new(self.lend()).wait_for(sleep);
        // Detaching ends the loan, so that the write can outlive this hold.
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
