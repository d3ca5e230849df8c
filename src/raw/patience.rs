//! Spinning before a request queues, for as long as it has lately paid.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::sys::{self, MODEL};

/// Pause instructions before each try. Long gaps let the holder's core keep the cache line for
/// many operations, which is worth more than noticing a release early.
const PAUSES: &[u32] = if MODEL {
    &[0]
} else {
    &[8, 32, 32, 64, 64, 64, 64, 64]
};
/// After this many spins in vain, requests stop spinning.
const GIVE_UP: u8 = 2;
/// Then one request in this many tries again, in case the holders have changed their ways.
const PROBE_PERIOD: u8 = 128;

/// Counts the requests that have queued since a spin last paid. Updates may race and get lost.
pub(super) struct Patience(AtomicU8);

impl Patience {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    /// Repeats `attempt` until it breaks: with a result, or with `None` if spinning is hopeless.
    #[inline]
    pub(super) fn spin<R>(&self, mut attempt: impl FnMut() -> ControlFlow<Option<R>>) -> Option<R> {
        if let ControlFlow::Break(result) = attempt() {
            return result;
        }
        let misses = self.0.load(Relaxed);
        if misses < GIVE_UP {
            for &pauses in PAUSES {
                sys::pause(pauses);
                if let ControlFlow::Break(result) = attempt() {
                    if misses != 0 && result.is_some() {
                        self.0.store(0, Relaxed);
                    }
                    return result;
                }
            }
        }
        let probe_next = misses >= PROBE_PERIOD;
        (self.0).store(if probe_next { GIVE_UP - 1 } else { misses + 1 }, Relaxed);
        None
    }
}
