//! Mutex guards.

use std::sync::Arc;

use super::Mutex;
use crate::guard::{Exclusive, Mut, Owner, RawGuard, guard, maps};
use crate::raw::RwCore;

guard! {
    /// Access to the data of a [`Mutex`], until it is dropped.
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(1);
    /// *mutex.lock_blocking() += 1;
    /// assert_eq!(mutex.into_inner(), 2);
    /// ```
    MutexGuard<'a, T>(RawGuard<&'a Mutex<T>, Exclusive>) => &mut [T]
}

guard! {
    /// A [`MutexGuard`] that keeps its mutex alive through an [`Arc`].
    ///
    /// ```
    /// let mutex = std::sync::Arc::new(herdless::Mutex::new(1));
    /// let mut guard = mutex.clone().blocking_lock_owned();
    /// std::thread::spawn(move || *guard += 1);
    /// assert_eq!(*mutex.lock_blocking(), 2);
    /// ```
    OwnedMutexGuard<T>(RawGuard<Arc<Mutex<T>>, Exclusive>) => &mut [T]
}

guard! {
    /// Access to a part of the data of a [`Mutex`].
    ///
    /// ```
    /// # use herdless::{Mutex, MutexGuard};
    /// let mutex = Mutex::new((1, 2));
    /// *MutexGuard::map(mutex.lock_blocking(), |pair| &mut pair.0) = 3;
    /// assert_eq!(mutex.into_inner(), (3, 2));
    /// ```
    MappedMutexGuard<'a, T>(Mut<&'a RwCore, T>) => &mut [T]
}

guard! {
    /// A [`MappedMutexGuard`] that keeps its mutex alive through an [`Arc`].
    ///
    /// ```
    /// # use herdless::{Mutex, OwnedMutexGuard};
    /// let guard = std::sync::Arc::new(Mutex::new((1, 2))).blocking_lock_owned();
    /// assert_eq!(*OwnedMutexGuard::map(guard, |pair| &mut pair.0), 1);
    /// ```
    OwnedMappedMutexGuard<T, U = T>(Mut<Arc<Mutex<T>>, U>) => &mut [U]
}

// Left to itself, a guard would be `Sync` whenever its mutex is, and so share a `Cell`.
// SAFETY: a shared guard gives a `&T` and a `&Mutex<T>`.
unsafe impl<T: ?Sized + Send + Sync> Sync for MutexGuard<'_, T> {}
// SAFETY: as for `MutexGuard`.
unsafe impl<T: ?Sized + Send + Sync> Sync for OwnedMutexGuard<T> {}
// SAFETY: the guard is a `&mut T`, and any thread may release a hold.
unsafe impl<T: ?Sized + Send> Send for MappedMutexGuard<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized + Sync> Sync for MappedMutexGuard<'_, T> {}
// SAFETY: the guard is a `&mut U` and an `Arc<Mutex<T>>`.
unsafe impl<T: ?Sized + Send, U: ?Sized + Send> Send for OwnedMappedMutexGuard<T, U> {}
// SAFETY: as for `Send`. The bounds are tokio's.
unsafe impl<T: ?Sized + Send + Sync, U: ?Sized + Send + Sync> Sync for OwnedMappedMutexGuard<T, U> {}

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    maps! {
        /// Narrows the guard to a part of its data.
        MutexGuard::{map, try_map}[V: ?Sized, F](&mut [T]) -> MappedMutexGuard<'a, V> = Mut::try_map;
        "let mutex = Mutex::new([1, 2]);\nlet guard = mutex.lock_blocking();"
    }

    /// The mutex that the guard holds.
    ///
    /// ```
    /// # use herdless::{Mutex, MutexGuard};
    /// let mutex = Mutex::new(1);
    /// assert!(std::ptr::eq(&mutex, MutexGuard::mutex(&mutex.lock_blocking())));
    /// ```
    pub fn mutex(this: &Self) -> &'a Mutex<T> {
        this.0.owner()
    }
}

impl<T: ?Sized> OwnedMutexGuard<T> {
    maps! {
        /// Narrows the guard to a part of its data.
        OwnedMutexGuard::{map, try_map}[V: ?Sized, F](&mut [T])
        -> OwnedMappedMutexGuard<T, V> = Mut::try_map;
        "let guard = Arc::new(Mutex::new([1, 2])).blocking_lock_owned();"
    }

    /// The mutex that the guard keeps alive.
    ///
    /// ```
    /// # use herdless::{Mutex, OwnedMutexGuard};
    /// # use std::sync::Arc;
    /// let mutex = Arc::new(Mutex::new(1));
    /// let guard = mutex.clone().blocking_lock_owned();
    /// assert!(Arc::ptr_eq(&mutex, OwnedMutexGuard::mutex(&guard)));
    /// ```
    pub fn mutex(this: &Self) -> &Arc<Mutex<T>> {
        this.0.owner()
    }
}

impl<'a, T: ?Sized> MappedMutexGuard<'a, T> {
    maps! {
        /// Narrows the guard further.
        MappedMutexGuard::{map, try_map}[V: ?Sized, F](&mut [T])
        -> MappedMutexGuard<'a, V> = Mut::try_map;
        "let mutex = Mutex::new(([1, 2], 3));\n\
         let guard = MutexGuard::map(mutex.lock_blocking(), |data| &mut data.0);"
    }
}

impl<T: ?Sized, U: ?Sized> OwnedMappedMutexGuard<T, U> {
    maps! {
        /// Narrows the guard further.
        OwnedMappedMutexGuard::{map, try_map}[V: ?Sized, F](&mut [U])
        -> OwnedMappedMutexGuard<T, V> = Mut::try_map;
        "let guard = Arc::new(Mutex::new(([1, 2], 3))).blocking_lock_owned();\n\
         let guard = OwnedMutexGuard::map(guard, |data| &mut data.0);"
    }
}

/// A guard that can let go of its mutex and take it again.
pub(crate) trait Relock {
    type Owner: Owner;

    fn into_raw(this: Self) -> RawGuard<Self::Owner, Exclusive>;

    fn from_raw(hold: RawGuard<Self::Owner, Exclusive>) -> Self;
}

impl<'a, T: ?Sized> Relock for MutexGuard<'a, T> {
    type Owner = &'a Mutex<T>;

    fn into_raw(this: Self) -> RawGuard<Self::Owner, Exclusive> {
        this.0
    }

    fn from_raw(hold: RawGuard<Self::Owner, Exclusive>) -> Self {
        Self(hold)
    }
}

impl<T: ?Sized> Relock for OwnedMutexGuard<T> {
    type Owner = Arc<Mutex<T>>;

    fn into_raw(this: Self) -> RawGuard<Self::Owner, Exclusive> {
        this.0
    }

    fn from_raw(hold: RawGuard<Self::Owner, Exclusive>) -> Self {
        Self(hold)
    }
}
