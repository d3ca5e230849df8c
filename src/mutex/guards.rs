//! Guards for the whole data of a mutex.

use std::sync::Arc;

use super::Mutex;
use super::mapped::{MappedMutexGuard, OwnedMappedMutexGuard};
use crate::guard::{Exclusive, Mut, Owner, RawGuard, forward_mut};

/// Access to the data of a [`Mutex`], until it is dropped.
///
/// [`Mutex::lock`] makes one. It may be held across an `.await`, and dropped on another thread.
///
/// # Examples
///
/// ```
/// use herdless::Mutex;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let log = Mutex::new(Vec::new());
/// let mut lines = log.lock().await;
/// lines.push("begin");
/// tokio::task::yield_now().await;
/// lines.push("end");
/// drop(lines);
/// assert_eq!(*log.lock().await, ["begin", "end"]);
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct MutexGuard<'a, T: ?Sized + 'a>(pub(super) RawGuard<&'a Mutex<T>, Exclusive>);

forward_mut!(impl['a, T: ?Sized] MutexGuard<'a, T> => T);

// Left to itself, the guard would be `Sync` whenever its mutex is, and so share a `Cell`.
// SAFETY: a shared guard gives a `&T` and a `&Mutex<T>`.
unsafe impl<T: ?Sized + Send + Sync> Sync for MutexGuard<'_, T> {}

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    /// Narrows the guard to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{MappedMutexGuard, Mutex, MutexGuard};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// async fn hits(route: &Mutex<(String, u64)>) -> MappedMutexGuard<'_, u64> {
    ///     MutexGuard::map(route.lock().await, |(_, hits)| hits)
    /// }
    ///
    /// let route = Mutex::new(("/".to_owned(), 0));
    /// *hits(&route).await += 1;
    /// assert_eq!(route.into_inner().1, 1);
    /// # }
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
    /// use herdless::{Mutex, MutexGuard};
    /// use std::collections::HashMap;
    ///
    /// let lock = Mutex::new(HashMap::new());
    /// match MutexGuard::try_map(lock.lock().wait(), |hits| hits.get_mut("/")) {
    ///     Ok(mut count) => *count += 1,
    ///     Err(mut hits) => drop(hits.insert("/", 1)),
    /// }
    /// assert_eq!(lock.lock_blocking()["/"], 1);
    /// ```
    #[inline]
    pub fn try_map<V: ?Sized, F>(this: Self, f: F) -> Result<MappedMutexGuard<'a, V>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f).map(MappedMutexGuard).map_err(Self)
    }

    /// The mutex that the guard has locked.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, MutexGuard};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let jobs = Mutex::new(vec!["build"]);
    /// let guard = jobs.lock().await;
    ///
    /// // Lets the waiters go first, given only the guard.
    /// let mutex = MutexGuard::mutex(&guard);
    /// drop(guard);
    /// assert_eq!(mutex.lock().await.pop(), Some("build"));
    /// # }
    /// ```
    pub fn mutex(this: &Self) -> &'a Mutex<T> {
        this.0.owner()
    }
}

/// A [`MutexGuard`] that keeps its mutex alive through an [`Arc`], and so has no lifetime.
///
/// [`Mutex::lock_owned`] makes one.
///
/// # Examples
///
/// ```
/// use herdless::Mutex;
/// use std::sync::Arc;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let mutex = Arc::new(Mutex::new(1));
/// let mut guard = mutex.clone().lock_owned().await;
/// tokio::task::spawn_blocking(move || *guard += 1);
/// // This waits until the other thread has dropped the guard.
/// assert_eq!(*mutex.lock().await, 2);
/// # }
/// ```
#[must_use = "the lock is released at once if its guard is not kept"]
#[clippy::has_significant_drop]
pub struct OwnedMutexGuard<T: ?Sized>(pub(super) RawGuard<Arc<Mutex<T>>, Exclusive>);

forward_mut!(impl[T: ?Sized] OwnedMutexGuard<T> => T);

