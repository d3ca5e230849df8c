//! One look at all locks, for what has not been reported before.

use std::collections::HashSet;
use std::mem;
use std::time::Duration;

use crate::diagnostics::clock::{Time, pauses};
use crate::diagnostics::deadlock::{Deadlock, deadlocks_older_than};
use crate::diagnostics::record::Record;
use crate::diagnostics::store::entry::Status;
use crate::diagnostics::store::read::RecordsCopy;
use crate::diagnostics::store::registry;

/// A lock's id and an entry's serial.
pub(super) type EntryId = (u64, u64);

/// A hold, wait or grant that is older than the threshold.
pub(super) struct Overdue {
    pub(super) id: EntryId,
    pub(super) record: Record,
    /// For a waiter, the lock's oldest holder.
    pub(super) holder: Option<Record>,
    /// No earlier scan has found it.
    pub(super) is_new: bool,
}

#[derive(Default)]
pub(super) struct Findings {
    /// By lock, and then in order of arrival.
    pub(super) overdue: Vec<Overdue>,
    /// Only the new ones.
    pub(super) deadlocks: Vec<Deadlock>,
}

/// Its sets keep only what the last scan saw, so they shrink again.
#[derive(Default)]
pub(super) struct Scanner {
    threshold: Duration,
    /// Each with the status that it was reported with.
    overdue: HashSet<(EntryId, Status)>,
    /// The entries of the cycles that were reported.
    deadlocked: HashSet<EntryId>,
}

impl Scanner {
    pub(super) fn new(threshold: Duration) -> Self {
        Self {
            threshold,
            ..Self::default()
        }
    }

    pub(super) fn scan(&mut self) -> Findings {
        let mut found = Findings::default();
        let Some(cutoff) = pauses::running_time_ago(self.threshold) else {
            return found;
        };
        let locks = registry::read_all(|it| it.has_arrival_by(cutoff).then(|| it.copy()));
        let has_old_entries = !locks.is_empty();
        let earlier = mem::take(&mut self.overdue);
        for lock in locks.into_iter().filter(|lock| lock.setup.is_watched) {
            self.find_overdue(&lock.sorted(), cutoff, &earlier, &mut found.overdue);
        }
        let earlier = mem::take(&mut self.deadlocked);
        if has_old_entries {
            found.deadlocks = deadlocks_older_than(self.threshold);
        }
        found.deadlocks.retain(|deadlock| {
            self.deadlocked.extend(&deadlock.entries);
            // As more waiters grow old, another cycle may come to stand for the same tangle.
            !deadlock.entries.iter().any(|entry| earlier.contains(entry))
        });
        found
    }

    fn find_overdue(
        &mut self,
        lock: &RecordsCopy,
        cutoff: Time,
        earlier: &HashSet<(EntryId, Status)>,
        found: &mut Vec<Overdue>,
    ) {
        let holders = lock.entries.iter().filter(|entry| entry.owns());
        let holder = holders.min_by_key(|entry| entry.acquired);
        let holder = holder.and_then(|entry| Record::new(lock, entry));
        for entry in &lock.entries {
            let id = (lock.subject.lock.id(), entry.serial);
            // A waiter that is woken and loses the race goes on with the same wait.
            if earlier.contains(&(id, Status::Waiting)) {
                self.overdue.insert((id, Status::Waiting));
            }
            if let Some(record) = Record::new(lock, entry).filter(|_| entry.since() <= cutoff) {
                self.overdue.insert((id, record.status()));
                found.push(Overdue {
                    id,
                    is_new: !earlier.contains(&(id, record.status())),
                    holder: holder.clone().filter(|_| !entry.owns()),
                    record,
                });
            }
        }
    }
}
