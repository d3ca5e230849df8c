//! What a lock looked like at one moment.

use std::fmt;

#[cfg(feature = "diagnostics")]
use crate::diagnostics::{Record, Totals};
use crate::policy::Policy;
use crate::raw::Counts;
use crate::trace::{Detail, Kind, LockTrace};

/// Who held a lock and who waited for it, when its `snapshot` method was called.
///
/// It is for people and dashboards, not for synchronisation: it may be out of date at once, and
/// readers that come and go while it is taken may be missed. Taking it walks the queues, and
/// delays the lock's waiters for that long.
///
/// It prints as one line. The `diagnostics` feature adds a line of totals, and one for each holder
/// and waiter.
///
/// # Examples
///
/// ```
/// let lock = herdless::RwLock::new(());
/// let readers = (lock.read_blocking(), lock.read_blocking());
/// let text = lock.snapshot().to_string();
/// assert!(text.starts_with("RwLock (fair): held by 2 readers; 0 readers and 0 writers waiting"));
/// ```
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub(crate) kind: Kind,
    counts: Counts,
    detail: Detail,
}

impl Snapshot {
    #[cfg_attr(feature = "diagnostics", track_caller)]
    pub(crate) fn new(kind: Kind, counts: Counts, trace: &LockTrace) -> Self {
        Self {
            kind,
            counts,
            detail: trace.detail(),
        }
    }

    /// Returns the lock's policy. A semaphore's is always [`Policy::Fair`].
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::{Mutex, Policy};
    ///
    /// let mutex = Mutex::with_policy((), Policy::Barging);
    /// assert_eq!(mutex.snapshot().policy(), Policy::Barging);
    /// ```
    pub fn policy(&self) -> Policy {
        self.counts.policy
    }

    /// Returns how many hold the lock, or how many of a semaphore's permits are out. A waiter that
    /// has been handed the lock counts, whether or not it has been polled since.
    ///
    /// # Examples
    ///
    /// ```
    /// let pool = herdless::Semaphore::new(8);
    /// let _in_use = pool.try_acquire_many(3).unwrap();
    /// assert_eq!(pool.snapshot().holders(), 3);
    /// ```
    pub fn holders(&self) -> usize {
        self.counts.holders
    }

    /// Returns whether a writer holds the lock, or anyone the mutex.
    ///
    /// # Examples
    ///
    /// ```
    /// let lock = herdless::RwLock::new(());
    /// let writer = lock.write_blocking();
    /// assert!(lock.snapshot().is_exclusive());
    /// ```
    pub fn is_exclusive(&self) -> bool {
        self.counts.exclusive
    }

    /// Returns how many wait to share: readers, upgradable readers, and requests for permits.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::FutureExt;
    ///
    /// let pool = herdless::Semaphore::new(0);
    /// let mut request = Box::pin(pool.acquire());
    /// assert!((&mut request).now_or_never().is_none());
    /// assert_eq!(pool.snapshot().waiting_readers(), 1);
    /// ```
    pub fn waiting_readers(&self) -> usize {
        self.counts.waiting_readers
    }

    /// Returns how many wait for exclusive access: writers, an upgrade, and a mutex's waiters.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::FutureExt;
    ///
    /// let lock = herdless::RwLock::new(());
    /// let _reader = lock.read_blocking();
    /// let mut write = Box::pin(lock.write());
    /// assert!((&mut write).now_or_never().is_none());
    /// assert_eq!(lock.snapshot().waiting_writers(), 1);
    /// ```
    pub fn waiting_writers(&self) -> usize {
        self.counts.waiting_writers
    }
}

#[cfg(feature = "diagnostics")]
impl Snapshot {
    /// Returns each holder, then each waiter, in order of arrival.
    ///
    /// The list is read just after the numbers, so the two may disagree about a busy lock.
    ///
    /// # Examples
    ///
    /// ```
    /// let lock = herdless::RwLock::new(());
    /// let (reader, line) = (lock.read_blocking(), line!());
    /// assert_eq!(lock.snapshot().records()[0].location().line(), line);
    /// ```
    pub fn records(&self) -> &[Record] {
        &self.detail.records
    }

    /// Returns the lock's name, and how it has been used since it was made.
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// drop(mutex.lock_blocking());
    /// assert_eq!(mutex.snapshot().totals().acquisitions(), 1);
    /// ```
    pub fn totals(&self) -> &Totals {
        &self.detail.totals
    }
}

/// A number and its noun, in the singular or the plural.
struct Count(usize, &'static str);

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(number, noun) = *self;
        write!(f, "{number} {noun}{}", if number == 1 { "" } else { "s" })
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (readers, writers) = (self.waiting_readers(), self.waiting_writers());
        write!(f, "{} ({}): ", self.kind.name(), self.policy())?;
        match (self.kind, self.holders()) {
            (Kind::Semaphore, permits) => write!(f, "{} out", Count(permits, "permit")),
            (_, 0) => f.write_str("free"),
            (Kind::Mutex | Kind::Condvar, _) => f.write_str("held"),
            (Kind::RwLock, _) if self.is_exclusive() => f.write_str("held by a writer"),
            (Kind::RwLock, holders) => write!(f, "held by {}", Count(holders, "reader")),
        }?;
        match self.kind {
            Kind::RwLock => {
                let (readers, writers) = (Count(readers, "reader"), Count(writers, "writer"));
                write!(f, "; {readers} and {writers} waiting")
            }
            _ => write!(f, "; {} waiting", readers + writers),
        }?;
        self.detail.write_lines(f)
    }
}
