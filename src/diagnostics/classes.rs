//! Totals by class, for a dashboard.

use std::collections::BTreeMap;

use super::histogram::Histogram;
use super::store::registry;
use super::store::setup::Setup;
use super::store::tally::{self, Usage};
use crate::kind::Kind;

/// Returns the totals of each class of locks, with shared and exclusive access apart.
///
/// A lock's class is its name, or else the place where it was made. Dropped locks still count, so
/// no figure but [`waiters`](ClassTotals::waiters) ever falls, and no row goes away. The rows are
/// sorted by class. The `prometheus` feature publishes them.
///
/// # Examples
///
/// ```
/// use herdless::{Mutex, Options};
///
/// for _ in 0..3 {
///     let session = Mutex::with_options((), Options::new().name("session"));
///     drop(session.lock_blocking());
/// }
/// let all = herdless::diagnostics::totals_by_class();
/// assert_eq!((all[0].class(), all[0].acquisitions()), ("session", 3));
/// ```
pub fn totals_by_class() -> Vec<ClassTotals> {
    let mut classes = BTreeMap::new();
    for tally in tally::all() {
        for (row, usage) in rows(&mut classes, tally.setup).iter_mut().zip(&tally.usage) {
            row.usage.merge(usage);
        }
    }
    let waiters =
        registry::read_all(|it| Some((it.setup, it.waiters())).filter(|it| it.1 != [0; 2]));
    for (setup, waiters) in waiters {
        for (row, waiters) in rows(&mut classes, setup).iter_mut().zip(waiters) {
            row.waiters += waiters;
        }
    }
    let mut rows = Vec::from_iter(classes.into_values().flatten());
    rows.retain(|row| match row.kind {
        Kind::RwLock => true,
        Kind::Mutex => row.is_exclusive,
        Kind::Semaphore => !row.is_exclusive,
        Kind::Condvar => false,
    });
    rows.sort_by(|a, b| (&a.class, a.kind()).cmp(&(&b.class, b.kind())));
    rows
}

/// The two rows of a lock's class.
fn rows<'a>(all: &'a mut BTreeMap<u64, [ClassTotals; 2]>, of: &Setup) -> &'a mut [ClassTotals; 2] {
    let row = |is_exclusive| ClassTotals {
        class: of.origin.class(),
        kind: of.origin.kind,
        is_exclusive,
        usage: Usage::NONE,
        waiters: 0,
    };
    all.entry(of.class)
        .or_insert_with(|| [false, true].map(row))
}

/// How the locks of one class have been used, for either shared or exclusive access.
///
/// Waits and holds are measured as in [`Totals`](super::Totals).
///
/// # Examples
///
/// ```
/// for totals in herdless::diagnostics::totals_by_class() {
///     println!("{} {}: {} waiting", totals.kind(), totals.class(), totals.waiters());
/// }
/// ```
#[derive(Clone, Debug)]
pub struct ClassTotals {
    class: String,
    kind: Kind,
    is_exclusive: bool,
    usage: Usage,
    waiters: u64,
}

impl ClassTotals {
    /// Returns the locks' name, or else the file, line and column that made them.
    ///
    /// # Examples
    ///
    /// ```
    /// drop(herdless::Mutex::new(()).lock_blocking());
    /// assert!(herdless::diagnostics::totals_by_class()[0].class().starts_with(file!()));
    /// ```
    pub fn class(&self) -> &str {
        &self.class
    }

    /// Returns `"RwLock"`, `"Mutex"` or `"Semaphore"`. Locks of two kinds are never of one class.
    ///
    /// # Examples
    ///
    /// ```
    /// drop(herdless::Semaphore::new(1).try_acquire());
    /// assert_eq!(herdless::diagnostics::totals_by_class()[0].kind(), "Semaphore");
    /// ```
    pub fn kind(&self) -> &'static str {
        self.kind.name()
    }

    /// Returns whether this row is for writes, upgrades or a mutex, and not for reads or permits.
    /// A hold that was downgraded is timed as a read.
    ///
    /// # Examples
    ///
    /// ```
    /// drop(herdless::RwLock::new(()).write_blocking());
    /// for totals in herdless::diagnostics::totals_by_class() {
    ///     assert_eq!(totals.acquisitions(), u64::from(totals.is_exclusive()));
    /// }
    /// ```
    pub fn is_exclusive(&self) -> bool {
        self.is_exclusive
    }

    /// Returns how many requests were granted.
    ///
    /// # Examples
    ///
    /// ```
    /// drop(herdless::Mutex::new(()).lock_blocking());
    /// assert_eq!(herdless::diagnostics::totals_by_class()[0].acquisitions(), 1);
    /// ```
    pub fn acquisitions(&self) -> u64 {
        self.usage.acquisitions
    }

    /// Returns how many of the acquisitions had to queue.
    ///
    /// # Examples
    ///
    /// ```
    /// drop(herdless::Mutex::new(()).lock_blocking());
    /// assert_eq!(herdless::diagnostics::totals_by_class()[0].contended(), 0);
    /// ```
    pub fn contended(&self) -> u64 {
        self.usage.contended
    }

    /// Returns the waits that have ended, in a grant or by giving up.
    ///
    /// # Examples
    ///
    /// ```
    /// let empty = herdless::Semaphore::new(0);
    /// assert!(empty.acquire().wait_timeout(std::time::Duration::from_millis(1)).is_none());
    /// assert_eq!(herdless::diagnostics::totals_by_class()[0].waits().count(), 1);
    /// ```
    pub fn waits(&self) -> &Histogram {
        &self.usage.waits
    }

    /// Returns the holds that have ended.
    ///
    /// # Examples
    ///
    /// ```
    /// let mutex = herdless::Mutex::new(());
    /// let _still_held = mutex.lock_blocking();
    /// assert_eq!(herdless::diagnostics::totals_by_class()[0].holds().count(), 0);
    /// ```
    pub fn holds(&self) -> &Histogram {
        &self.usage.holds
    }

    /// Returns how many requests are in a queue now.
    ///
    /// # Examples
    ///
    /// ```
    /// use futures::FutureExt;
    ///
    /// let empty = herdless::Semaphore::new(0);
    /// let mut request = Box::pin(empty.acquire());
    /// assert!((&mut request).now_or_never().is_none());
    /// assert_eq!(herdless::diagnostics::totals_by_class()[0].waiters(), 1);
    /// ```
    pub fn waiters(&self) -> u64 {
        self.waiters
    }
}
