//! The counts and times of one lock.

use std::fmt;
use std::time::Duration;

use super::clock::{self, Time};
use super::label::{Label, Subject};
use super::store::registry;
use crate::kind::Kind;

/// Returns the totals of every live lock that has been used, in order of first use.
///
/// A lock's totals go away with it, so a dashboard is better served by
/// [`totals_by_class`](super::totals_by_class). For those of one lock, use
/// [`Snapshot::totals`](crate::Snapshot::totals).
///
/// # Examples
///
/// ```
/// let busiest = herdless::diagnostics::totals().into_iter().max_by_key(|it| it.contended());
/// if let Some(totals) = busiest {
///     println!("{totals}");
/// }
/// ```
pub fn totals() -> Vec<Totals> {
    registry::read_all(|records| (records.kind() != Kind::Condvar).then(|| records.totals()))
}

/// The waits or the holds of one table, in nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
#[repr(Rust, packed(8))]
pub(super) struct Sum {
    pub(super) count: u64,
    /// Ten thousand holders at once would overflow a `u64` in three weeks.
    total: u128,
    longest: u64,
}

impl Sum {
    /// Adds a time, but not to the count, and returns it.
    #[inline]
    pub(super) fn add(&mut self, from: Time, to: Time) -> u64 {
        let nanos = to.nanos_since(from);
        self.total += u128::from(nanos);
        self.longest = self.longest.max(nanos);
        nanos
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            total: self.total + other.total,
            longest: self.longest.max(other.longest),
        }
    }

    fn total(self) -> Duration {
        clock::duration(self.total)
    }

    fn longest(self) -> Duration {
        Duration::from_nanos(self.longest)
    }
}

/// How one lock has been used since it was made. No figure ever falls.
///
/// A wait lasts from joining the queue to the grant, or to giving up. A hold lasts from the grant
/// to the release. Each is added when it ends.
///
/// # Examples
///
/// ```
/// let mutex = herdless::Mutex::new(());
/// println!("{}", mutex.snapshot().totals());
/// ```
#[derive(Clone, Debug)]
pub struct Totals {
    subject: Subject,
    holds: Sum,
    waits: Sum,
}

impl Totals {
    pub(super) fn new(subject: Subject, holds: Sum, waits: Sum) -> Self {
        Self {
            subject,
            holds,
            waits,
        }
    }

    /// Returns the lock that they are about.
    ///
    /// # Examples
    ///
    /// ```
    /// for totals in herdless::diagnostics::totals() {
    ///     println!("{}: {} acquisitions", totals.lock(), totals.acquisitions());
    /// }
    /// ```
    pub fn lock(&self) -> &Label {
        &self.subject.lock
    }

    /// Returns what the lock's [`set_label`](crate::Mutex::set_label) was last given.
    ///
    /// # Examples
    ///
    /// ```
    /// let shard = herdless::Mutex::new(());
    /// shard.set_label(7);
    /// assert_eq!(shard.snapshot().totals().lock_label(), Some("7"));
    /// ```
    pub fn lock_label(&self) -> Option<&str> {
        self.subject.label.as_deref()
    }

    /// Returns how many requests were granted. Upgrades and duplicated read guards count too.
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// drop(mutex.lock_blocking());
    /// assert_eq!(mutex.snapshot().totals().acquisitions(), 1);
    /// ```
    pub fn acquisitions(&self) -> u64 {
        self.holds.count
    }

    /// Returns how many of the acquisitions had to queue. A brief spin does not count.
    ///
    /// # Examples
    ///
    /// ```
    /// for totals in herdless::diagnostics::totals() {
    ///     if totals.contended() > totals.acquisitions() / 10 {
    ///         println!("more than one in ten had to queue for {}", totals.lock());
    ///     }
    /// }
    /// ```
    pub fn contended(&self) -> u64 {
        self.waits.count
    }

    /// Returns the sum of all waits, those that were cancelled or timed out included.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock_blocking();
    /// assert!(mutex.lock().wait_timeout(Duration::from_millis(5)).is_none());
    /// assert!(!mutex.snapshot().totals().total_wait().is_zero());
    /// ```
    pub fn total_wait(&self) -> Duration {
        self.waits.total()
    }

    /// Returns the longest wait.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mutex = herdless::Mutex::new(());
    /// let _guard = mutex.lock_blocking();
    /// assert!(mutex.lock().wait_timeout(Duration::from_millis(5)).is_none());
    /// println!("gave up after {:?}", mutex.snapshot().totals().longest_wait());
    /// ```
    pub fn longest_wait(&self) -> Duration {
        self.waits.longest()
    }

    /// Returns the sum of all holds. Holds that overlap count in full.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mutex = herdless::Mutex::new(());
    /// let guard = mutex.lock_blocking();
    /// std::thread::sleep(Duration::from_millis(2));
    /// drop(guard);
    /// assert!(mutex.snapshot().totals().total_hold() >= Duration::from_millis(2));
    /// ```
    pub fn total_hold(&self) -> Duration {
        self.holds.total()
    }

    /// Returns the longest hold.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mutex = herdless::Mutex::new(());
    /// let guard = mutex.lock_blocking();
    /// std::thread::sleep(Duration::from_millis(2));
    /// drop(guard);
    /// assert!(mutex.snapshot().totals().longest_hold() >= Duration::from_millis(2));
    /// ```
    pub fn longest_hold(&self) -> Duration {
        self.holds.longest()
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lock = &self.subject;
        write!(
            f,
            "{lock}: {} acquired, {} contended",
            self.acquisitions(),
            self.contended()
        )?;
        for (verb, times) in [("awaited", self.waits), ("held", self.holds)] {
            write!(
                f,
                "; {verb} {:.1?} (longest {:.1?})",
                times.total(),
                times.longest()
            )?;
        }
        Ok(())
    }
}
