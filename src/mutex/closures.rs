//! Giving a `Mutex` a closure to run.

use super::Mutex;
use super::future::LockWith;
use crate::call::Call;
use crate::guard::Exclusive;
use crate::wait::{Acquire, Sleep};

impl<T: ?Sized + Send> Mutex<T> {
    /// Runs `f` under the mutex, and gives what it returns.
    ///
    /// On a free mutex the caller runs `f`. Otherwise `f` takes a place in the queue, as a call of
    /// [`lock`](Self::lock) would, and **whoever releases the mutex runs it** in its turn. The
    /// mutex never waits for this task to be scheduled, and a future that nobody polls holds nobody
    /// up.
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
    /// If `f` panics, this future does, wherever `f` ran. The mutex is released.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::Mutex;
    ///
    /// static NAMES: Mutex<Vec<String>> = Mutex::new(Vec::new());
    ///
    /// # #[tokio::main]
    /// # async fn main() {
    /// let register = |name: String| {
    ///     tokio::spawn(NAMES.lock_with(move |names| {
    ///         names.push(name);
    ///         names.len()
    ///     }))
    /// };
    /// let (a, b) = tokio::join!(register("ada".into()), register("bob".into()));
    /// assert_eq!(a.unwrap() + b.unwrap(), 1 + 2);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock_with<F, R>(&self, f: F) -> LockWith<'_, T, F, R>
    where
        F: FnOnce(&mut T) -> R + Send + 'static,
        R: Send + 'static,
    {
        // SAFETY: `T` is `Send`, and `F` and `R` are `'static`.
        let acquire = Acquire::new(unsafe { Call::request(self, f) });
        LockWith { acquire }
    }

    /// [`lock_with`](Self::lock_with) for a thread. The closure and its result may borrow.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Panics
    ///
    /// If `f` panics, wherever it ran. The mutex is released.
    ///
    /// # Examples
    ///
    /// ```
    /// let log = herdless::Mutex::new(String::new());
    /// let line = String::from("started\n");
    /// std::thread::scope(|scope| {
    ///     for _ in 0..2 {
    ///         scope.spawn(|| log.lock_with_blocking(|log| log.push_str(&line)));
    ///     }
    /// });
    /// assert_eq!(log.into_inner(), line.repeat(2));
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock_with_blocking<F, R>(&self, f: F) -> R
    where
        F: FnOnce(&mut T) -> R + Send,
        R: Send,
    {
        // SAFETY: `T` is `Send`, and the call is only waited for.
        let call = unsafe { Call::<_, Exclusive, F, R>::request(self, f) };
        call.wait(Sleep::Parked).into_result()
    }
}
