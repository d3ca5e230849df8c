//! Guards that lead to a part of the data.
//!
//! They keep a pointer, not a reference: a reference inside a guard that is passed by value would
//! have to stay valid until the callee returns, which may be after the lock is released.
//!
//! A mapping closure may return a reference to something outside the lock, if that outlives a
//! lifetime which the closure's argument or result names. A borrowed guard's types all outlive its
//! borrow, so the pointer stays valid. An owned guard has no such borrow, and can lose the lifetime
//! unless it is built with `--cfg herdless_strict_map`; see `OwnedRwLockReadGuard::map`.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

use super::raw::{Exclusive, Lock, Mode, Owner, RawGuard, Shared};
use crate::raw::RwCore;

/// Data, and the raw guard that protects it.
///
/// # Safety
///
/// What `self` derefs to stays in place, and as accessible, for as long as the raw guard lives.
pub(crate) unsafe trait Protected: Deref {
    type Owner: Owner;
    type Mode: Mode;

    fn into_raw(self) -> RawGuard<Self::Owner, Self::Mode>;
}

// SAFETY: the data is in the lock, which outlives the reference.
unsafe impl<'a, L: Lock + ?Sized, M: Mode> Protected for RawGuard<&'a L, M> {
    type Owner = &'a RwCore;
    type Mode = M;

    #[inline]
    fn into_raw(self) -> RawGuard<&'a RwCore, M> {
        self.erase()
    }
}

// SAFETY: the data is in the lock, which the `Arc` keeps alive.
unsafe impl<L: Lock + ?Sized, M: Mode> Protected for RawGuard<Arc<L>, M> {
    type Owner = Arc<L>;
    type Mode = M;

    #[inline]
    fn into_raw(self) -> Self {
        self
    }
}

/// Shared access to a `U` that a read lock protects.
pub(crate) struct Ref<O: Owner, U: ?Sized> {
    raw: RawGuard<O, Shared>,
    data: NonNull<U>,
}

impl<O: Owner, U: ?Sized> Ref<O, U> {
    #[inline]
    pub(crate) fn whole(from: impl Protected<Owner = O, Mode = Shared, Target = U>) -> Self {
        let data = NonNull::from(&*from);
        let raw = from.into_raw();
        Self { raw, data }
    }

    #[inline]
    pub(crate) fn map<P: Protected<Owner = O, Mode = Shared>>(
        from: P,
        f: impl FnOnce(&P::Target) -> &U,
    ) -> Self {
        Self::try_map(from, |data| Some(f(data))).unwrap_or_else(|_| unreachable!())
    }

    #[inline]
    pub(crate) fn try_map<P: Protected<Owner = O, Mode = Shared>>(
        from: P,
        f: impl FnOnce(&P::Target) -> Option<&U>,
    ) -> Result<Self, P> {
        let Some(data) = f(&from).map(NonNull::from) else {
            return Err(from);
        };
        let raw = from.into_raw();
        Ok(Self { raw, data })
    }

    #[inline]
    pub(crate) fn downgrade_map<W: Owner>(
        from: RawGuard<W, Exclusive>,
        f: impl FnOnce(&<RawGuard<W, Exclusive> as Deref>::Target) -> &U,
    ) -> Self
    where
        RawGuard<W, Exclusive>: Protected<Owner = O, Mode = Exclusive>,
    {
        Self::try_downgrade_map(from, |data| Some(f(data))).unwrap_or_else(|_| unreachable!())
    }

    /// Only the whole data may be downgraded: a part reached through `&mut`, such as a `Cell`
    /// made from it, could be changed while other readers look.
    #[inline]
    pub(crate) fn try_downgrade_map<W: Owner>(
        from: RawGuard<W, Exclusive>,
        f: impl FnOnce(&<RawGuard<W, Exclusive> as Deref>::Target) -> Option<&U>,
    ) -> Result<Self, RawGuard<W, Exclusive>>
    where
        RawGuard<W, Exclusive>: Protected<Owner = O, Mode = Exclusive>,
    {
        let Some(data) = f(&from).map(NonNull::from) else {
            return Err(from);
        };
        let raw = from.into_raw().downgrade();
        Ok(Self { raw, data })
    }

    #[inline]
    pub(crate) fn owner(&self) -> &O {
        self.raw.owner()
    }

    #[track_caller]
    pub(crate) fn duplicate(&self) -> Option<Self>
    where
        O: Clone,
    {
        let (raw, data) = (self.raw.duplicate()?, self.data);
        Some(Self { raw, data })
    }
}

impl<O: Owner, U: ?Sized> Deref for Ref<O, U> {
    type Target = U;

    #[inline]
    fn deref(&self) -> &U {
        // SAFETY: the pointer came from a shared reference that `self.raw` keeps valid.
        unsafe { self.data.as_ref() }
    }
}

// SAFETY: the target is behind a pointer, so it does not move or end with `self`.
unsafe impl<O: Owner, U: ?Sized> Protected for Ref<O, U> {
    type Owner = O;
    type Mode = Shared;

    #[inline]
    fn into_raw(self) -> RawGuard<O, Shared> {
        self.raw
    }
}

/// Exclusive access to a `U` that a write lock protects.
pub(crate) struct Mut<O: Owner, U: ?Sized> {
    raw: RawGuard<O, Exclusive>,
    data: NonNull<U>,
    /// Invariant and not `UnwindSafe`, as a `&mut U` is.
    _like_a_reference: PhantomData<(*mut U, &'static mut ())>,
}

impl<O: Owner, U: ?Sized> Mut<O, U> {
    #[inline]
    pub(crate) fn whole(
        from: impl Protected<Owner = O, Mode = Exclusive, Target = U> + DerefMut,
    ) -> Self {
        Self::map(from, |data| data)
    }

    #[inline]
    pub(crate) fn map<P: Protected<Owner = O, Mode = Exclusive> + DerefMut>(
        from: P,
        f: impl FnOnce(&mut P::Target) -> &mut U,
    ) -> Self {
        Self::try_map(from, |data| Some(f(data))).unwrap_or_else(|_| unreachable!())
    }

    #[inline]
    pub(crate) fn try_map<P: Protected<Owner = O, Mode = Exclusive> + DerefMut>(
        mut from: P,
        f: impl FnOnce(&mut P::Target) -> Option<&mut U>,
    ) -> Result<Self, P> {
        let Some(data) = f(&mut from).map(NonNull::from) else {
            return Err(from);
        };
        Ok(Self {
            raw: from.into_raw(),
            data,
            _like_a_reference: PhantomData,
        })
    }

    #[inline]
    pub(crate) fn owner(&self) -> &O {
        self.raw.owner()
    }
}

impl<O: Owner, U: ?Sized> Deref for Mut<O, U> {
    type Target = U;

    #[inline]
    fn deref(&self) -> &U {
        // SAFETY: the pointer came from a unique reference that `self.raw` keeps valid.
        unsafe { self.data.as_ref() }
    }
}

impl<O: Owner, U: ?Sized> DerefMut for Mut<O, U> {
    #[inline]
    fn deref_mut(&mut self) -> &mut U {
        // SAFETY: `self.raw` keeps the pointer valid and others out, and `&mut self` keeps it unique.
        unsafe { self.data.as_mut() }
    }
}

// SAFETY: the target is behind a pointer, so it does not move or end with `self`.
unsafe impl<O: Owner, U: ?Sized> Protected for Mut<O, U> {
    type Owner = O;
    type Mode = Exclusive;

    #[inline]
    fn into_raw(self) -> RawGuard<O, Exclusive> {
        self.raw
    }
}
