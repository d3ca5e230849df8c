//! Spinning before a request queues, for as long as it has been earned.
//!
//! Spinning pays only while the holder is running on another core. Then it pays well: under a
//! policy that hands the lock over, one request that queues can start a convoy. Behind a holder
//! that is suspended, or shares the thread, it is pure loss. A lock cannot see which is the case,
//! so it goes by results:
//!
//! - Each spin that soon succeeds earns the lock credit, and one that fails takes all of it.
//! - On a lock without credit, as a new one is, a thread tries a short spin only now and then:
//!   ever more rarely while such tries fail.
//!
//! A spin in vain changes no order and no yield, so what a thread has learnt may outlive a lock.

use std::cell::Cell;
use std::ops::ControlFlow::{self, Break};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::readers::ReadScore;
use crate::sys::{self, MODEL};

/// The limit of a spin without credit. One that succeeds within it earns credit.
const SHORT: Duration = Duration::from_micros(10);
/// How much longer a request spins for each point of credit.
const PER_CREDIT: Duration = Duration::from_micros(1);
/// The most requests that a thread lets queue at once between two tries.
const MAX_SKIPS: u32 = 2047;

/// The time between two looks at the lock starts here, and grows up to `LONG_GAP`.
const SHORT_GAP: Duration = Duration::from_nanos(50);
/// A thread that meets contention again this soon does little but lock. It starts with the long
/// gap, which lets the other core keep the cache line for many operations.
const TIGHT_LOOP: Duration = Duration::from_nanos(500);
/// Each read since then adds this much to that time, up to a number of them.
const TIGHT_READ: Duration = Duration::from_nanos(100);
const MAX_TIGHT_READS: u32 = 100;
const LONG_GAP: Duration = Duration::from_micros(4);

/// What a thread has learnt from its spins.
struct History {
    /// Requests that may not spin without credit, before one may.
    skips_left: Cell<u32>,
    /// What that was last set to, halved for each success since.
    skips: Cell<u32>,
    /// When a spin last succeeded, and the thread's count of reads then.
    last_success: Cell<Option<(Instant, u32)>>,
}

impl History {
    fn is_in_tight_loop(&self, now: Instant) -> bool {
        self.last_success.get().is_some_and(|(then, reads_then)| {
            let reads = ReadScore::reads_on_this_thread().wrapping_sub(reads_then);
            now - then < TIGHT_LOOP + TIGHT_READ * reads.min(MAX_TIGHT_READS)
        })
    }
}

std::thread_local! {
    static HISTORY: History = const {
        History { skips_left: Cell::new(0), skips: Cell::new(0), last_success: Cell::new(None) }
    };
}

/// A lock's credit. Updates may race and get lost.
pub(super) struct AdaptiveSpin(AtomicU8);

impl AdaptiveSpin {
    pub(super) const fn new() -> Self {
        Self(AtomicU8::new(0))
    }

    /// Repeats `attempt` until time is up or it breaks: with a result, or with `None` if spinning
    /// is hopeless. Only a lock that `hands_off` has a convoy to fear, and spins long.
    #[inline]
    pub(super) fn spin<R>(
        &self,
        hands_off: bool,
        mut attempt: impl FnMut() -> ControlFlow<Option<R>>,
    ) -> Option<R> {
        if let Break(result) = attempt() {
            return result;
        }
        if MODEL {
            return attempt().break_value()?;
        }
        let credit = self.0.load(Relaxed);
        if credit == 0 && HISTORY.with(|history| sys::count_down(&history.skips_left)) {
            return None;
        }
        let start = sys::now()?;
        let is_tight = HISTORY.with(|history| history.is_in_tight_loop(start));
        let mut gap = if is_tight { LONG_GAP } else { SHORT_GAP };
        let extra = if hands_off {
            PER_CREDIT * credit.into()
        } else {
            Duration::ZERO
        };
        let (mut now, limit) = (start, SHORT + extra);
        while now - start < limit {
            let next_look = now + gap;
            while now < next_look {
                sys::pause(1);
                now = Instant::now();
            }
            if let Break(result) = attempt() {
                if result.is_some() {
                    self.succeeded(now, now - start);
                }
                return result;
            }
            // The wait that is still to come is likely in proportion to the one so far.
            gap = gap.max((now - start) / 4).min(LONG_GAP);
        }
        self.failed();
        None
    }

    fn succeeded(&self, now: Instant, spent: Duration) {
        let old = self.0.load(Relaxed);
        let new = match spent.checked_sub(SHORT) {
            None => old.saturating_add(8),
            // A lock whose holders always take long is not worth a core.
            Some(_) => old - old.div_ceil(8),
        };
        if new != old {
            self.0.store(new, Relaxed);
        }
        HISTORY.with(|history| {
            history.skips.set(history.skips.get() / 2);
            history.skips_left.set(0);
            history
                .last_success
                .set(Some((now, ReadScore::reads_on_this_thread())));
        });
    }

    fn failed(&self) {
        self.0.store(0, Relaxed);
        HISTORY.with(|history| {
            let skips = (history.skips.get() * 4 + 3).min(MAX_SKIPS);
            history.skips.set(skips);
            history.skips_left.set(skips);
        });
    }
}

#[cfg(all(test, not(any(herdless_loom, herdless_shuttle))))]
mod tests {
    use std::ops::ControlFlow::Continue;

    use super::*;

    /// Whether a request spins at all behind a holder that never leaves.
    fn spins_in_vain(spin: &AdaptiveSpin) -> bool {
        let mut attempts = 0;
        spin.spin::<()>(true, || {
            attempts += 1;
            Continue(())
        });
        attempts > 1
    }

    #[test]
    fn a_thread_tries_new_locks_ever_more_rarely_while_that_fails() {
        let spun = (0..5_000).filter(|_| spins_in_vain(&AdaptiveSpin::new()));
        assert_eq!(Vec::from_iter(spun), [0, 4, 20, 84, 340, 1_364, 3_412]);
    }

    #[test]
    fn credit_lets_a_request_spin_whatever_its_thread_has_learnt_until_a_spin_fails() {
        let spin = AdaptiveSpin::new();
        spin.succeeded(Instant::now(), Duration::ZERO);
        AdaptiveSpin::new().failed();
        assert_eq!([(); 2].map(|()| spins_in_vain(&spin)), [true, false]);
    }

    #[test]
    fn only_spins_that_succeed_soon_earn_credit() {
        let spin = AdaptiveSpin::new();
        (0..100).for_each(|_| spin.succeeded(Instant::now(), SHORT / 2));
        assert_eq!(spin.0.load(Relaxed), u8::MAX);
        (0..100).for_each(|_| spin.succeeded(Instant::now(), SHORT * 2));
        assert_eq!(spin.0.load(Relaxed), 0);
    }
}
