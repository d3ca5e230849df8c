//! What the `diagnostics` feature adds to a snapshot.

use std::fmt;

use super::record::Record;
use super::store::records::LockRecords;
use super::totals::Totals;

#[derive(Clone, Debug)]
pub(crate) struct Detail {
    pub(crate) records: Vec<Record>,
    pub(crate) totals: Totals,
}

impl Detail {
    pub(super) fn of(of: &LockRecords) -> Self {
        let lock = of.copy().sorted();
        let mut records: Vec<_> = (lock.entries.iter())
            .filter_map(|entry| Record::new(&lock, entry))
            .collect();
        records.sort_by_key(|record| !record.status().owns());
        let totals = of.totals();
        Self { records, totals }
    }

    pub(crate) fn write_lines(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n  {}", self.totals)?;
        self.records.iter().try_for_each(|record| {
            f.write_str("\n  ")?;
            record.describe(&"it", f)
        })
    }
}
