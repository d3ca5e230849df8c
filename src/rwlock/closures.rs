//! Giving an `RwLock` a closure to run.

use super::RwLock;
use super::future::{ReadWith, WriteWith};
use crate::call::Call;
use crate::guard::{Exclusive, Shared};
use crate::wait::{Acquire, Sleep};

impl<T: ?Sized + Sync> RwLock<T> {
    /// Runs `f` with shared access, and gives what it returns.
    ///
    /// If a reader may enter, the caller runs `f`, beside any other readers. Otherwise `f` takes a
    /// place in the queue, as a call of [`read`](Self::read) would, and **whoever releases the lock
    /// runs it** in its turn. A future that nobody polls holds nobody up.
    ///
    /// So `f` may run on another thread, inside a guard's drop, and outside any runtime. Keep it
    /// short, and do not let it wait for a lock. The [guide](crate::guide::closures) has more.
    ///
    /// # Cancel safety
    ///
    /// Once the future has been dropped, `f` has run whole or will never run. If another thread is
    /// running it at that moment, the drop waits for it. A result that nobody took is dropped.
    ///
    /// # Panics
    ///
    /// If `f` panics, this future does, wherever `f` ran. The lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::poll;
    /// use std::pin::pin;
    ///
    /// # #[tokio::main]
    /// # async fn main() {
    /// let routes = herdless::RwLock::new(vec!["/"]);
    /// let mut reload = routes.write().await;
    /// let mut count = pin!(routes.read_with(|routes| routes.len()));
    /// assert!(poll!(&mut count).is_pending());
    ///
    /// reload.push("/health");
    /// drop(reload); // This runs the closure, so the lock is free before `count` is polled again.
    /// assert!(routes.try_write().is_ok());
    /// assert_eq!(count.await, 2);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn read_with<F, R>(&self, f: F) -> ReadWith<'_, T, F, R>
    where
        F: FnOnce(&T) -> R + Send + 'static,
        R: Send + 'static,
    {
        // SAFETY: `T` is `Sync`, and `F` and `R` are `'static`.
        let acquire = Acquire::new(unsafe { Call::request(self, f) });
        ReadWith { acquire }
    }

    /// [`read_with`](Self::read_with) for a thread. The closure and its result may borrow.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Panics
    ///
    /// If `f` panics, wherever it ran. The lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// let routes = herdless::RwLock::new(vec!["/", "/health"]);
    /// let path = String::from("/health");
    /// assert!(routes.read_with_blocking(|routes| routes.contains(&path.as_str())));
    /// ```
    #[inline]
    #[track_caller]
    pub fn read_with_blocking<F, R>(&self, f: F) -> R
    where
        F: FnOnce(&T) -> R + Send,
        R: Send,
    {
        // SAFETY: `T` is `Sync`, and the call is only waited for.
        let call = unsafe { Call::<_, Shared, F, R>::request(self, f) };
        call.wait(Sleep::Parked).into_result()
    }
}

impl<T: ?Sized + Send + Sync> RwLock<T> {
    /// Runs `f` with exclusive access, and gives what it returns.
    ///
    /// On a free lock the caller runs `f`. Otherwise `f` takes a place in the queue, as a call of
    /// [`write`](Self::write) would, and **whoever releases the lock runs it** in its turn, be that
    /// a writer or the last reader. The lock never waits for this task to be scheduled, so it keeps
    /// strict order without a convoy, and a future that nobody polls holds nobody up.
    ///
    /// So `f` may run on another thread, inside a guard's drop, and outside any runtime. Keep it
    /// short, and do not let it wait for a lock. The [guide](crate::guide::closures) has more.
    ///
    /// # Cancel safety
    ///
    /// Once the future has been dropped, `f` has run whole or will never run. If another thread is
    /// running it at that moment, the drop waits for it. A result that nobody took is dropped.
    ///
    /// # Panics
    ///
    /// If `f` panics, this future does, wherever `f` ran. The lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    /// use tokio::time::timeout;
    ///
    /// # #[tokio::main]
    /// # async fn main() {
    /// let cache = herdless::RwLock::new(vec![1, 2]);
    /// let reader = cache.read().await;
    ///
    /// // A closure that times out in the queue never runs.
    /// let clear = cache.write_with(|cache| cache.clear());
    /// assert!(timeout(Duration::from_millis(1), clear).await.is_err());
    /// drop(reader);
    /// assert_eq!(cache.write_with(|cache| cache.pop()).await, Some(2));
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn write_with<F, R>(&self, f: F) -> WriteWith<'_, T, F, R>
    where
        F: FnOnce(&mut T) -> R + Send + 'static,
        R: Send + 'static,
    {
        // SAFETY: `T` is `Send`, and `F` and `R` are `'static`.
        let acquire = Acquire::new(unsafe { Call::request(self, f) });
        WriteWith { acquire }
    }

    /// [`write_with`](Self::write_with) for a thread. The closure and its result may borrow.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Panics
    ///
    /// If `f` panics, wherever it ran. The lock is released.
    ///
    /// # Examples
    ///
    /// ```
    /// let jobs = herdless::RwLock::new(vec![1, 2]);
    /// let mut mine = Vec::new();
    /// jobs.write_with_blocking(|jobs| mine.append(jobs));
    /// assert_eq!(mine, [1, 2]);
    /// ```
    #[inline]
    #[track_caller]
    pub fn write_with_blocking<F, R>(&self, f: F) -> R
    where
        F: FnOnce(&mut T) -> R + Send,
        R: Send,
    {
        // SAFETY: `T` is `Send`, and the call is only waited for.
        let call = unsafe { Call::<_, Exclusive, F, R>::request(self, f) };
        call.wait(Sleep::Parked).into_result()
    }
}
