//! The condition variable.

use std::fmt;
use std::ops::DerefMut;
use std::pin::pin;
use std::time::Duration;

use crate::mutex::{MutexGuard, OwnedMutexGuard, Relock};
use crate::options::Options;
use crate::raw::{CondvarCore, Outcome};
use crate::sys::const_fn;
use crate::trace::{AcquireTrace, Kind, LockTrace, Role};
use crate::wait::{Acquire, Request, Sleep, TracedRequest};

/// Lets tasks and threads sleep until the data of a [`Mutex`](crate::Mutex) has changed.
///
/// A waiter is queued before its mutex is unlocked, so it misses no notification that follows a
/// change. Waiters are notified in the order they came. A notification with no waiter is not kept.
/// Another holder may change the data again before a waiter has the mutex back, so check the
/// condition in a loop, as [`wait_while`](Self::wait_while) does.
///
/// # Examples
///
/// ```
/// use herdless::{Condvar, Mutex};
/// use std::thread;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() {
/// static READY: Mutex<bool> = Mutex::new(false);
/// static CHANGED: Condvar = Condvar::new();
///
/// // A thread notifies a task.
/// thread::spawn(|| {
///     *READY.lock_blocking() = true;
///     CHANGED.notify_one();
/// });
/// let ready = CHANGED.wait_while(READY.lock().await, |ready| !*ready).await;
/// assert!(*ready);
/// # }
/// ```
pub struct Condvar {
    core: CondvarCore,
    trace: LockTrace,
}

/// A guard that a [`Condvar`] can wait with: [`MutexGuard`] or [`OwnedMutexGuard`]. It is sealed.
///
/// # Examples
///
/// ```
/// use herdless::{Condvar, CondvarGuard, Mutex};
/// use std::sync::Arc;
///
/// fn until_set<G: CondvarGuard<Target = bool>>(changed: &Condvar, flag: G) -> G {
///     changed.wait_while_blocking(flag, |set| !*set)
/// }
///
/// let (flag, changed) = (Arc::new(Mutex::new(true)), Condvar::new());
/// assert!(*until_set(&changed, flag.lock_blocking()));
/// assert!(*until_set(&changed, flag.blocking_lock_owned()));
/// ```
#[expect(private_bounds, reason = "the private supertrait is the seal")]
pub trait CondvarGuard: DerefMut + Relock {}

impl<T: ?Sized> CondvarGuard for MutexGuard<'_, T> {}
impl<T: ?Sized> CondvarGuard for OwnedMutexGuard<T> {}

