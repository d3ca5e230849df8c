//! Finding tasks and threads that wait for each other.
//!
//! `waits` turns the locks' records into a graph of who waits for whom, and `graph` finds its cycles.

mod graph;
mod waits;

use std::fmt;
use std::time::Instant;

use super::{Record, Status};
use crate::trace::hooks::ledgers;
use waits::Waits;

/// The cycles of tasks and threads that wait for each other, across all locks.
///
/// It follows each lock's policy, and finds locks taken in opposite orders, a write under one's
/// own read, a second read behind a queued writer, and a wait behind one's own unpolled grant. A
/// wait for a holder that is not itself stuck is no cycle, however long it lasts. Of cycles that
/// are tangled with each other, it returns one.
///
/// It never queues for a lock, and takes time in proportion to the locks and their waiters.
///
/// # A cycle is evidence, not proof
///
/// It assumes that a guard is still with the [`Actor`](super::Actor) that acquired it, and that an
/// actor which waits for a lock releases nothing meanwhile. So a cycle may dissolve if a guard has
/// moved, if a wait has a timeout, or if one actor drives several futures, as `join!` does. Look
/// again after a while: a real deadlock only grows older.
///
/// It does not see waits for anything but this crate's locks and semaphores. A semaphore's owned
/// permits are assumed to have been sent to other tasks, if their taker waits for more.
///
/// ```
/// # use futures::FutureExt;
/// let lock = herdless::RwLock::new(());
/// let read = lock.read_blocking();
/// let mut write = Box::pin(lock.write());
/// assert!((&mut write).now_or_never().is_none());
///
/// let found = herdless::diagnostics::deadlocks();
/// assert_eq!(found.len(), 1);
/// eprintln!("{}", found[0]);
/// ```
pub fn deadlocks() -> Vec<Deadlock> {
    deadlocks_at(Instant::now())
}

fn deadlocks_at(start: Instant) -> Vec<Deadlock> {
    let mut pages: Vec<_> = ledgers()
        .filter(|ledger| ledger.any(|entry| entry.status == Some(Status::Waiting)))
        .map(|ledger| ledger.page())
        .collect();
    pages.sort_unstable_by_key(|page| page.label.id());
    for page in &mut pages {
        // The locks are read one after another, and states from different moments could form a
        // cycle that never existed. What has not changed since the start was all true at once.
        (page.entries).retain(|entry| entry.status.is_some() && entry.changed <= start);
    }
    Waits::new(&pages).cycles().map(Deadlock::new).collect()
}

/// A cycle that [`deadlocks`] found. It prints each call in it on a line of its own.
///
/// ```
/// for deadlock in herdless::diagnostics::deadlocks() {
///     eprintln!("{deadlock}");
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Deadlock {
    records: Vec<Record>,
}

impl Deadlock {
    fn new(mut records: Vec<Record>) -> Self {
        let first_hold = (records.iter()).position(|record| record.status() != Status::Waiting);
        records.rotate_left(first_hold.unwrap_or(0));
        Self { records }
    }

    /// The holds and waits in the cycle. None can end before the next does, nor the last before
    /// the first: a hold is followed by a wait of its actor, and a wait by what keeps it out.
    ///
    /// ```
    /// for deadlock in herdless::diagnostics::deadlocks() {
    ///     let calls: Vec<_> = deadlock.records().iter().map(|record| record.location()).collect();
    /// }
    /// ```
    pub fn records(&self) -> &[Record] {
        &self.records
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "possible deadlock: each of these waits for the next, and the last for the first",
        )?;
        (self.records.iter()).try_for_each(|record| write!(f, "\n  {record}"))
    }
}

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests {
    use std::pin::pin;
    use std::time::Instant;

    use futures::FutureExt;

    use super::deadlocks_at;

    #[test]
    fn a_wait_that_began_during_the_scan_is_left_for_the_next() {
        let mutex = crate::Mutex::new(());
        let label = *mutex.snapshot().totals().lock();
        let is_found =
            |start| (deadlocks_at(start).iter()).any(|cycle| *cycle.records()[0].lock() == label);
        let _held = mutex.lock_blocking();
        let before_the_wait = Instant::now();
        while Instant::now() == before_the_wait {}
        let mut second = pin!(mutex.lock());
        assert!(second.as_mut().now_or_never().is_none());
        assert!(!is_found(before_the_wait));
        assert!(is_found(Instant::now()));
    }
}
