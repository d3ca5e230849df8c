//! The standard library as the platform.

use std::time::{Duration, Instant};

pub(crate) use std::cell::Cell;
#[cfg(any(test, not(target_os = "linux")))]
pub(crate) use std::sync::Condvar;
pub(crate) use std::sync::atomic;
pub(crate) use std::sync::{Mutex, MutexGuard};
pub(crate) use std::thread::yield_now;

/// Whether a model checker runs the code. Thresholds and spins shrink when one does.
pub(crate) const MODEL: bool = false;

/// Passes a `const fn` through. Model checkers drop the `const`.
macro_rules! const_fn {
    ($($function:tt)*) => { $($function)* };
}

/// Declares a thread-local with a constant initial value.
macro_rules! per_thread {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
        std::thread_local!($(#[$doc])* static $name: $type = const { $value });
    };
}

/// Declares a process-wide value as a function that returns it.
macro_rules! per_process {
    ($(#[$doc:meta])* fn $name:ident() -> $type:ty = $value:expr;) => {
        $(#[$doc])*
        #[inline]
        fn $name() -> &'static $type {
            static VALUE: $type = $value;
            &VALUE
        }
    };
}

/// Builds an array of `$length` separately made values.
#[cfg(any(test, not(target_os = "linux")))]
macro_rules! array {
    ($value:expr; $length:expr) => {
        [const { $value }; $length]
    };
}

#[cfg(any(test, not(target_os = "linux")))]
pub(crate) use array;
pub(crate) use {const_fn, per_process, per_thread};

/// Idles the core for `count` pause instructions.
#[inline]
pub(crate) fn pause(count: u32) {
    for _ in 0..count {
        std::hint::spin_loop();
    }
}

/// The time, where the target has a clock.
#[inline]
pub(crate) fn now() -> Option<Instant> {
    super::HAS_CLOCK.then(Instant::now)
}

/// How long a thread may still sleep, or `None` once `deadline` has passed.
pub(crate) fn time_until(deadline: Instant) -> Option<Duration> {
    (deadline.checked_duration_since(Instant::now())).filter(|left| !left.is_zero())
}
