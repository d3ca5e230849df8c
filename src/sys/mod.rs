//! What the crate needs from the platform, or from a model checker standing in for it.

pub(crate) mod barrier;
#[cfg(not(any(herdless_loom, herdless_shuttle)))]
pub(crate) mod immortal;
pub(crate) mod park;
pub(crate) mod runtime;

#[cfg(not(target_has_atomic = "64"))]
compile_error!("herdless needs a target with 64-bit atomics");

#[cfg_attr(all(test, any(herdless_loom, herdless_shuttle)), path = "model.rs")]
#[cfg_attr(not(all(test, any(herdless_loom, herdless_shuttle))), path = "real.rs")]
mod platform;

pub(crate) use platform::*;

/// Whether the target can have a second thread. Without one, nothing may block.
pub(crate) const HAS_THREADS: bool = !cfg!(all(
    target_family = "wasm",
    target_os = "unknown",
    not(target_feature = "atomics")
));

/// Whether `Instant::now` works.
pub(crate) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Takes an inner lock. No foreign code runs under one, so poisoning means nothing.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
