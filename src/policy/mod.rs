//! The fairness policies: pure functions from a [`View`] of a lock to whom it serves.

mod barging;
mod fair;
mod phase_fair;
mod reader_preferring;
mod view;
mod writer_preferring;

pub(crate) use barging::MAX_TIME_PASSED;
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

impl Policy {
    /// Whether a new reader enters.
    pub(crate) fn admits_reader(self, view: &View) -> bool {
        match self {
            Self::Fair => fair::admits_reader(view),
            Self::WriterPreferring => writer_preferring::admits_reader(view),
            Self::ReaderPreferring => reader_preferring::admits_reader(view),
            Self::PhaseFair => phase_fair::admits_reader(view),
            Self::Barging => barging::admits_reader(view),
        }
    }

    /// Which waiters are served now.
    #[inline(always)]
    pub(crate) fn next(self, view: &View) -> Next {
        if view.writer_holds {
            return Next::Nobody;
        }
        match self {
            Self::Fair => fair::next(view),
            Self::WriterPreferring => writer_preferring::next(view),
            Self::ReaderPreferring => reader_preferring::next(view),
            Self::PhaseFair => phase_fair::next(view),
            Self::Barging => barging::next(view),
        }
    }

    /// Whether a waiter that is served gets the lock, rather than a chance to compete for it.
    /// `upgradable_is_blocked` says that an upgradable reader waits for another to leave.
    pub(crate) fn hands_off(self, losses: u8, upgradable_is_blocked: bool) -> bool {
        self.keeps_order() || barging::hands_off(losses, upgradable_is_blocked)
    }

    /// Whether the oldest writer keeps out the upgradable readers that arrived after it.
    pub(crate) fn stops_later_upgradables(self, writer_losses: u8) -> bool {
        self == Self::PhaseFair && writer_losses >= phase_fair::MAX_UPGRADABLES_AHEAD
    }

    /// Whether a request's place is fixed by its arrival.
    #[inline]
    pub(crate) fn keeps_order(self) -> bool {
        self != Self::Barging
    }
}
