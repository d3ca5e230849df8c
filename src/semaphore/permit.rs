//! The two public kinds of permit.

use std::fmt;
use std::sync::Arc;

use super::Semaphore;
use super::raw::Permits;

/// Permits of a [`Semaphore`], which go back to it when this is dropped.
///
/// [`Semaphore::acquire`] makes one.
///
/// # Examples
///
/// ```
/// use herdless::Semaphore;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let pool = Semaphore::new(3);
/// let permit = pool.acquire().await.unwrap();
/// assert_eq!(pool.available_permits(), 2);
/// drop(permit);
/// assert_eq!(pool.available_permits(), 3);
/// # }
/// ```
#[must_use = "the permits go back at once if they are not kept"]
#[clippy::has_significant_drop]
pub struct SemaphorePermit<'a>(pub(super) Permits<&'a Semaphore>);

impl SemaphorePermit<'_> {
    /// Drops the permits without giving them back, so the semaphore has fewer for good.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// // A rate limiter spends its tokens. Only `add_permits` brings new ones.
    /// let tokens = Semaphore::new(3);
    /// tokens.try_acquire_many(2).unwrap().forget();
    /// assert_eq!(tokens.available_permits(), 1);
    /// ```
    pub fn forget(self) {
        self.0.forget();
    }

    /// Takes over the permits of `other`, so that all go back together.
    ///
    /// # Panics
    ///
    /// If `other` comes from another semaphore, or if the sum overflows a `usize`. Its permits then
    /// go back to their semaphore.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(3);
    /// let mut batch = pool.try_acquire_many(2).unwrap();
    /// batch.merge(pool.try_acquire_many(1).unwrap());
    /// assert_eq!(batch.num_permits(), 3);
    /// ```
    #[track_caller]
    pub fn merge(&mut self, other: Self) {
        self.0.merge(other.0);
    }

    /// Moves `n` permits into a value of their own. Returns `None` if there are fewer than `n`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let bytes = Semaphore::new(1024);
    /// let mut reserved = bytes.try_acquire_many(1000).unwrap();
    /// // Gives back what turned out not to be needed.
    /// drop(reserved.split(400));
    /// assert_eq!(bytes.available_permits(), 424);
    /// assert!(reserved.split(601).is_none());
    /// ```
    #[track_caller]
    pub fn split(&mut self, n: usize) -> Option<Self> {
        self.0.split(n).map(Self)
    }

    /// The semaphore that the permits go back to.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(3);
    /// let permit = pool.try_acquire_many(2).unwrap();
    /// assert_eq!(permit.semaphore().available_permits(), 1);
    /// ```
    pub fn semaphore(&self) -> &Semaphore {
        self.0.semaphore
    }

    /// How many permits this holds.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    ///
    /// let pool = Semaphore::new(3);
    /// assert_eq!(pool.try_acquire_many(2).unwrap().num_permits(), 2);
    /// ```
    pub fn num_permits(&self) -> usize {
        self.0.count()
    }
}

impl fmt::Debug for SemaphorePermit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SemaphorePermit")
            .field("sem", self.semaphore())
            .field("permits", &self.num_permits())
            .finish()
    }
}

/// A [`SemaphorePermit`] that keeps its semaphore alive through an [`Arc`], and so has no lifetime.
///
/// [`Semaphore::acquire_owned`] makes one.
///
/// # Examples
///
/// ```
/// use herdless::Semaphore;
/// use std::sync::Arc;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// let pool = Arc::new(Semaphore::new(1));
/// let permit = pool.clone().acquire_owned().await.unwrap();
/// let job = tokio::spawn(async move { drop(permit) });
/// assert_eq!(pool.available_permits(), 0);
/// job.await.unwrap();
/// assert_eq!(pool.available_permits(), 1);
/// # }
/// ```
#[must_use = "the permits go back at once if they are not kept"]
#[clippy::has_significant_drop]
pub struct OwnedSemaphorePermit(pub(super) Permits<Arc<Semaphore>>);

impl OwnedSemaphorePermit {
    /// Drops the permits without giving them back, so the semaphore has fewer for good.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// // A rate limiter spends its tokens. Only `add_permits` brings new ones.
    /// let tokens = Arc::new(Semaphore::new(3));
    /// tokens.clone().try_acquire_many_owned(2).unwrap().forget();
    /// assert_eq!(tokens.available_permits(), 1);
    /// ```
    pub fn forget(self) {
        self.0.forget();
    }

    /// Takes over the permits of `other`, so that all go back together.
    ///
    /// # Panics
    ///
    /// If `other` comes from another semaphore, or if the sum overflows a `usize`. Its permits then
    /// go back to their semaphore.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// let pool = Arc::new(Semaphore::new(3));
    /// let mut batch = pool.clone().try_acquire_many_owned(2).unwrap();
    /// batch.merge(pool.clone().try_acquire_many_owned(1).unwrap());
    /// assert_eq!(batch.num_permits(), 3);
    /// ```
    #[track_caller]
    pub fn merge(&mut self, other: Self) {
        self.0.merge(other.0);
    }

    /// Moves `n` permits into a value of their own. Returns `None` if there are fewer than `n`.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// let bytes = Arc::new(Semaphore::new(1024));
    /// let mut reserved = bytes.clone().try_acquire_many_owned(1000).unwrap();
    /// // Gives back what turned out not to be needed.
    /// drop(reserved.split(400));
    /// assert_eq!(bytes.available_permits(), 424);
    /// assert!(reserved.split(601).is_none());
    /// ```
    #[track_caller]
    pub fn split(&mut self, n: usize) -> Option<Self> {
        self.0.split(n).map(Self)
    }

    /// The semaphore that the permits go back to.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// let pool = Arc::new(Semaphore::new(3));
    /// let permit = pool.clone().try_acquire_many_owned(2).unwrap();
    /// assert_eq!(permit.semaphore().available_permits(), 1);
    /// ```
    pub fn semaphore(&self) -> &Arc<Semaphore> {
        &self.0.semaphore
    }

    /// How many permits this holds.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Semaphore;
    /// use std::sync::Arc;
    ///
    /// let pool = Arc::new(Semaphore::new(3));
    /// assert_eq!(pool.clone().try_acquire_many_owned(2).unwrap().num_permits(), 2);
    /// ```
    pub fn num_permits(&self) -> usize {
        self.0.count()
    }
}

impl fmt::Debug for OwnedSemaphorePermit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedSemaphorePermit")
            .field("sem", self.semaphore())
            .field("permits", &self.num_permits())
            .finish()
    }
}