// SAFETY: a shared guard gives a `&T` and an `Arc<Mutex<T>>`.
unsafe impl<T: ?Sized + Send + Sync> Sync for OwnedMutexGuard<T> {}

impl<T: ?Sized> OwnedMutexGuard<T> {
    /// Narrows the guard to the part of its data that `f` returns.
    ///
    /// This is an associated function, so that it hides no method of the data. If `f` panics, the
    /// lock is released.
    ///
    /// # Soundness
    ///
    /// `f` should return a part of its argument, or something `'static`. If it returns a borrowed
    /// local, safe code can make the guard outlive that, as with tokio's guard: see
    /// [mapping to a borrowed local](crate::OwnedRwLockReadGuard#mapping-to-a-borrowed-local).
    /// `--cfg herdless_strict_map` rules that out: the result can then be mapped again only if `V:
    /// 'static`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, OwnedMutexGuard};
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let lock = Arc::new(Mutex::new(("web", 0)));
    /// let mut hits = OwnedMutexGuard::map(lock.clone().lock_owned().await, |(_, hits)| hits);
    /// tokio::spawn(async move { *hits += 1 });
    /// assert_eq!(*lock.lock().await, ("web", 1));
    /// # }
    /// ```
    #[inline]
    pub fn map<V: ?Sized, F>(this: Self, f: F) -> OwnedMappedMutexGuard<T, V>
    where
        F: FnOnce(&mut T) -> &mut V,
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
    /// `--cfg herdless_strict_map` rules that out: the result can then be mapped again only if `V:
    /// 'static`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, OwnedMutexGuard};
    /// use std::collections::HashMap;
    /// use std::sync::Arc;
    ///
    /// let lock = Arc::new(Mutex::new(HashMap::new()));
    /// match OwnedMutexGuard::try_map(lock.clone().lock_owned().wait(), |hits| hits.get_mut("/")) {
    ///     Ok(mut count) => *count += 1,
    ///     Err(mut hits) => drop(hits.insert("/", 1)),
    /// }
    /// assert_eq!(lock.lock_blocking()["/"], 1);
    /// ```
    #[inline]
    pub fn try_map<V: ?Sized, F>(this: Self, f: F) -> Result<OwnedMappedMutexGuard<T, V>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut V>,
    {
        Mut::try_map(this.0, f)
            .map(OwnedMappedMutexGuard)
            .map_err(Self)
    }

    /// The mutex that the guard keeps alive.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, OwnedMutexGuard};
    /// use std::sync::Arc;
    ///
    /// let mutex = Arc::new(Mutex::new(1));
    /// let guard = mutex.clone().blocking_lock_owned();
    /// assert!(Arc::ptr_eq(OwnedMutexGuard::mutex(&guard), &mutex));
    /// ```
    pub fn mutex(this: &Self) -> &Arc<Mutex<T>> {
        this.0.owner()
    }
}

/// A guard that can unlock its mutex and lock it again, as a `Condvar` must.
pub(crate) trait Relock {
    type Owner: Owner;

    fn into_raw(this: Self) -> RawGuard<Self::Owner, Exclusive>;

    fn from_raw(raw: RawGuard<Self::Owner, Exclusive>) -> Self;
}

impl<'a, T: ?Sized> Relock for MutexGuard<'a, T> {
    type Owner = &'a Mutex<T>;

    fn into_raw(this: Self) -> RawGuard<Self::Owner, Exclusive> {
        this.0
    }

    fn from_raw(raw: RawGuard<Self::Owner, Exclusive>) -> Self {
        Self(raw)
    }
}

impl<T: ?Sized> Relock for OwnedMutexGuard<T> {
    type Owner = Arc<Mutex<T>>;

    fn into_raw(this: Self) -> RawGuard<Self::Owner, Exclusive> {
        this.0
    }

    fn from_raw(raw: RawGuard<Self::Owner, Exclusive>) -> Self {
        Self(raw)
    }
}
