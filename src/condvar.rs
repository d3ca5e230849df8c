//! The condition variable.

use std::fmt;
use std::ops::DerefMut;
use std::pin::pin;
use std::time::Duration;

use crate::mutex::Relock;
use crate::raw::CondvarCore;
use crate::sys::const_fn;
use crate::trace::AcquireTrace;
use crate::wait::{Acquire, Request, Sleep, TracedRequest, Verdict};
use crate::{MutexGuard, OwnedMutexGuard};

/// Lets tasks and threads sleep until the data of a [`Mutex`](crate::Mutex) has changed.
///
/// A waiter is queued before its mutex is unlocked, so it misses no notification that follows a
/// change. Waiters are notified in the order they came. A notification with no waiter is not kept.
/// Another holder may change the data again before a waiter has the mutex back, so check the
/// condition in a loop, as [`wait_while`](Self::wait_while) does.
///
/// ```
/// use herdless::{Condvar, Mutex};
///
/// static READY: Mutex<bool> = Mutex::new(false);
/// static CHANGED: Condvar = Condvar::new();
///
/// std::thread::spawn(|| {
///     *READY.lock_blocking() = true;
///     CHANGED.notify_one();
/// });
/// # futures::executor::block_on(async {
/// let ready = CHANGED.wait_while(READY.lock().await, |ready| !*ready).await;
/// assert!(*ready);
/// # });
/// ```
pub struct Condvar {
    core: CondvarCore,
}

/// A guard that a [`Condvar`] can wait with: [`MutexGuard`] or [`OwnedMutexGuard`]. It is sealed.
///
/// ```
/// use herdless::{Condvar, CondvarGuard};
///
/// fn until_set<G: CondvarGuard<Target = bool>>(changed: &Condvar, flag: G) -> G {
///     changed.wait_while_blocking(flag, |set| !*set)
/// }
/// ```
#[expect(private_bounds, reason = "the private supertrait is the seal")]
pub trait CondvarGuard: DerefMut + Relock {}

impl<T: ?Sized> CondvarGuard for MutexGuard<'_, T> {}
impl<T: ?Sized> CondvarGuard for OwnedMutexGuard<T> {}

/// How [`Condvar::wait_timeout_blocking`] ended.
///
/// ```
/// # use herdless::{Condvar, Mutex};
/// # let (mutex, changed) = (Mutex::new(()), Condvar::new());
/// let (guard, result) = changed.wait_timeout_blocking(mutex.lock_blocking(), Default::default());
/// println!("{result:?}");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the time ran out before a notification came.
    ///
    /// ```
    /// # use herdless::{Condvar, Mutex};
    /// # let (mutex, changed) = (Mutex::new(()), Condvar::new());
    /// let (_, result) = changed.wait_timeout_blocking(mutex.lock_blocking(), Default::default());
    /// assert!(result.timed_out());
    /// ```
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

impl Condvar {
    const_fn! {
        /// Makes a condition variable with no waiters.
        ///
        /// ```
        /// static CHANGED: herdless::Condvar = herdless::Condvar::new();
        /// ```
        pub const fn new() -> Self {
            Self { core: CondvarCore::new() }
        }
    }

    /// Wakes the oldest waiter, if there is one.
    ///
    /// ```
    /// herdless::Condvar::new().notify_one();
    /// ```
    pub fn notify_one(&self) {
        self.core.notify_one();
    }

    /// Wakes everyone who waits now.
    ///
    /// ```
    /// herdless::Condvar::new().notify_all();
    /// ```
    pub fn notify_all(&self) {
        self.core.notify_all();
    }

    /// Unlocks the mutex, waits for a notification, and locks it again.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future leaves the mutex unlocked. If it had been chosen by
    /// [`notify_one`](Self::notify_one), the next waiter is woken in its place.
    ///
    /// ```
    /// # use herdless::{Condvar, Mutex};
    /// async fn next_job(jobs: &Mutex<Vec<u32>>, added: &Condvar) -> u32 {
    ///     let mut jobs = jobs.lock().await;
    ///     loop {
    ///         match jobs.pop() {
    ///             Some(job) => return job,
    ///             None => jobs = added.wait(jobs).await,
    ///         }
    ///     }
    /// }
    /// ```
    pub async fn wait<G: CondvarGuard>(&self, guard: G) -> G {
        let mut listening = pin!(self.listen());
        listening.as_mut().arrive();
        let relock = G::into_raw(guard).unlock();
        let notice = listening.await;
        let guard = G::from_raw(Acquire::new(relock).await);
        notice.consume();
        guard
    }

