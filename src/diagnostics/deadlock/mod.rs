//! Finding tasks and threads that wait for each other.
//!
//! `wait_for` turns the locks' records into a graph of who waits for whom, and `graph` finds its
//! cycles.

mod graph;
mod wait_for;

use std::fmt;
use std::time::Duration;

use crate::diagnostics::clock::{Time, pauses};
use crate::diagnostics::record::Record;
use crate::diagnostics::store::entry::{Entry, Status};
use crate::diagnostics::store::read::RecordsCopy;
use crate::diagnostics::store::registry;
use crate::kind::Kind;
use wait_for::{OwnedPermits, WaitForGraph};

/// Returns the cycles of tasks and threads in which nothing has moved for `age`.
///
/// This is the one to call from a health check. A healthy program forms cycles all the time, for
/// instance when the futures of one `join!` take turns on a mutex, but each lasts only as long as
/// one hold. So choose an `age` well above your longest hold.
///
/// A cycle counts if each of its holds and waits has had its status for `age`, and none of its
/// semaphores has had permits added in that time. Polling a waiter again is no movement. While a
/// [`watchdog`](super::watchdog) runs, time in which the process was stopped does not count.
///
/// It finds the same kinds of cycle as [`deadlocks`], and also tasks that hold owned permits and
/// wait for more. It leaves out one task that took all of those at the very call where it now
/// waits, since that looks like a loop which spawns a task for each permit.
///
/// # Examples
///
/// ```
/// use std::time::Duration;
///
/// use herdless::diagnostics::deadlocks_older_than;
///
/// static CONFIG: herdless::RwLock<u32> = herdless::RwLock::new(0);
///
/// # #[tokio::main] async fn main() {
/// tokio::spawn(async {
///     let version = CONFIG.read().await;
///     *CONFIG.write().await = *version + 1;
/// });
///
/// let age = Duration::from_millis(20);
/// while deadlocks_older_than(age).is_empty() {
///     tokio::time::sleep(age).await;
/// }
/// eprintln!("{}", deadlocks_older_than(age)[0]);
/// # }
/// ```
pub fn deadlocks_older_than(age: Duration) -> Vec<Deadlock> {
    let Some(cutoff) = pauses::running_time_ago(age) else {
        return Vec::new();
    };
    let mut locks = unchanged_since(cutoff);
    locks.retain(|lock| lock.setup.origin.kind != Kind::Semaphore || lock.grown <= cutoff);
    cycles(&locks, OwnedPermits::Kept)
}

/// Returns the cycles of tasks and threads that wait for each other right now, across all locks.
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
/// moved, if a wait has a timeout, or if one actor drives several futures, as `join!` does.
/// [`deadlocks_older_than`] leaves those out: a real deadlock only grows older.
///
/// It does not see waits for anything but this crate's locks and semaphores. A semaphore's owned
/// permits are assumed to have been sent to other tasks, if their taker waits for more. The
/// exception is a task with just one, which waits at another call behind another's larger request.
///
/// # Examples
///
/// ```
/// use futures::FutureExt;
///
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
    cycles(&unchanged_since(Time::now()), OwnedPermits::SentAway)
}

/// The locks that have waiters, each with the entries that have not changed since `cutoff`.
///
/// The locks are read one after another, and states from different moments could form a cycle that
/// never existed. What has not changed since before the scan was all true at once.
fn unchanged_since(cutoff: Time) -> Vec<RecordsCopy> {
    // A change in the moment after the cutoff may be dated before it. All of those must have
    // happened by the time that the first lock is read.
    cutoff.wait_out_estimates();
    let locks = registry::read_all(|records| {
        (records.kind() != Kind::Condvar && records.has_waiters()).then(|| records.copy())
    });
    let mut locks: Vec<_> = locks.into_iter().map(RecordsCopy::sorted).collect();
    for lock in &mut locks {
        (lock.entries).retain(|entry| entry.status.is_some() && entry.changed <= cutoff);
    }
    locks
}

fn cycles(locks: &[RecordsCopy], owned: OwnedPermits) -> Vec<Deadlock> {
    (WaitForGraph::new(locks, owned).cycles().map(Deadlock::new)).collect()
}

/// A cycle that [`deadlocks`] or [`deadlocks_older_than`] found. It prints each call in it on a
/// line of its own.
///
/// # Examples
///
/// ```
/// for deadlock in herdless::diagnostics::deadlocks() {
///     eprintln!("{deadlock}");
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Deadlock {
    records: Vec<Record>,
    /// The lock's id and the entry's serial, for each record.
    pub(super) entries: Vec<(u64, u64)>,
}

impl Deadlock {
    fn new(mut cycle: Vec<(&RecordsCopy, &Entry)>) -> Self {
        let first_hold = (cycle.iter()).position(|(_, it)| it.status != Some(Status::Waiting));
        cycle.rotate_left(first_hold.unwrap_or(0));
        let records = (cycle.iter())
            .filter_map(|(lock, entry)| Record::new(lock, entry))
            .collect();
        let entries = (cycle.iter())
            .map(|(lock, entry)| (lock.subject.lock.id(), entry.serial))
            .collect();
        Self { records, entries }
    }

    /// Returns the holds and waits in the cycle. None can end before the next does, nor the last
    /// before the first: a hold is followed by a wait of its actor, and a wait by what keeps it out.
    ///
    /// # Examples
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

    use futures::FutureExt;

    use super::{OwnedPermits, Time, cycles, unchanged_since};

    #[test]
    fn a_wait_that_began_during_the_scan_is_left_for_the_next() {
        let mutex = crate::Mutex::new(());
        let label = *mutex.snapshot().totals().lock();
        let is_found = |start| {
            let found = cycles(&unchanged_since(start), OwnedPermits::SentAway);
            found
                .iter()
                .any(|cycle| *cycle.records()[0].lock() == label)
        };
        let _held = mutex.lock_blocking();
        let before_the_wait = Time::now();
        while Time::now().since(before_the_wait).as_millis() == 0 {}
        let mut second = pin!(mutex.lock());
        assert!(second.as_mut().now_or_never().is_none());
        assert!(!is_found(before_the_wait));
        assert!(is_found(Time::now()));
    }
}
