//! What the `diagnostics` feature adds to a snapshot.

use std::fmt;

use super::Snapshot;
use crate::trace::LockTrace;
use crate::trace::on::record::Record;
use crate::trace::on::totals::Totals;

#[derive(Clone, Debug)]
pub(super) struct Detail {
    records: Vec<Record>,
    totals: Totals,
}

impl Detail {
    pub(super) fn of(trace: &LockTrace) -> Self {
        let lock = trace.records().copy();
        let mut records: Vec<_> = (lock.entries.iter())
            .filter_map(|entry| Record::new(lock.label, entry, lock.copied))
            .collect();
        records.sort_by_key(|record| !record.status().owns());
        let totals = trace.records().totals();
        Self { records, totals }
    }

    pub(super) fn write_lines(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n  {}", self.totals)?;
        self.records.iter().try_for_each(|record| {
            f.write_str("\n  ")?;
            record.describe(&"it", f)
        })
    }
}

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