    /// [Waits](Self::wait) for as long as `condition` holds. It is checked first.
    ///
    /// ```
    /// # use herdless::{Condvar, Mutex};
    /// async fn until_idle(running: &Mutex<u32>, finished: &Condvar) {
    ///     drop(finished.wait_while(running.lock().await, |count| *count > 0).await);
    /// }
    /// ```
    pub async fn wait_while<G, F>(&self, mut guard: G, mut condition: F) -> G
    where
        G: CondvarGuard,
        F: FnMut(&mut G::Target) -> bool,
    {
        while condition(&mut guard) {
            guard = self.wait(guard).await;
        }
        guard
    }

    /// [`wait`](Self::wait) for a thread.
    ///
    /// ```
    /// # use herdless::{Condvar, Mutex};
    /// let (mutex, changed) = (Mutex::new(()), Condvar::new());
    /// std::thread::scope(|scope| {
    ///     let guard = mutex.lock_blocking();
    ///     scope.spawn(|| (mutex.lock_blocking(), changed.notify_one()).1);
    ///     drop(changed.wait_blocking(guard));
    /// });
    /// ```
    pub fn wait_blocking<G: CondvarGuard>(&self, guard: G) -> G {
        self.block(guard, Sleep::Parked).0
    }

    /// [`wait_while`](Self::wait_while) for a thread.
    ///
    /// ```
    /// # use herdless::{Condvar, Mutex};
    /// fn until_idle(running: &Mutex<u32>, finished: &Condvar) {
    ///     drop(finished.wait_while_blocking(running.lock_blocking(), |count| *count > 0));
    /// }
    /// ```
    pub fn wait_while_blocking<G, F>(&self, mut guard: G, mut condition: F) -> G
    where
        G: CondvarGuard,
        F: FnMut(&mut G::Target) -> bool,
    {
        while condition(&mut guard) {
            guard = self.wait_blocking(guard);
        }
        guard
    }

    /// Like [`wait_blocking`](Self::wait_blocking), but stops waiting for a notification after
    /// `timeout`. It has the mutex again when it returns, however long that takes.
    ///
    /// ```
    /// # use herdless::{Condvar, Mutex};
    /// # use std::time::Duration;
    /// let (mutex, changed) = (Mutex::new(1), Condvar::new());
    /// let tick = Duration::from_millis(1);
    /// let (guard, result) = changed.wait_timeout_blocking(mutex.lock_blocking(), tick);
    /// assert!(result.timed_out() && *guard == 1);
    /// ```
    pub fn wait_timeout_blocking<G: CondvarGuard>(
        &self,
        guard: G,
        timeout: Duration,
    ) -> (G, WaitTimeoutResult) {
        self.block(guard, Sleep::ParkedFor(timeout))
    }

    fn listen(&self) -> Acquire<Listener<'_>> {
        Acquire::new(TracedRequest::new(Listener(&self.core)))
    }

    fn block<G: CondvarGuard>(&self, guard: G, sleep: Sleep) -> (G, WaitTimeoutResult) {
        let mut listening = pin!(self.listen());
        listening.as_mut().arrive();
        let relock = G::into_raw(guard).unlock();
        let notice = listening.block(sleep);
        let guard = G::from_raw(relock.wait(Sleep::Parked));
        (
            guard,
            WaitTimeoutResult(notice.map(Notice::consume).is_none()),
        )
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condvar").finish_non_exhaustive()
    }
}

/// A request for a notification.
struct Listener<'a>(&'a CondvarCore);

// SAFETY: a reference keeps the core in place.
unsafe impl<'a> Request for Listener<'a> {
    type RawLock = CondvarCore;
    type Output = Notice<'a>;

    fn gate(&self) -> &CondvarCore {
        self.0
    }

    fn want(&self) {}

    unsafe fn finish(self, verdict: Verdict, _: AcquireTrace) -> Notice<'a> {
        Notice(verdict.map(|_| self.0))
    }
}

/// A notification. One that was meant for a single waiter goes to the next unless it is consumed.
struct Notice<'a>(Option<&'a CondvarCore>);

impl Notice<'_> {
    fn consume(mut self) {
        self.0 = None;
    }
}

impl Drop for Notice<'_> {
    fn drop(&mut self) {
        if let Some(core) = self.0 {
            core.notify_one();
        }
    }
}
