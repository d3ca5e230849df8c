//! Write guards for a part of the data.

use std::sync::Arc;

use super::RwLock;
use crate::guard::{Mut, forward_mut};
use crate::raw::RwCore;

/// Exclusive access to a part of the data of an [`RwLock`], until it is dropped.
///
/// [`RwLockWriteGuard::map`](super::RwLockWriteGuard::map) makes one. It cannot be downgraded,
/// because its part may be the inside of a `Cell` that other readers could then change.
///
/// # Examples
///
/// ```
/// use herdless::{RwLock, RwLockWriteGuard};
///
/// let address = RwLock::new(("localhost", 80));
/// *RwLockWriteGuard::map(address.write_blocking(), |(_, port)| port) = 8080;
/// assert_eq!(address.into_inner(), ("localhost", 8080));
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct RwLockMappedWriteGuard<'a, T: ?Sized + 'a>(pub(super) Mut<&'a RwCore, T>);

forward_mut!(impl['a, T: ?Sized] RwLockMappedWriteGuard<'a, T> => T);

// SAFETY: the guard is a `&mut T`, and any thread may release the lock. The bounds are tokio's.
unsafe impl<T: ?Sized + Send + Sync> Send for RwLockMappedWriteGuard<'_, T> {}
// SAFETY: a shared guard gives only a `&T`. The bounds are tokio's.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLockMappedWriteGuard<'_, T> {}

impl<'a, T: ?Sized> RwLockMappedWriteGuard<'a, T> {
    /// Narrows the guard further, to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockMappedWriteGuard, RwLockWriteGuard};
    ///
    /// let lock = RwLock::new(("web", [80, 443]));
    /// let ports = RwLockWriteGuard::map(lock.write().wait(), |(_, ports)| ports);
    /// *RwLockMappedWriteGuard::map(ports, |ports| &mut ports[0]) = 8080;
    /// assert_eq!(lock.read_blocking().1, [8080, 443]);
    /// ```
    #[inline]
    pub fn map<F, V: ?Sized>(this: Self, f: F) -> RwLockMappedWriteGuard<'a, V>
    where
        F: FnOnce(&mut T) -> &mut V,
    {
        RwLockMappedWriteGuard(Mut::map(this.0, f))
    }

    /// Like [`map`](Self::map), for a part that may be missing.
    ///
    /// # Errors
    ///
    /// Gives the guard back, still locked, if `f` returns `None`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{RwLock, RwLockMappedWriteGuard, RwLockWriteGuard};
    ///
    /// let lock = RwLock::new(("web", vec![80]));
    /// let ports = RwLockWriteGuard::map(lock.write().wait(), |(_, ports)| ports);
    /// match RwLockMappedWriteGuard::try_map(ports, |ports| ports.get_mut(1)) {
    ///     Ok(mut second) => *second = 443,
    ///     Err(mut ports) => ports.push(443),
    /// }
    /// assert_eq!(lock.read_blocking().1, [80, 443]);
    /// ```
    #[inline]
    pub fn try_map<F, V: ?Sized>(this: Self, f: F) -> Result<RwLockMappedWriteGuard<'a, V>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f)
            .map(RwLockMappedWriteGuard)
            .map_err(Self)
    }
}

/// An [`RwLockMappedWriteGuard`] that keeps its lock alive through an [`Arc`], and so has no
/// lifetime.
///
/// [`OwnedRwLockWriteGuard::map`](super::OwnedRwLockWriteGuard::map) makes one. `T` is the lock's
/// data, and `U` the part that the guard leads to.
///
/// # Examples
///
/// ```
/// use herdless::{OwnedRwLockWriteGuard, RwLock};
/// use std::sync::Arc;
/// use std::thread;
///
/// let address = Arc::new(RwLock::new(("localhost", 80)));
/// let whole = address.clone().write_owned().wait();
/// let mut port = OwnedRwLockWriteGuard::map(whole, |(_, port)| port);
/// thread::spawn(move || *port = 8080);
/// assert_eq!(address.read_blocking().1, 8080);
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct OwnedRwLockMappedWriteGuard<T: ?Sized, U: ?Sized = T>(pub(super) Mut<Arc<RwLock<T>>, U>);

forward_mut!(impl[T: ?Sized, U: ?Sized] OwnedRwLockMappedWriteGuard<T, U> => U);

// SAFETY: the guard is a `&mut U` and an `Arc<RwLock<T>>`, and any thread may release the lock.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Send
    for OwnedRwLockMappedWriteGuard<T, U>
{
}
// SAFETY: a shared guard gives a `&U` and an `Arc<RwLock<T>>`.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Sync
    for OwnedRwLockMappedWriteGuard<T, U>
{
}

impl<
    T: ?Sized,
    #[cfg(not(herdless_strict_map))] U: ?Sized,
    #[cfg(herdless_strict_map)] U: ?Sized + 'static,
> OwnedRwLockMappedWriteGuard<T, U>
{
    /// Narrows the guard further, to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Soundness
    ///
    /// `f` should return a part of its argument, or something `'static`. If it returns a borrowed
    /// local, safe code can make the guard outlive that, as with tokio's guard: see
    /// [mapping to a borrowed local](crate::OwnedRwLockReadGuard#mapping-to-a-borrowed-local).
    /// `--cfg herdless_strict_map` rules that out, and requires `U: 'static` here.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockMappedWriteGuard, OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(("web", [80, 443])));
    /// let ports = OwnedRwLockWriteGuard::map(lock.clone().write_owned().wait(), |(_, ports)| ports);
    /// *OwnedRwLockMappedWriteGuard::map(ports, |ports| &mut ports[0]) = 8080;
    /// assert_eq!(lock.read_blocking().1, [8080, 443]);
    /// ```
    #[inline]
    pub fn map<F, V: ?Sized>(this: Self, f: F) -> OwnedRwLockMappedWriteGuard<T, V>
    where
        F: FnOnce(&mut U) -> &mut V,
    {
        OwnedRwLockMappedWriteGuard(Mut::map(this.0, f))
    }

    /// Like [`map`](Self::map), for a part that may be missing.
    ///
    /// # Errors
    ///
    /// Gives the guard back, still locked, if `f` returns `None`.
    ///
    /// # Soundness
    ///
    /// `f` should return a part of its argument, or something `'static`. If it returns a borrowed
    /// local, safe code can make the guard outlive that, as with tokio's guard: see
    /// [mapping to a borrowed local](crate::OwnedRwLockReadGuard#mapping-to-a-borrowed-local).
    /// `--cfg herdless_strict_map` rules that out, and requires `U: 'static` here.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockMappedWriteGuard, OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(("web", vec![80])));
    /// let ports = OwnedRwLockWriteGuard::map(lock.clone().write_owned().wait(), |(_, ports)| ports);
    /// match OwnedRwLockMappedWriteGuard::try_map(ports, |ports| ports.get_mut(1)) {
    ///     Ok(mut second) => *second = 443,
    ///     Err(mut ports) => ports.push(443),
    /// }
    /// assert_eq!(lock.read_blocking().1, [80, 443]);
    /// ```
    #[inline]
    pub fn try_map<F, V: ?Sized>(
        this: Self,
        f: F,
    ) -> Result<OwnedRwLockMappedWriteGuard<T, V>, Self>
    where
        F: FnOnce(&mut U) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f)
            .map(OwnedRwLockMappedWriteGuard)
            .map_err(Self)
    }
}

impl<T: ?Sized, U: ?Sized> OwnedRwLockMappedWriteGuard<T, U> {
    /// The lock that the guard keeps alive.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{OwnedRwLockMappedWriteGuard, OwnedRwLockWriteGuard, RwLock};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(RwLock::new(1));
    /// let guard = OwnedRwLockWriteGuard::into_mapped(lock.clone().write_owned().wait());
    /// assert!(Arc::ptr_eq(OwnedRwLockMappedWriteGuard::rwlock(&guard), &lock));
    /// ```
    pub fn rwlock(this: &Self) -> &Arc<RwLock<T>> {
        this.0.owner()
    }
}
