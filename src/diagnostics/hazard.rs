//! Ways in which the program could hang, though it has not.

use std::collections::HashSet;
use std::fmt;
use std::sync::Mutex;

use super::label::{Origin, Site};
use super::mutex::lock;
use super::record::Record;
use super::store::entry::Status;

/// The list stops growing here.
const MOST_HAZARDS: usize = 1024;

/// Each hazard, with the numbers of the holds that are evidence for it.
pub(super) static FOUND: Mutex<Vec<(Hazard, Vec<u64>)>> = Mutex::new(Vec::new());

/// Returns the hazards found so far, oldest first.
///
/// Blocking waits in async code are found always, and the other kinds only after
/// [`check_order`](super::order::check_order).
///
/// Each hazard is listed once, however often it recurs: the same calls on other locks from the
/// same lines are the same hazard. It stays listed when its locks are dropped. At most 1,024 are
/// kept.
///
/// # Examples
///
/// ```
/// use herdless::diagnostics::{check_order, hazards};
///
/// check_order();
/// let routes = herdless::RwLock::new(vec!["/"]);
/// routes.write_blocking().push("/health");
/// assert!(hazards().is_empty());
///
/// // This works today, and hangs on the day that a writer arrives between the two reads.
/// for route in routes.read_blocking().iter() {
///     println!("{route}, one of {}", routes.read_blocking().len());
/// }
/// assert_eq!(hazards().len(), 1);
/// ```
pub fn hazards() -> Vec<Hazard> {
    (lock(&FOUND).iter().map(|(hazard, _)| hazard.clone())).collect()
}

/// The calls that make a hazard what it is: each hold and the request under it. A writer that
/// comes in between is only one example of several.
fn own_calls(records: &[Record]) -> impl Iterator<Item = (Origin, Site, Status)> {
    let is_hold = |index: usize| records[index].status() == Status::Holding;
    (records.iter().enumerate())
        .filter(move |&(index, _)| index == 0 || is_hold(index) || is_hold(index - 1))
        .map(|(_, it)| (it.lock().origin, it.location(), it.status()))
}

fn has_room_for(found: &[(Hazard, Vec<u64>)], kind: HazardKind, records: &[Record]) -> bool {
    let (calls, count) = (
        HashSet::from_iter(own_calls(records)),
        own_calls(records).count(),
    );
    let is_same = |known: &Hazard| {
        (known.kind, own_calls(&known.records).count()) == (kind, count)
            && own_calls(&known.records).collect::<HashSet<_>>() == calls
    };
    found.len() < MOST_HAZARDS && !found.iter().any(|(known, _)| is_same(known))
}

/// Whether `report` would list this hazard.
#[cfg(feature = "tokio")]
pub(super) fn is_new(kind: HazardKind, records: &[Record]) -> bool {
    has_room_for(&lock(&FOUND), kind, records)
}

pub(super) fn report(kind: HazardKind, records: Vec<Record>, evidence: Vec<u64>) {
    let mut found = lock(&FOUND);
    if has_room_for(&found, kind, &records) {
        found.push((Hazard { kind, records }, evidence));
    }
}

/// Takes back the hazards that rest on a hold.
pub(super) fn withdraw(hold: u64) {
    lock(&FOUND).retain(|(_, evidence)| !evidence.contains(&hold));
}

/// What is wrong in a [`Hazard`].
///
/// # Examples
///
/// A test suite that blocks in async code on purpose can check for the rest:
///
/// ```
/// use herdless::diagnostics::{HazardKind, hazards};
///
/// assert!(hazards().iter().all(|hazard| hazard.kind() == HazardKind::BlockingInAsync));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HazardKind {
    /// Locks were taken in a ring of orders: `a` then `b` here, and `b` then `a` there, or a longer
    /// ring of the same kind.
    LockOrder,
    /// A lock was read under a read of the same lock. The second read would queue behind a writer
    /// that waits for the first.
    SecondRead,
    /// A thread blocked on a lock while tokio was polling a future on it.
    BlockingInAsync,
    /// A closure takes a lock, and its own lock is released by someone who holds that one. The
    /// releaser would run the closure, and wait for itself.
    BlockingInClosure,
}

/// Calls that did not hang this time, but can. It prints each on a line of its own.
///
/// # Examples
///
/// ```
/// for hazard in herdless::diagnostics::hazards() {
///     eprintln!("{hazard}");
/// }
/// ```
#[derive(Clone)]
pub struct Hazard {
    kind: HazardKind,
    records: Vec<Record>,
}

impl Hazard {
    /// Returns what is wrong.
    ///
    /// # Examples
    ///
    /// ```
    /// use herdless::diagnostics::{HazardKind, check_order, hazards};
    ///
    /// check_order();
    /// let (a, b) = (herdless::Mutex::new(()), herdless::Mutex::new(()));
    /// drop((a.lock_blocking(), b.lock_blocking()));
    /// drop((b.lock_blocking(), a.lock_blocking()));
    /// assert_eq!(hazards()[0].kind(), HazardKind::LockOrder);
    /// ```
    pub fn kind(&self) -> HazardKind {
        self.kind
    }

    /// Returns the calls, as the holds and waits that they would be in the hang.
    ///
    /// They are in the order of [`Deadlock::records`](crate::diagnostics::Deadlock::records), and
    /// their ages are zero. A blocking wait in async code has just one.
    ///
    /// # Examples
    ///
    /// ```
    /// for hazard in herdless::diagnostics::hazards() {
    ///     for record in hazard.records() {
    ///         eprintln!("{}: warning: {:?}", record.location(), hazard.kind());
    ///     }
    /// }
    /// ```
    pub fn records(&self) -> &[Record] {
        &self.records
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.kind {
            HazardKind::LockOrder => "locks taken in a ring of orders, which can deadlock",
            HazardKind::SecondRead => "a second read, which deadlocks if a writer comes in between",
            HazardKind::BlockingInAsync => "a blocking wait in async code, which stops its thread",
            HazardKind::BlockingInClosure => {
                "a closure that can wait for the releaser that runs it"
            }
        })?;
        for (record, next) in self.records.iter().zip(self.records.iter().cycle().skip(1)) {
            let verb = match record.status() {
                Status::Holding => "held",
                _ if self.kind == HazardKind::BlockingInClosure && next.is_closure => "released",
                _ => "asked for",
            };
            write!(f, "\n  {} {verb} {}: ", record.actor(), record.subject)?;
            record.describe_call(f)?;
        }
        Ok(())
    }
}

/// The same as `Display`, so that a failed assertion is readable.
impl fmt::Debug for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
