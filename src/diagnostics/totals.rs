//! Counts and times for a metrics exporter.

use std::fmt;
use std::time::Duration;

use super::Label;
use crate::trace::hooks::{LockRecords, Sums, ledgers};

/// The totals of every live lock that has been used, in order of first use.
///
/// A lock's totals go away with it. For those of one lock, use
/// [`Snapshot::totals`](crate::Snapshot::totals).
///
/// ```
/// for totals in herdless::diagnostics::totals() {
///     if let Some(name) = totals.lock().name() {
///         println!("lock_acquisitions_total{{lock={name:?}}} {}", totals.acquisitions());
///     }
/// }
/// ```
pub fn totals() -> Vec<Totals> {
    let mut all: Vec<_> = ledgers().map(|ledger| Totals::of(&ledger)).collect();
    all.sort_unstable_by_key(|totals| totals.lock.id());
    all
}

/// How one lock has been used since it was made. No figure ever falls.
///
/// A wait lasts from joining the queue to the grant, or to giving up. A hold lasts from the grant
/// to the release. Each is added when it ends.
///
/// ```
/// let mutex = herdless::Mutex::new(());
/// println!("{}", mutex.snapshot().totals());
/// ```
#[derive(Clone, Debug)]
pub struct Totals {
    lock: Label,
    sums: Sums,
}

/// Wraps an assertion about `totals` in the rest of its example.
macro_rules! example {
    ($assertion:literal) => {
        concat!(
            "```\nlet mutex = herdless::Mutex::new(());\ndrop(mutex.lock_blocking());\n",
            "let totals = mutex.snapshot().totals().clone();\n",
            $assertion,
            "\n```"
        )
    };
}

impl Totals {
    pub(crate) fn of(ledger: &LockRecords) -> Self {
        Self {
            lock: ledger.label,
            sums: ledger.sums(),
        }
    }

    /// The lock that they are about.
    ///
    #[doc = example!("assert_eq!(totals.lock().name(), None);")]
    pub fn lock(&self) -> &Label {
        &self.lock
    }

    /// How many requests were granted. Upgrades and duplicated read guards count too.
    ///
    #[doc = example!("assert_eq!(totals.acquisitions(), 1);")]
    pub fn acquisitions(&self) -> u64 {
        self.sums.acquisitions
    }

    /// How many of the acquisitions had to queue. A brief spin does not count.
    ///
    #[doc = example!("assert_eq!(totals.contended(), 0);")]
    pub fn contended(&self) -> u64 {
        self.sums.contended
    }

    /// The sum of all waits, those that were cancelled or timed out included.
    ///
    #[doc = example!("assert!(totals.total_wait().is_zero());")]
    pub fn total_wait(&self) -> Duration {
        self.sums.wait.total
    }

    /// The longest wait.
    ///
    #[doc = example!("assert!(totals.longest_wait().is_zero());")]
    pub fn longest_wait(&self) -> Duration {
        self.sums.wait.longest
    }

    /// The sum of all holds. Holds that overlap count in full.
    ///
    #[doc = example!("println!(\"held for {:?}\", totals.total_hold());")]
    pub fn total_hold(&self) -> Duration {
        self.sums.hold.total
    }

    /// The longest hold.
    ///
    #[doc = example!("assert_eq!(totals.longest_hold(), totals.total_hold());")]
    pub fn longest_hold(&self) -> Duration {
        self.sums.hold.longest
    }
}

/// The wording is for people, and may change.
impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lock, sums) = (self.lock, self.sums);
        write!(
            f,
            "{lock}: {} acquired, {} contended",
            sums.acquisitions, sums.contended
        )?;
        for (verb, times) in [("awaited", sums.wait), ("held", sums.hold)] {
            write!(
                f,
                "; {verb} {:.1?} (longest {:.1?})",
                times.total, times.longest
            )?;
        }
        Ok(())
    }
}
