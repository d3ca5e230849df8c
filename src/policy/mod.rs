//! The fairness policies: pure functions from a [`View`] of a lock to whom it serves.

mod barging;
mod fair;
mod phase_fair;
mod reader_preferring;
mod view;
mod writer_preferring;

use std::time::Duration;

pub(crate) use view::{Next, Ticket, View};

/// The order in which a lock admits readers and writers.
///
/// Under every policy but [`Barging`](Self::Barging) a release hands the lock over: the waiter
/// owns it from that moment, whether or not it has been polled.
///
/// A policy prints as, and parses from, its name in lower case with hyphens.
///
/// ```
/// use herdless::{Policy, RwLock};
///
/// let policy: Policy = "phase-fair".parse()?;
/// let lock = RwLock::with_policy(0, policy);
/// assert_eq!(lock.snapshot().policy(), Policy::PhaseFair);
/// # Ok::<(), herdless::ParseOptionError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Policy {
    /// First come, first served, with neighbouring readers admitted together. This is tokio's
    /// order. Nobody starves.
    #[default]
    Fair,
    /// Waiting writers go before all readers. Readers can starve.
    WriterPreferring,
    /// Readers enter whenever no writer holds, so nested reads never deadlock. Writers can starve.
    ReaderPreferring,
    /// One writer and all waiting readers take turns. Nobody starves.
    PhaseFair,
    /// A release frees the lock and wakes the oldest waiters to compete with newcomers. The
    /// fastest policy under contention. A waiter that has lost 8 times is handed the lock, and so
    /// is a blocked thread that has been passed for about a millisecond.
    Barging,
}

/// What a policy decides.
pub(crate) struct Rules {
    /// Whether a new reader enters.
    pub(crate) admits_reader: fn(&View) -> bool,
    /// Which waiters are served now, given that no writer holds.
    pub(crate) next: fn(&View) -> Next,
    /// Whether the oldest writer, which upgradable readers have passed so often, keeps out those
    /// that arrived after it.
    pub(crate) stops_upgradables: fn(passes: u8) -> bool,
    /// Whether a waiter that is served gets the lock, rather than a chance to compete for it.
    /// `upgradable_is_blocked` says that an upgradable reader waits for another to leave.
    pub(crate) hands_off: fn(losses: u8, upgradable_is_blocked: bool) -> bool,
    /// How long newcomers may pass a blocked thread. Without it, they pass no waiter.
    pub(crate) barging: Option<Duration>,
}

impl Policy {
    #[inline]
    pub(crate) fn rules(self) -> &'static Rules {
        match self {
            Self::Fair => &fair::RULES,
            Self::WriterPreferring => &writer_preferring::RULES,
            Self::ReaderPreferring => &reader_preferring::RULES,
            Self::PhaseFair => &phase_fair::RULES,
            Self::Barging => &barging::RULES,
        }
    }

    /// Whether a request's place is fixed by its arrival.
    #[inline]
    pub(crate) fn keeps_order(self) -> bool {
        self.rules().barging.is_none()
    }
}
