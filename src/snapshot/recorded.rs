//! What the `diagnostics` feature adds to a snapshot.

use std::fmt;

use super::Snapshot;
use crate::diagnostics::{Record, Totals};
use crate::trace::LockTrace;

#[derive(Clone, Debug)]
pub(super) struct Detail {
    records: Vec<Record>,
    totals: Totals,
}

impl Detail {
    pub(super) fn of(trace: &LockTrace) -> Self {
        let ledger = trace.ledger();
        let page = ledger.page();
        let mut records: Vec<_> = (page.entries.iter())
            .filter_map(|entry| Record::new(&page, entry))
            .collect();
        records.sort_by_key(|record| !record.status().owns());
        let totals = Totals::of(ledger);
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
    /// Each holder, then each waiter, in order of arrival.
    ///
    /// The list is read just after the numbers, so the two may disagree about a busy lock.
    ///
    /// ```
    /// let lock = herdless::RwLock::new(());
    /// let (reader, line) = (lock.read_blocking(), line!());
    /// assert_eq!(lock.snapshot().records()[0].location().line(), line);
    /// ```
    pub fn records(&self) -> &[Record] {
        &self.detail.records
    }

    /// The lock's name, and how it has been used since it was made.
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
