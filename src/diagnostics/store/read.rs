//! Reading a lock's records, for reports.

use super::records::{LockRecords, MainTable};
use crate::diagnostics::clock::Time;
use crate::diagnostics::label::{Label, Site};
use crate::diagnostics::mutex::lock;
use crate::diagnostics::store::blame::Blame;
use crate::diagnostics::store::entry::Entry;
use crate::diagnostics::store::table::Table;
use crate::diagnostics::totals::{Sums, Totals};
use crate::policy::Policy;

/// A copy of a lock's records at one moment.
pub(crate) struct RecordsCopy {
    pub(crate) label: Label,
    pub(crate) policy: Policy,
    /// The most readers, or all permits that exist.
    pub(crate) capacity: usize,
    /// When permits were last added.
    pub(crate) grown: Time,
    /// In order of arrival.
    pub(crate) entries: Vec<Entry>,
    pub(crate) copied: Time,
}

impl LockRecords {
    /// Runs `read` with every table locked, so that it sees one moment.
    fn read<R>(&self, read: impl FnOnce(&MainTable, &mut dyn Iterator<Item = &Table>) -> R) -> R {
        let main = lock(&self.main);
        let stripes: Vec<_> = self.stripes().map(|stripe| lock(&stripe.table)).collect();
        let stripes = stripes.iter().map(|table| &**table);
        read(&main, &mut std::iter::once(&main.table).chain(stripes))
    }

    pub(crate) fn totals(&self) -> Totals {
        let sum = |sums: Sums, table: &Table| sums.plus(&table.sums);
        let sums = self.read(|_, tables| tables.fold(Sums::default(), sum));
        Totals::new(self.label(), sums)
    }

    /// Calls `each` with the blame of each call site, under the main table's mutex.
    #[inline]
    pub(crate) fn blame(&self, mut each: impl FnMut(Site, Blame)) {
        for &(site, blame) in &lock(&self.main).meter.by_site {
            each(site, blame);
        }
    }

    /// Whether anyone is in the queue, or waits for a closure that is running.
    pub(crate) fn has_waiters(&self) -> bool {
        let main = lock(&self.main);
        let mut entries = main.table.entries.iter();
        main.meter.has_waiters() || entries.any(|(_, entry)| entry.beneficiary.is_some())
    }

    /// Whether any holder or waiter arrived at `time` or before.
    pub(crate) fn has_arrival_by(&self, time: Time) -> bool {
        self.read(|_, tables| {
            (tables.flat_map(|table| &table.entries)).any(|(_, entry)| entry.arrived <= time)
        })
    }

    pub(crate) fn copy(&self) -> RecordsCopy {
        let mut copy = self.read(|main, tables| RecordsCopy {
            label: self.label(),
            policy: self.policy,
            capacity: main.capacity,
            grown: main.grown,
            entries: (tables.flat_map(|table| &table.entries))
                .map(|(_, entry)| entry.clone())
                .collect(),
            copied: Time::now(),
        });
        (copy.entries).sort_unstable_by_key(|entry| (entry.arrived, entry.serial));
        copy
    }
}
