//! The guard that every public guard wraps: it releases its lock on drop.

use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr;
use std::sync::Arc;

use crate::raw::{Access, RawLock, RwCore};
use crate::readers::ReadToken;
use crate::trace::AcquireTrace;

/// A value behind a state machine.
///
/// # Safety
///
/// Both methods return the same each time, and the data is reached only as the core allows.
pub(crate) unsafe trait Lock {
    type Data: ?Sized;

    /// It also exposes the whole lock's provenance, for a closure that the core may run.
    fn core(&self) -> &RwCore;

    fn data(&self) -> &UnsafeCell<Self::Data>;
}

/// Keeps a lock alive and in place: a reference or an `Arc`.
pub(crate) trait Owner {
    fn core(&self) -> &RwCore;
}

impl Owner for &RwCore {
    #[inline]
    fn core(&self) -> &RwCore {
        self
    }
}

impl<L: Lock + ?Sized> Owner for &L {
    #[inline]
    fn core(&self) -> &RwCore {
        L::core(self)
    }
}

impl<L: Lock + ?Sized> Owner for Arc<L> {
    #[inline]
    fn core(&self) -> &RwCore {
        L::core(self)
    }
}

/// A way to hold a lock, and what a guard has to remember for it.
pub(crate) trait Mode: Copy {
    const ACCESS: Access;

    fn new(token: ReadToken) -> Self;

    #[inline]
    fn token(self) -> ReadToken {
        ReadToken::COUNTED
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Shared(ReadToken);

impl Mode for Shared {
    const ACCESS: Access = Access::Read;

    #[inline]
    fn new(token: ReadToken) -> Self {
        Self(token)
    }

    #[inline]
    fn token(self) -> ReadToken {
        self.0
    }
}

macro_rules! counted_modes {
    ($($(#[$doc:meta])* $Mode:ident = $access:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub(crate) struct $Mode;

        impl Mode for $Mode {
            const ACCESS: Access = Access::$access;

            #[inline]
            fn new(_: ReadToken) -> Self {
                Self
            }
        }
    )*};
}

counted_modes! {
    Upgradable = Upgradable;
    Exclusive = Write;
    /// Exclusive, on top of an upgradable read.
    Upgraded = Upgrade;
}

pub(crate) struct RawGuard<O: Owner, M: Mode> {
    owner: O,
    mode: M,
    trace: AcquireTrace,
}

impl<O: Owner, M: Mode> Drop for RawGuard<O, M> {
    #[inline]
    fn drop(&mut self) {
        self.trace.end();
        // SAFETY: a raw guard is made only for a grant, and this is its only release.
        unsafe { self.owner.core().release(M::ACCESS, self.mode.token()) };
    }
}

impl<O: Owner, M: Mode> RawGuard<O, M> {
    /// # Safety
    ///
    /// The lock has granted `M` with this token, and the guard is to release it.
    #[inline]
    pub(crate) unsafe fn new(owner: O, token: ReadToken, mut trace: AcquireTrace) -> Self {
        trace.hold(owner.core().trace(), M::ACCESS.role());
        let mode = M::new(token);
        Self { owner, mode, trace }
    }

    #[inline]
    pub(crate) fn owner(&self) -> &O {
        &self.owner
    }

    /// Takes the guard apart. The lock is then the caller's to release.
    #[inline]
    pub(crate) fn into_parts(self) -> (O, M, AcquireTrace) {
        let this = ManuallyDrop::new(self);
        // SAFETY: each field is read once, from a value that is never dropped.
        unsafe { (ptr::read(&this.owner), this.mode, ptr::read(&this.trace)) }
    }

    /// # Safety
    ///
    /// The mode and the trace came from `into_parts` of a guard of this lock, not yet released.
    #[cfg(feature = "lock_api")]
    #[inline]
    pub(crate) unsafe fn from_parts(owner: O, mode: M, trace: AcquireTrace) -> Self {
        Self { owner, mode, trace }
    }

    /// `N` is weaker than `M`, which is not `Shared`.
    #[inline]
    fn weaken<N: Mode>(self) -> RawGuard<O, N> {
        let (owner, _, mut trace) = self.into_parts();
        trace.hold(owner.core().trace(), N::ACCESS.role());
        // SAFETY: the old guard is gone, and there is no new one if this unwinds.
        unsafe { owner.core().downgrade(M::ACCESS, N::ACCESS) };
        let mode = N::new(ReadToken::COUNTED);
        RawGuard { owner, mode, trace }
    }
}

impl<'a, L: Lock + ?Sized, M: Mode> RawGuard<&'a L, M> {
    /// Forgets the type of the lock, as a mapped guard must.
    #[inline]
    pub(super) fn erase(self) -> RawGuard<&'a RwCore, M> {
        let (lock, mode, trace) = self.into_parts();
        let owner = L::core(lock);
        RawGuard { owner, mode, trace }
    }
}

impl<O: Owner> RawGuard<O, Exclusive> {
    #[inline]
    pub(crate) fn downgrade(self) -> RawGuard<O, Shared> {
        self.weaken()
    }

    #[inline]
    pub(crate) fn downgrade_to_upgradable(self) -> RawGuard<O, Upgradable> {
        self.weaken()
    }
}

impl<O: Owner> RawGuard<O, Upgradable> {
    #[inline]
    pub(crate) fn downgrade(self) -> RawGuard<O, Shared> {
        self.weaken()
    }
}

impl<O: Owner> RawGuard<O, Upgraded> {
    /// An upgrade is released as any write is.
    #[inline]
    pub(crate) fn into_exclusive(self) -> RawGuard<O, Exclusive> {
        let (owner, _, trace) = self.into_parts();
        // SAFETY: the old guard is gone, and both modes set the same bit of the state.
        unsafe { RawGuard::new(owner, ReadToken::COUNTED, trace) }
    }
}

impl<O: Owner + Clone> RawGuard<O, Shared> {
    /// A second guard, unless the lock is at its cap.
    #[track_caller]
    pub(super) fn duplicate(&self) -> Option<Self> {
        let owner = self.owner.clone();
        // SAFETY: `self` holds the lock for reading, and the new guard releases the new count.
        unsafe {
            let token = owner.core().duplicate_read()?;
            Some(Self::new(owner, token, AcquireTrace::start_try()))
        }
    }
}

impl<O: Owner + Deref<Target: Lock>, M: Mode> Deref for RawGuard<O, M> {
    type Target = <O::Target as Lock>::Data;

    #[inline]
    fn deref(&self) -> &Self::Target {
        // SAFETY: every guard keeps other writers out. A write on top of an upgradable read
        // borrows that guard mutably.
        unsafe { &*self.owner.data().get() }
    }
}

impl<O: Owner + Deref<Target: Lock>> DerefMut for RawGuard<O, Exclusive> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        // SAFETY: this guard keeps everyone else out.
        unsafe { &mut *self.owner.data().get() }
    }
}
