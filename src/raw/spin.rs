//! Spinning before a request queues, while that pays.
//!
//! It pays only while the holder is running on another core. Then it pays well: under a policy
//! that hands the lock over, one request that queues can start a convoy. Behind a holder that is
//! suspended, or shares the thread, it is pure loss. A lock cannot see which is the case, so it
//! goes by results:
//!
//! - Each spin that soon succeeds earns the lock credit for a longer one. One that fails takes all
//!   of it.
//! - On a lock without credit, as a new one is, a thread tries a short spin only now and then:
//!   ever more rarely while such tries fail.
//!
//! Spins are counted in pause instructions, so they end even if the clock stands still. A spin in
//! vain changes no order and no yield, so what a thread has learnt may outlive a lock.

use std::cell::Cell;
use std::ops::ControlFlow::{self, Break};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::sys::{self, MODEL};

/// The pauses of a spin without credit. One that succeeds within them earns a point.
const SHORT: u32 = 160;
/// The most requests that a thread lets queue at once between two tries.
const MAX_SKIPS: u32 = 2047;

/// How many requests without credit a thread lets queue at once.
#[derive(Clone, Copy)]
struct Skips {
    left: u32,
    /// What `left` was last set to, halved for each success since.
    period: u32,
}

std::thread_local!(static SKIPS: Cell<Skips> = const { Cell::new(Skips { left: 0, period: 0 }) });

/// How many pauses a spin may take. It stays short on a lock whose holders await every so often,
/// and outlasts an interrupt on one where they never do.
fn limit(credit: u8) -> u32 {
    SHORT + u32::from(credit).pow(2) / 8
}

/// A lock's credit. Updates may race and get lost.
pub(super) struct AdaptiveSpin(AtomicU8);

impl AdaptiveSpin {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    /// Repeats `attempt` until the spin is over or it breaks: with a result, or with `None` if
    /// spinning is hopeless.
    #[inline]
    pub(super) fn spin<R>(&self, mut attempt: impl FnMut() -> ControlFlow<Option<R>>) -> Option<R> {
        if let Break(result) = attempt() {
            return result;
        }
        if MODEL {
            return attempt().break_value()?;
        }
        let (credit, Skips { left, period }) = (self.0.load(Relaxed), SKIPS.get());
        if credit == 0 && left != 0 {
            SKIPS.set(Skips {
                left: left - 1,
                period,
            });
            return None;
        }
        let mut spent = 0;
        while spent < limit(credit) {
            // Back off: each look takes the cache line from the holder.
            let gap = 2 + spent / 4;
            sys::pause(gap);
            spent += gap;
            match attempt() {
                Break(Some(result)) => {
                    self.succeeded(credit, spent);
                    return Some(result);
                }
                Break(None) => return None,
                ControlFlow::Continue(()) => {}
            }
        }
        self.0.store(0, Relaxed);
        let period = (period * 4 + 3).min(MAX_SKIPS);
        SKIPS.set(Skips {
            left: period,
            period,
        });
        None
    }

    fn succeeded(&self, credit: u8, spent: u32) {
        let new = match spent <= SHORT {
            true => credit.saturating_add(1),
            // A lock whose holders always take long is not worth a core.
            false => credit - credit.div_ceil(8),
        };
        if new != credit {
            self.0.store(new, Relaxed);
        }
        SKIPS.set(Skips {
            left: 0,
            period: SKIPS.get().period / 2,
        });
    }
}

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests {
    use std::ops::ControlFlow::Continue;

    use super::*;

    /// How often a request looks at a lock that it gets at look number `free_at`.
    fn looks(spin: &AdaptiveSpin, free_at: u32) -> u32 {
        let mut looks = 0;
        spin.spin(|| {
            looks += 1;
            if looks == free_at {
                Break(Some(()))
            } else {
                Continue(())
            }
        });
        looks
    }

    #[test]
    fn a_thread_tries_new_locks_ever_more_rarely_while_that_fails() {
        let spun = (0..5_000).filter(|_| looks(&AdaptiveSpin::new(), u32::MAX) > 1);
        assert_eq!(Vec::from_iter(spun), [0, 4, 20, 84, 340, 1_364, 3_412]);
    }

    #[test]
    fn credit_lets_a_request_spin_whatever_its_thread_has_learnt_until_a_spin_fails() {
        let spin = AdaptiveSpin::new();
        looks(&spin, 2);
        looks(&AdaptiveSpin::new(), u32::MAX);
        assert_eq!([(); 2].map(|()| looks(&spin, u32::MAX) > 1), [true, false]);
    }

    #[test]
    fn only_spins_that_succeed_soon_earn_credit() {
        let spin = AdaptiveSpin::new();
        (0..300).for_each(|_| spin.succeeded(spin.0.load(Relaxed), SHORT));
        assert_eq!(spin.0.load(Relaxed), u8::MAX);
        (0..100).for_each(|_| spin.succeeded(spin.0.load(Relaxed), SHORT + 1));
        assert_eq!(spin.0.load(Relaxed), 0);
    }
}
