//! Spinning before a request queues, for as long as it has lately paid.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::sys::{self, MODEL};

/// Pause instructions before each try. Long gaps let the holder's core keep the cache line for
/// many operations, which is worth more than noticing a release early.
const PAUSES: &[u32] = if MODEL { &[0] } else { &[128, 256, 256, 256] };
/// With some doubt a request pauses only once, and with more than this not at all.
const PROBING: u8 = 2;

/// How much the last spins give reason to doubt the next. Updates may race and get lost.
pub(super) struct AdaptiveSpin(AtomicU8);

impl AdaptiveSpin {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    /// Repeats `attempt` until it breaks: with a result, or with `None` if spinning is hopeless.
    #[inline]
    pub(super) fn spin<R>(&self, mut attempt: impl FnMut() -> ControlFlow<Option<R>>) -> Option<R> {
        if let ControlFlow::Break(result) = attempt() {
            return result;
        }
        let doubt = self.0.load(Relaxed);
        let (pauses, doubt_after_miss) = match doubt {
            0 => (PAUSES, 1),
            1..PROBING => (&PAUSES[..1], doubt + 1),
            PROBING => (&PAUSES[..1], u8::MAX),
            // Doubt fades with each request, in case the holders have changed their ways.
            _ => (&PAUSES[..0], doubt - 1),
        };
        for &count in pauses {
            sys::pause(count);
            if let ControlFlow::Break(result) = attempt() {
                if doubt != 0 && result.is_some() {
                    self.0.store(doubt - 1, Relaxed);
                }
                return result;
            }
        }
        self.0.store(doubt_after_miss, Relaxed);
        None
    }
}

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests {
    use super::*;

    /// How many tries a request makes, if the one after `failures` would succeed.
    fn tries(patience: &AdaptiveSpin, failures: usize) -> usize {
        let mut tries = 0;
        patience.spin(|| {
            tries += 1;
            match tries > failures {
                true => ControlFlow::Break(Some(())),
                false => ControlFlow::Continue(()),
            }
        });
        tries
    }

    #[test]
    fn spinning_stops_while_it_does_not_pay_and_resumes_when_it_does() {
        let patience = AdaptiveSpin::new();
        let in_vain = || tries(&patience, usize::MAX);
        assert_eq!([(); 4].map(|()| in_vain()), [1 + PAUSES.len(), 2, 2, 1]);
        let skipped = std::iter::repeat_with(|| tries(&patience, 1)).take(1_000);
        assert_eq!(skipped.take_while(|&tries| tries == 1).count(), 252);
        assert_eq!(tries(&patience, 1), 2);
        assert_eq!(in_vain(), 1 + PAUSES.len());
    }

    #[test]
    fn spinning_goes_on_for_as_long_as_it_pays() {
        let patience = AdaptiveSpin::new();
        for _ in 0..3 {
            assert_eq!(tries(&patience, PAUSES.len()), 1 + PAUSES.len());
        }
    }
}
