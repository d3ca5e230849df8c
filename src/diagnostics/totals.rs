//! The counts and times of one lock.

use std::fmt;
use std::time::Duration;

use super::clock::Time;
use super::label::Label;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    pub(super) acquisitions: u64,
    pub(super) contended: u64,
    pub(super) wait: Times,
    pub(super) hold: Times,
}

impl Sums {
    pub(super) fn plus(self, other: &Self) -> Self {
        Self {
            acquisitions: self.acquisitions + other.acquisitions,
            contended: self.contended + other.contended,
            wait: self.wait.plus(other.wait),
            hold: self.hold.plus(other.hold),
        }
    }
}

/// In nanoseconds. Ten thousand holders at once would overflow a `u64` in three weeks.
#[derive(Clone, Copy, Debug, Default)]
#[repr(Rust, packed(8))]
pub(super) struct Times {
    total: u128,
    longest: u64,
}

impl Times {
    #[inline]
    pub(super) fn add(&mut self, from: Time, to: Time) {
        let longest = to.nanos_since(from);
        let total = longest.into();
        *self = self.plus(Self { total, longest });
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        Self {
            total: self.total + other.total,
            longest: self.longest.max(other.longest),
        }
    }

    fn total(self) -> Duration {
        const SECOND: u128 = 1_000_000_000;
        Duration::new((self.total / SECOND) as u64, (self.total % SECOND) as u32)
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
    lock: Label,
    sums: Sums,
}

impl Totals {
    pub(super) fn new(lock: Label, sums: Sums) -> Self {
        Self { lock, sums }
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
        &self.lock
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
        self.sums.acquisitions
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
        self.sums.contended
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
        self.sums.wait.total()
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
        self.sums.wait.longest()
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
        self.sums.hold.total()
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
        self.sums.hold.longest()
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lock, sums) = (self.lock, self.sums);
        write!(
            f,
            "{lock}: {} acquired, {} contended",
            sums.acquisitions, sums.contended
        )?;
        for (verb, times) in [("awaited", sums.wait), ("held", sums.hold)] {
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
