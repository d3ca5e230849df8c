//! Guards for a part of the data of a mutex.

use std::sync::Arc;

use super::Mutex;
use crate::guard::{Mut, forward_mut};
use crate::raw::RwCore;

/// Access to a part of the data of a [`Mutex`], until it is dropped.
///
/// [`MutexGuard::map`](super::MutexGuard::map) makes one.
///
/// # Examples
///
/// ```
/// use herdless::{Mutex, MutexGuard};
///
/// let address = Mutex::new(("localhost", 80));
/// *MutexGuard::map(address.lock_blocking(), |(_, port)| port) = 8080;
/// assert_eq!(address.into_inner(), ("localhost", 8080));
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct MappedMutexGuard<'a, T: ?Sized + 'a>(pub(super) Mut<&'a RwCore, T>);

forward_mut!(impl['a, T: ?Sized] MappedMutexGuard<'a, T> => T);

// SAFETY: the guard is a `&mut T`, and any thread may unlock the mutex.
unsafe impl<T: ?Sized + Send> Send for MappedMutexGuard<'_, T> {}
// SAFETY: a shared guard gives only a `&T`.
unsafe impl<T: ?Sized + Sync> Sync for MappedMutexGuard<'_, T> {}

impl<'a, T: ?Sized> MappedMutexGuard<'a, T> {
    /// Narrows the guard further, to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{MappedMutexGuard, Mutex, MutexGuard};
    ///
    /// let lock = Mutex::new(("web", [80, 443]));
    /// let ports = MutexGuard::map(lock.lock().wait(), |(_, ports)| ports);
    /// *MappedMutexGuard::map(ports, |ports| &mut ports[0]) = 8080;
    /// assert_eq!(lock.lock_blocking().1, [8080, 443]);
    /// ```
    #[inline]
    pub fn map<V: ?Sized, F>(this: Self, f: F) -> MappedMutexGuard<'a, V>
    where
        F: FnOnce(&mut T) -> &mut V,
    {
        MappedMutexGuard(Mut::map(this.0, f))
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
    /// use herdless::{MappedMutexGuard, Mutex, MutexGuard};
    ///
    /// let lock = Mutex::new(("web", vec![80]));
    /// let ports = MutexGuard::map(lock.lock().wait(), |(_, ports)| ports);
    /// match MappedMutexGuard::try_map(ports, |ports| ports.get_mut(1)) {
    ///     Ok(mut second) => *second = 443,
    ///     Err(mut ports) => ports.push(443),
    /// }
    /// assert_eq!(lock.lock_blocking().1, [80, 443]);
    /// ```
    #[inline]
    pub fn try_map<V: ?Sized, F>(this: Self, f: F) -> Result<MappedMutexGuard<'a, V>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f).map(MappedMutexGuard).map_err(Self)
    }
}

/// A [`MappedMutexGuard`] that keeps its mutex alive through an [`Arc`], and so has no lifetime.
///
/// [`OwnedMutexGuard::map`](super::OwnedMutexGuard::map) makes one. `T` is the mutex's data, and
/// `U` the part that the guard leads to.
///
/// # Examples
///
/// ```
/// use herdless::{Mutex, OwnedMutexGuard};
/// use std::sync::Arc;
/// use std::thread;
///
/// let address = Arc::new(Mutex::new(("localhost", 80)));
/// let whole = address.clone().blocking_lock_owned();
/// let mut port = OwnedMutexGuard::map(whole, |(_, port)| port);
/// thread::spawn(move || *port = 8080);
/// assert_eq!(address.lock_blocking().1, 8080);
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct OwnedMappedMutexGuard<T: ?Sized, U: ?Sized = T>(pub(super) Mut<Arc<Mutex<T>>, U>);

forward_mut!(impl[T: ?Sized, U: ?Sized] OwnedMappedMutexGuard<T, U> => U);

// SAFETY: the guard is a `&mut U` and an `Arc<Mutex<T>>`, and any thread may unlock the mutex.
unsafe impl<T: ?Sized + Send, U: ?Sized + Send> Send for OwnedMappedMutexGuard<T, U> {}
// SAFETY: a shared guard gives only a `&U`. The bounds are tokio's.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Sync for OwnedMappedMutexGuard<T, U> {}

impl<
    T: ?Sized,
    #[cfg(not(herdless_strict_map))] U: ?Sized,
    #[cfg(herdless_strict_map)] U: ?Sized + 'static,
> OwnedMappedMutexGuard<T, U>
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
    /// use herdless::{Mutex, OwnedMappedMutexGuard, OwnedMutexGuard};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(Mutex::new(("web", [80, 443])));
    /// let ports = OwnedMutexGuard::map(lock.clone().lock_owned().wait(), |(_, ports)| ports);
    /// *OwnedMappedMutexGuard::map(ports, |ports| &mut ports[0]) = 8080;
    /// assert_eq!(lock.lock_blocking().1, [8080, 443]);
    /// ```
    #[inline]
    pub fn map<V: ?Sized, F>(this: Self, f: F) -> OwnedMappedMutexGuard<T, V>
    where
        F: FnOnce(&mut U) -> &mut V,
    {
        OwnedMappedMutexGuard(Mut::map(this.0, f))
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
    /// use herdless::{Mutex, OwnedMappedMutexGuard, OwnedMutexGuard};
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(Mutex::new(("web", vec![80])));
    /// let ports = OwnedMutexGuard::map(lock.clone().lock_owned().wait(), |(_, ports)| ports);
    /// match OwnedMappedMutexGuard::try_map(ports, |ports| ports.get_mut(1)) {
    ///     Ok(mut second) => *second = 443,
    ///     Err(mut ports) => ports.push(443),
    /// }
    /// assert_eq!(lock.lock_blocking().1, [80, 443]);
    /// ```
    #[inline]
    pub fn try_map<V: ?Sized, F>(this: Self, f: F) -> Result<OwnedMappedMutexGuard<T, V>, Self>
    where
        F: FnOnce(&mut U) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f)
            .map(OwnedMappedMutexGuard)
            .map_err(Self)
    }
}
