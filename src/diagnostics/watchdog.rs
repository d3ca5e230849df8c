//! A thread that reports what has gone on for too long.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tracing::subscriber::NoSubscriber;
use tracing::{dispatcher, field};

use super::{Record, Status};
use crate::trace::hooks::{RecordsCopy, ledgers};

const SHORTEST_PERIOD: Duration = Duration::from_millis(1);
const LONGEST_PERIOD: Duration = Duration::from_secs(1);

/// Starts a thread that reports each hold, wait and unpolled grant older than `threshold`, once,
/// while it is still going on.
///
/// A report is a `tracing` event at level `WARN` with the target `herdless`. Its message is the
/// [`Record`], and its fields are `lock`, `status`, `access`, `location`, `actor` and `age`. That
/// of a waiter also has `holder`: the record of the lock's oldest holder. Events go to the
/// subscriber that is the caller's default now or, if there is none, to the global one.
///
/// The thread looks at all locks every quarter of `threshold`, but at most every millisecond and
/// at least every second. It runs until [`Watchdog::stop`], or until the subscriber panics.
/// Dropping the handle does not stop it.
///
/// # Panics
///
/// If the system cannot start a thread.
///
/// ```
/// herdless::diagnostics::watchdog(std::time::Duration::from_secs(5));
/// ```
pub fn watchdog(threshold: Duration) -> Watchdog {
    let period = (threshold / 4).clamp(SHORTEST_PERIOD, LONGEST_PERIOD);
    let subscriber =
        dispatcher::get_default(|now| (!now.is::<NoSubscriber>()).then(|| now.clone()));
    let stopped = Arc::new(AtomicBool::new(false));
    let thread = thread::Builder::new().name("herdless-watchdog".into());
    let thread = thread.spawn({
        let stopped = stopped.clone();
        move || {
            let _default = subscriber.as_ref().map(dispatcher::set_default);
            let mut patrol = Patrol::new(threshold);
            // Parking orders this load after the store in `stop`.
            while !stopped.load(Relaxed) {
                patrol.round(report);
                thread::park_timeout(period);
            }
        }
    });
    let thread = thread.expect("cannot start the watchdog's thread");
    Watchdog { stopped, thread }
}

/// The handle of a running [`watchdog`].
///
/// ```
/// use herdless::diagnostics::{Watchdog, watchdog};
///
/// let handle: Watchdog = watchdog(std::time::Duration::from_secs(5));
/// ```
#[derive(Debug)]
pub struct Watchdog {
    stopped: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Watchdog {
    /// Stops the watchdog, and blocks until its thread has ended.
    ///
    /// ```
    /// herdless::diagnostics::watchdog(std::time::Duration::from_secs(5)).stop();
    /// ```
    pub fn stop(self) {
        self.stopped.store(true, Relaxed);
        self.thread.thread().unpark();
        // Only the subscriber can have panicked, and the panic hook has said so.
        drop(self.thread.join());
    }
}

fn report(record: &Record, holder: Option<&Record>) {
    tracing::warn!(
        target: "herdless",
        lock = %record.lock(),
        status = ?record.status(),
        access = %record.access(),
        location = %record.location(),
        actor = %record.actor(),
        age = ?record.age(),
        holder = holder.map(field::display),
        "{record}"
    );
}

/// Finds the overdue records that it has not found before.
struct Patrol {
    threshold: Duration,
    /// By lock and serial. It keeps only what the last round saw, so it shrinks again.
    reported: HashSet<(u64, u64, Status)>,
}

impl Patrol {
    fn new(threshold: Duration) -> Self {
        Self {
            threshold,
            reported: HashSet::new(),
        }
    }

    /// `report` runs with no mutex held, so it may use any lock.
    fn round(&mut self, mut report: impl FnMut(&Record, Option<&Record>)) {
        let earlier = std::mem::take(&mut self.reported);
        let (now, threshold) = (Instant::now(), self.threshold);
        for ledger in ledgers() {
            if ledger.any(|entry| now.saturating_duration_since(entry.began) >= threshold) {
                self.inspect(&ledger.page(), &earlier, &mut report);
            }
        }
    }

    fn inspect(
        &mut self,
        page: &RecordsCopy,
        earlier: &HashSet<(u64, u64, Status)>,
        report: &mut impl FnMut(&Record, Option<&Record>),
    ) {
        let holders = page.entries.iter().filter(|entry| entry.owns());
        let holder = holders.min_by_key(|entry| entry.began);
        let holder = holder.and_then(|entry| Record::new(page, entry));
        for entry in &page.entries {
            let key = |status| (page.label.id(), entry.serial, status);
            // A waiter that is woken and loses the race goes on with the same wait.
            if earlier.contains(&key(Status::Waiting)) {
                self.reported.insert(key(Status::Waiting));
            }
            let Some(record) = Record::new(page, entry) else {
                continue;
            };
            let key = key(record.status());
            if record.age() >= self.threshold
                && self.reported.insert(key)
                && !earlier.contains(&key)
            {
                report(&record, holder.as_ref().filter(|_| !entry.owns()));
            }
        }
    }
}
