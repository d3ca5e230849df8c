//! The clock of all records.

#[cfg(all(target_arch = "x86_64", not(miri)))]
mod cycles;
pub(super) mod pauses;

use std::sync::OnceLock;
use std::time::Duration;

/// Nanoseconds since an arbitrary start. It is half the size of an `Instant`, cheaper to subtract,
/// and exists on every target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(u64);

impl Time {
    pub(crate) const START: Self = Self(0);

    #[cfg(test)]
    pub(crate) fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// The exact time, for reports.
    pub(crate) fn now() -> Self {
        Self(elapsed().as_nanos() as u64)
    }

    /// A cheaper reading, for records. It may be early by up to a microsecond.
    #[inline]
    pub(crate) fn estimate() -> Self {
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        return Self(cycles::estimate(|| Self::now().0));
        #[cfg(not(all(target_arch = "x86_64", not(miri))))]
        Self::now()
    }

    /// Returns once no estimate can be this time or earlier.
    pub(crate) fn wait_out_estimates(self) {
        if cfg!(target_arch = "x86_64") {
            self.wait_out(Self::now);
        }
    }

    /// A reading takes over a nanosecond, so that many of them are enough even if the clock stands
    /// still, as a simulator's does.
    fn wait_out(self, now: impl Fn() -> Self) {
        const NANOS: u64 = 1_000;
        (0..NANOS)
            .take_while(|_| now().nanos_since(self) <= NANOS)
            .for_each(|_| std::hint::spin_loop());
    }

    #[inline]
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }

    fn plus(self, time: Duration) -> Self {
        Self(self.0 + time.as_nanos() as u64)
    }

    /// Zero if `earlier` is in fact later.
    #[inline]
    pub(crate) fn nanos_since(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }

    pub(crate) fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.nanos_since(earlier))
    }

    /// The time `age` ago, unless that is before the clock's start.
    pub(crate) fn minus(self, age: Duration) -> Option<Self> {
        let age = u64::try_from(age.as_nanos()).ok()?;
        self.0.checked_sub(age).map(Self)
    }
}

pub(crate) fn duration(nanos: u128) -> Duration {
    const SECOND: u128 = 1_000_000_000;
    Duration::new((nanos / SECOND) as u64, (nanos % SECOND) as u32)
}

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
#[inline]
fn elapsed() -> Duration {
    use std::time::Instant;

    static START: OnceLock<Instant> = OnceLock::new();
    START.get_or_init(Instant::now).elapsed()
}

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
fn elapsed() -> Duration {
    HOST_CLOCK.get().map_or(Duration::ZERO, |now| now())
}

#[cfg(any(doc, all(target_family = "wasm", target_os = "unknown")))]
static HOST_CLOCK: OnceLock<fn() -> Duration> = OnceLock::new();

/// Gives diagnostics a clock on `wasm32-unknown-unknown`, where the standard library has none.
///
/// Without one, every age and time is zero. `now` returns the time since any fixed start. It must
/// never go back, and must not use this crate's locks. Call this before the first lock is used.
/// Only the first call has an effect.
///
/// # Examples
///
/// ```
/// # #[cfg(all(target_family = "wasm", target_os = "unknown"))] {
/// use std::time::Duration;
///
/// #[link(wasm_import_module = "host")]
/// unsafe extern "C" {
///     /// The host's `performance.now()`.
///     safe fn milliseconds() -> f64;
/// }
///
/// herdless::diagnostics::set_clock(|| Duration::from_secs_f64(milliseconds() / 1000.0));
/// # }
/// ```
#[cfg(any(doc, all(target_family = "wasm", target_os = "unknown")))]
pub fn set_clock(now: fn() -> Duration) {
    HOST_CLOCK.get_or_init(|| now);
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::Time;

    #[test]
    fn the_wait_for_estimates_ends_though_the_clock_stands_still() {
        let readings = Cell::new(0);
        Time(5).wait_out(|| {
            assert!(readings.replace(readings.get() + 1) < 10_000);
            Time(5)
        });
        assert_ne!(readings.get(), 0);
    }
}
