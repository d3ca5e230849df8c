//! What the models may ask about a lock, to be sure that they test the mode they name.

use super::RwCore;
use super::state::{BIASED_READERS, READ_BIAS, UNFENCED, VACANT};
use crate::sys::atomic::Ordering::Relaxed;

/// Whether and how readers enter through slots or leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bias {
    /// There are no biased readers.
    Off,
    /// There may be biased readers, but no new ones.
    Revoked,
    Fenced,
    FenceFree,
}

impl RwCore {
    pub(crate) fn bias(&self) -> Bias {
        match self.state.load(Relaxed) {
            state if state & BIASED_READERS == 0 => Bias::Off,
            state if state & READ_BIAS == 0 => Bias::Revoked,
            state if state & UNFENCED != 0 => Bias::FenceFree,
            _ => Bias::Fenced,
        }
    }

    #[cfg(herdless_loom)]
    pub(crate) fn biased_readers(&self) -> usize {
        match self.bias() {
            Bias::Off => 0,
            _ => self.indicator.readers(),
        }
    }

    /// Whether a thread has ended an unfenced bias, and has yet to finish the heavy barrier.
    pub(crate) fn awaits_barrier(&self) -> bool {
        self.state.load(Relaxed) & (READ_BIAS | UNFENCED) == UNFENCED
    }

    /// Whether the lock is held for closures that nobody runs.
    pub(crate) fn is_vacant(&self) -> bool {
        self.state.load(Relaxed) & VACANT != 0
    }

    /// Whether the lock is reserved for a thread that has been passed for too long.
    #[cfg(herdless_loom)]
    pub(crate) fn has_overdue_thread(&self) -> bool {
        self.state.load(Relaxed) & super::state::THREAD_OVERDUE != 0
    }

    /// Has every handoff wake one more waiter, as in a convoy.
    pub(crate) fn start_convoy(&self) {
        self.convoy.force();
    }

    /// Whether the state has no holder and no flag, so that a write takes the fast path, and no
    /// race is thought to be on.
    pub(crate) fn is_blank(&self) -> bool {
        self.state.load(Relaxed) == 0 && self.retrying.load(Relaxed) == 0
    }
}
