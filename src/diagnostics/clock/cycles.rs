//! Estimates the time from the processor's time-stamp counter, between readings of the real clock.
//!
//! The system's clock waits for all earlier instructions, and costs a queued acquisition more than
//! all its bookkeeping. Crates that read the counter instead (`quanta`, `fastant`) first spin to
//! calibrate it, which would stall a lock's first user, and then trust it for good. Here each
//! thread goes back to the real clock after `TRUSTED_CYCLES`. So there is nothing to calibrate
//! up front, and a counter that jumps, drifts or differs between cores is wrong by at most that.
//!
//! With a steady counter, an estimate is never late, and is early by less than a microsecond.

use std::cell::Cell;

/// About a tenth of a millisecond.
const TRUSTED_CYCLES: u64 = 1 << 18;
/// A reading of the real clock that takes longer than this was interrupted.
const SLOWEST_READING: u64 = 1 << 10;
/// Over this many cycles, the two readings' uncertainty is a thousandth of the rate.
const SHORTEST_BASELINE: u64 = SLOWEST_READING << 11;

/// A reading of the real clock, with the counter just before it and just after.
#[derive(Clone, Copy)]
struct Reading {
    before: u64,
    nanos: u64,
    after: u64,
}

struct Estimator {
    latest: Cell<Option<Reading>>,
    /// Where the next measurement of the rate starts.
    baseline: Cell<Option<Reading>>,
    /// Nanoseconds for each cycle, times 2^32, or zero until it is known. It errs low.
    rate: Cell<u64>,
}

impl Estimator {
    const fn new() -> Self {
        Self {
            latest: Cell::new(None),
            baseline: Cell::new(None),
            rate: Cell::new(0),
        }
    }

    #[inline]
    fn nanos(&self, counter: impl Fn() -> u64, clock: impl FnOnce() -> u64) -> u64 {
        let before = counter();
        if let Some(latest) = self.latest.get() {
            let cycles = before.wrapping_sub(latest.after);
            if cycles < TRUSTED_CYCLES {
                return latest.nanos + ((cycles * self.rate.get()) >> 32);
            }
        }
        let (nanos, after) = (clock(), counter());
        self.learn(Reading {
            before,
            nanos,
            after,
        });
        nanos
    }

    #[cold]
    fn learn(&self, now: Reading) {
        self.latest.set(None);
        if now.after.wrapping_sub(now.before) > SLOWEST_READING {
            return;
        }
        let start = self.baseline.get().unwrap_or(now);
        let cycles = now.after.wrapping_sub(start.before);
        if cycles < SHORTEST_BASELINE {
            self.baseline.set(Some(start));
        } else {
            let rate =
                (u128::from(now.nanos.saturating_sub(start.nanos)) << 32) / u128::from(cycles);
            // A counter that seems to run outside 0.5 to 16 GHz has jumped or stopped.
            let is_plausible = (1 << 28..=1 << 33).contains(&rate);
            self.rate.set(if is_plausible { rate as u64 } else { 0 });
            self.baseline.set(Some(now));
        }
        self.latest.set((self.rate.get() != 0).then_some(now));
    }
}

/// What `clock` would return, give or take.
#[inline]
pub(crate) fn estimate(clock: impl FnOnce() -> u64) -> u64 {
    // It has no destructor, so it serves while the thread exits.
    thread_local!(static ESTIMATOR: Estimator = const { Estimator::new() });
    // SAFETY: every x86-64 processor has this instruction, and it touches no memory.
    let counter = || unsafe { std::arch::x86_64::_rdtsc() };
    ESTIMATOR.with(|estimator| estimator.nanos(counter, clock))
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::{Estimator, TRUSTED_CYCLES};

    const CALLS: u64 = 100_000;

    /// Asks for the time every microsecond, on a machine whose counter is `counter` of the true
    /// time and whose clock stalls now and then. Returns how early and how late the worst estimates
    /// were, and how often the clock was read.
    fn simulate(counter: impl Fn(u64) -> u64) -> (u64, u64, u64) {
        let (estimator, time, reads) = (Estimator::new(), Cell::new(0), Cell::new(0));
        let clock = || {
            reads.set(reads.get() + 1);
            time.replace(time.get() + if reads.get() % 7 == 0 { 50_000 } else { 30 })
        };
        let (mut early, mut late) = (0, 0);
        for _ in 0..CALLS {
            let truth = time.get();
            let estimate = estimator.nanos(|| counter(time.get()), clock);
            early = early.max(truth.saturating_sub(estimate));
            late = late.max(estimate.saturating_sub(truth));
            time.set(time.get() + 1_000);
        }
        (early, late, reads.get())
    }

    #[test]
    fn a_steady_counter_spares_most_readings_and_is_never_late() {
        for start in [0, u64::MAX - 50_000_000] {
            let (early, late, reads) = simulate(|nanos| start.wrapping_add(nanos * 5 / 2));
            assert!(
                early < 1_000 && late == 0 && reads < CALLS / 20,
                "{early} {late} {reads}"
            );
        }
    }

    #[test]
    fn a_counter_that_jumps_or_changes_speed_is_wrong_by_little() {
        let counters: [fn(u64) -> u64; 3] = [
            |nanos| nanos * 3 + nanos / 777_000 % 2 * 200_000,
            |nanos| nanos % 9_000_000 * 3,
            |nanos| nanos + nanos.saturating_sub(50_000_000) * 3,
        ];
        for counter in counters {
            let (early, late, _) = simulate(counter);
            assert!(early.max(late) <= 2 * TRUSTED_CYCLES, "{early} {late}");
        }
    }

    #[test]
    fn a_counter_that_never_moves_is_not_used() {
        assert_eq!(simulate(|_| 5), (0, 0, CALLS));
    }
}
