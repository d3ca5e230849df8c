//! One look at all locks, for what has not been reported before.

use std::collections::HashSet;
use std::mem;
use std::time::Duration;

use super::report::Report;
use crate::diagnostics::clock::Time;
use crate::diagnostics::deadlock::deadlocks_older_than;
use crate::diagnostics::record::Record;
use crate::diagnostics::store::entry::Status;
use crate::diagnostics::store::read::RecordsCopy;
use crate::diagnostics::store::registry;

/// A lock's id, an entry's serial, and the status that it was reported with.
type Overdue = (u64, u64, Status);

/// Its sets keep only what the last scan saw, so they shrink again.
#[derive(Default)]
pub(super) struct Scanner {
    threshold: Duration,
    overdue: HashSet<Overdue>,
    /// The entries of the cycles that were reported, by lock and serial.
    deadlocked: HashSet<(u64, u64)>,
}

impl Scanner {
    pub(super) fn new(threshold: Duration) -> Self {
        Self {
            threshold,
            ..Self::default()
        }
    }

    /// `report` runs with no mutex held, so it may use any lock.
    pub(super) fn scan(&mut self, mut report: impl FnMut(Report)) {
        let Some(cutoff) = Time::now().minus(self.threshold) else {
            return;
        };
        let earlier = mem::take(&mut self.overdue);
        for records in registry::locks(|records| records.has_arrival_by(cutoff)) {
            self.find_overdue(&records.copy(), &earlier, &mut report);
        }
        let earlier = mem::take(&mut self.deadlocked);
        if self.overdue.is_empty() {
            return;
        }
        for deadlock in deadlocks_older_than(self.threshold) {
            self.deadlocked.extend(&deadlock.entries);
            // As more waiters grow old, another cycle may come to stand for the same tangle.
            if !deadlock.entries.iter().any(|entry| earlier.contains(entry)) {
                report(Report::Deadlock(deadlock));
            }
        }
    }

    fn find_overdue(
        &mut self,
        lock: &RecordsCopy,
        earlier: &HashSet<Overdue>,
        report: &mut impl FnMut(Report),
    ) {
        let record_of = |entry| Record::new(lock.label, entry, lock.copied);
        let holders = lock.entries.iter().filter(|entry| entry.owns());
        let holder = holders
            .min_by_key(|entry| entry.acquired)
            .and_then(record_of);
        for entry in &lock.entries {
            let key = |status| (lock.label.id(), entry.serial, status);
            // A waiter that is woken and loses the race goes on with the same wait.
            if earlier.contains(&key(Status::Waiting)) {
                self.overdue.insert(key(Status::Waiting));
            }
            let Some(record) = record_of(entry) else {
                continue;
            };
            let key = key(record.status());
            if record.age() >= self.threshold && self.overdue.insert(key) && !earlier.contains(&key)
            {
                let holder = holder.clone().filter(|_| !entry.owns());
                report(Report::Overdue { record, holder });
            }
        }
    }
}