/// How [`Condvar::wait_timeout_blocking`] ended. That method has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the time ran out before a notification came.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    /// use std::time::Duration;
    ///
    /// let (mutex, changed) = (Mutex::new(()), Condvar::new());
    /// let (_, result) = changed.wait_timeout_blocking(mutex.lock_blocking(), Duration::ZERO);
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
        /// # Examples
        ///
        /// ```
        /// use herdless::{Condvar, Mutex};
        ///
        /// static JOBS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
        /// static DRAINED: Condvar = Condvar::new();
        ///
        /// let jobs = DRAINED.wait_while_blocking(JOBS.lock_blocking(), |jobs| !jobs.is_empty());
        /// assert!(jobs.is_empty());
        /// ```
        #[track_caller]
        pub const fn new() -> Self {
            Self::with_options(Options::new())
        }
    }

    const_fn! {
        /// Makes a condition variable with the [name](Options::name) that diagnostics show, and
        /// that is [watched](Options::watched) or not. The other options have no effect.
        ///
        /// # Examples
        ///
        /// ```
        /// use herdless::{Condvar, Options};
        ///
        /// // Idle workers wait here for as long as there is no job.
        /// static ADDED: Condvar = Condvar::with_options(Options::new().name("jobs").watched(false));
        /// ADDED.notify_one();
        /// ```
        #[track_caller]
        pub const fn with_options(options: Options) -> Self {
            let trace = LockTrace::new(Kind::Condvar, options.name, Options::new().policy, 0)
                .watched(options.is_watched);
            Self { core: CondvarCore::new(), trace }
        }
    }

    /// Wakes the oldest waiter, if there is one. The caller need not have the mutex.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let (jobs, added) = (Mutex::new(Vec::new()), Condvar::new());
    /// let worker = async { added.wait_while(jobs.lock().await, |jobs| jobs.is_empty()).await.pop() };
    /// let producer = async {
    ///     jobs.lock().await.push("build");
    ///     // One job needs one worker.
    ///     added.notify_one();
    /// };
    /// assert_eq!(tokio::join!(worker, producer).0, Some("build"));
    /// # }
    /// ```
    pub fn notify_one(&self) {
        self.core.notify_one();
    }

    /// Wakes everyone who waits now. Each then queues for the mutex.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let (stopped, changed) = (Mutex::new(false), Condvar::new());
    /// let worker = async || *changed.wait_while(stopped.lock().await, |stopped| !*stopped).await;
    /// let stop = async {
    ///     *stopped.lock().await = true;
    ///     changed.notify_all();
    /// };
    /// assert_eq!(tokio::join!(worker(), worker(), stop), (true, true, ()));
    /// # }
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
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// static JOBS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
    /// static ADDED: Condvar = Condvar::new();
    ///
    /// tokio::spawn(async {
    ///     JOBS.lock().await.push(7);
    ///     ADDED.notify_one();
    /// });
    /// let mut jobs = JOBS.lock().await;
    /// while jobs.is_empty() {
    ///     jobs = ADDED.wait(jobs).await;
    /// }
    /// assert_eq!(jobs.pop(), Some(7));
    /// # }
    /// ```
    #[track_caller]
    pub fn wait<G: CondvarGuard>(&self, guard: G) -> impl Future<Output = G> {
        self.wait_traced(guard, AcquireTrace::start())
    }

    async fn wait_traced<G: CondvarGuard>(&self, guard: G, trace: AcquireTrace) -> G {
        let mut listening = pin!(self.listen(trace));
        listening.as_mut().enqueue();
        let relock = G::into_raw(guard).unlock();
        let notice = listening.await;
        let guard = G::from_raw(Acquire::new(relock).await);
        notice.consume();
        guard
    }

    /// [Waits](Self::wait) for as long as `condition` holds. It is checked first.
    ///
    /// # Cancel safety
    ///
    /// As for [`wait`](Self::wait): the mutex is left unlocked, and no notification is lost.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    /// use std::time::Duration;
    /// use tokio::time::timeout;
    ///
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() {
    /// let (running, finished) = (Mutex::new(1), Condvar::new());
    /// let idle = finished.wait_while(running.lock().await, |count| *count > 0);
    ///
    /// // The job does not end in time, and the mutex is free afterwards.
    /// assert!(timeout(Duration::from_millis(1), idle).await.is_err());
    /// assert!(running.try_lock().is_ok());
    /// # }
    /// ```
    #[track_caller]
    pub fn wait_while<G, F>(&self, mut guard: G, mut condition: F) -> impl Future<Output = G>
    where
        G: CondvarGuard,
        F: FnMut(&mut G::Target) -> bool,
    {
        let trace = AcquireTrace::start();
        async move {
            while condition(&mut guard) {
                guard = self.wait_traced(guard, trace.again()).await;
            }
            guard
        }
    }

    /// [`wait`](Self::wait) for a thread.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    /// use std::thread;
    ///
    /// static REPLY: Mutex<Option<u32>> = Mutex::new(None);
    /// static SENT: Condvar = Condvar::new();
    ///
    /// thread::spawn(|| {
    ///     *REPLY.lock_blocking() = Some(7);
    ///     SENT.notify_one();
    /// });
    /// let mut reply = REPLY.lock_blocking();
    /// while reply.is_none() {
    ///     reply = SENT.wait_blocking(reply);
    /// }
    /// assert_eq!(*reply, Some(7));
    /// ```
    #[track_caller]
    pub fn wait_blocking<G: CondvarGuard>(&self, guard: G) -> G {
        self.block(guard, Sleep::Parked).0
    }

    /// [`wait_while`](Self::wait_while) for a thread.
    ///
    /// See [blocking in a runtime](crate#blocking-in-a-runtime).
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    /// use std::thread;
    ///
    /// static RUNNING: Mutex<u32> = Mutex::new(3);
    /// static FINISHED: Condvar = Condvar::new();
    ///
    /// for _ in 0..3 {
    ///     thread::spawn(|| {
    ///         *RUNNING.lock_blocking() -= 1;
    ///         FINISHED.notify_one();
    ///     });
    /// }
    /// let running = FINISHED.wait_while_blocking(RUNNING.lock_blocking(), |count| *count > 0);
    /// assert_eq!(*running, 0);
    /// ```
    #[track_caller]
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
    /// # Examples
    ///
    /// ```
    /// use herdless::{Condvar, Mutex};
    /// use std::time::Duration;
    ///
    /// let (jobs, added) = (Mutex::new(Vec::<u32>::new()), Condvar::new());
    /// let idle_limit = Duration::from_millis(1);
    /// let (jobs, result) = added.wait_timeout_blocking(jobs.lock_blocking(), idle_limit);
    /// // No job came, so this worker can exit.
    /// assert!(result.timed_out() && jobs.is_empty());
    /// ```
    #[track_caller]
    pub fn wait_timeout_blocking<G: CondvarGuard>(
        &self,
        guard: G,
        timeout: Duration,
    ) -> (G, WaitTimeoutResult) {
        self.block(guard, Sleep::ParkedFor(timeout))
    }

    /// The wait is recorded here, since the queue knows nothing of traces.
    fn listen(&self, mut trace: AcquireTrace) -> Acquire<Listener<'_>> {
        let waiter_trace = trace.wait(&self.trace, Role::Write);
        waiter_trace.queued();
        Acquire::new(TracedRequest::traced(Listener(&self.core), trace))
    }

    #[track_caller]
    fn block<G: CondvarGuard>(&self, guard: G, sleep: Sleep) -> (G, WaitTimeoutResult) {
        let mut listening = pin!(self.listen(AcquireTrace::start()));
        listening.as_mut().enqueue();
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
    #[track_caller]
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

    fn raw_lock(&self) -> &CondvarCore {
        self.0
    }

    fn access(&self) {}

    unsafe fn finish(self, outcome: Outcome, _: AcquireTrace) -> Notice<'a> {
        Notice((outcome != Outcome::Refused).then_some(self.0))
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
