//! The token of one hold on a lock.

use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr;
use std::sync::Arc;

use crate::raw::{Access, RwCore};
use crate::readers::ReadToken;
use crate::trace::AcquireTrace;

/// A value behind a state machine.
///
/// # Safety
///
/// Both methods return the same each time, and the data is reached only as the core allows.
pub(crate) unsafe trait Lock {
    type Data: ?Sized;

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

/// A kind of hold, and what it has to remember.
pub(crate) trait Mode: Copy {
    const ACCESS: Access;

    fn new(mark: ReadToken) -> Self;

    #[inline]
    fn mark(self) -> ReadToken {
        ReadToken::COUNTED
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Shared(ReadToken);

impl Mode for Shared {
    const ACCESS: Access = Access::Read;

    #[inline]
    fn new(mark: ReadToken) -> Self {
        Self(mark)
    }

    #[inline]
    fn mark(self) -> ReadToken {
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
    /// Exclusive, on top of an upgradable hold.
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
        // SAFETY: this token stands for that hold, and ends here.
        unsafe { self.owner.core().release(M::ACCESS, self.mode.mark()) };
    }
}

impl<O: Owner, M: Mode> RawGuard<O, M> {
    /// # Safety
    ///
    /// The caller has this hold, with this mark, and hands it over.
    #[inline]
    pub(crate) unsafe fn new(owner: O, mark: ReadToken, mut trace: AcquireTrace) -> Self {
        trace.hold(owner.core().trace(), M::ACCESS.role());
        let mode = M::new(mark);
        Self { owner, mode, trace }
    }

    #[inline]
    pub(crate) fn owner(&self) -> &O {
        &self.owner
    }

    /// Takes the token apart. The hold is then the caller's to give up.
    #[inline]
    pub(crate) fn into_parts(self) -> (O, M, AcquireTrace) {
        let this = ManuallyDrop::new(self);
        // SAFETY: each field is read once, from a value that is never dropped.
        unsafe { (ptr::read(&this.owner), this.mode, ptr::read(&this.trace)) }
    }

    /// # Safety
    ///
    /// The mode and the trace came from `into_parts` of a hold on this lock, which still stands.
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
        // SAFETY: the old token is gone, and there is no new one if this unwinds.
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
        // SAFETY: the old token is gone, and both modes stand for the same hold.
        unsafe { RawGuard::new(owner, ReadToken::COUNTED, trace) }
    }
}

impl<O: Owner + Clone> RawGuard<O, Shared> {
    /// A second hold, unless the lock is at its cap.
    #[track_caller]
    pub(super) fn duplicate(&self) -> Option<Self> {
        let owner = self.owner.clone();
        // SAFETY: `self` is a read hold, and the new one is handed over.
        unsafe {
            let mark = owner.core().duplicate_read()?;
            Some(Self::new(owner, mark, AcquireTrace::start_try()))
        }
    }
}

impl<O: Owner + Deref<Target: Lock>, M: Mode> Deref for RawGuard<O, M> {
    type Target = <O::Target as Lock>::Data;

    #[inline]
    fn deref(&self) -> &Self::Target {
        // SAFETY: every hold keeps other writers out. A write on top of an upgradable hold
        // borrows that hold mutably.
        unsafe { &*self.owner.data().get() }
    }
}

impl<O: Owner + Deref<Target: Lock>> DerefMut for RawGuard<O, Exclusive> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        // SAFETY: this hold keeps everyone else out.
        unsafe { &mut *self.owner.data().get() }
    }
}
