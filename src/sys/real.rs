//! The standard library as the platform.

use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};
use std::time::Instant;

pub(crate) use std::cell::Cell;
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
macro_rules! array {
    ($value:expr; $length:expr) => {
        [const { $value }; $length]
    };
}

pub(crate) use {array, const_fn, per_process, per_thread};

/// Idles the core for `count` pause instructions.
#[inline]
pub(crate) fn pause(count: u32) {
    for _ in 0..count {
        std::hint::spin_loop();
    }
}

/// Puts the thread that made it to sleep, until its waker is woken.
pub(crate) struct Parker(Waker);

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Parker {
    fn new() -> Self {
        Self(Arc::new(Unpark(thread::current())).into())
    }

    /// Runs `f` with this thread's parker, or with a new one while the thread exits.
    pub(crate) fn with<R>(mut f: impl FnMut(&Self) -> R) -> R {
        std::thread_local!(static PARKER: Parker = Parker::new());
        PARKER.try_with(&mut f).unwrap_or_else(|_| f(&Self::new()))
    }

    pub(crate) fn waker(&self) -> &Waker {
        &self.0
    }

    /// Sleeps, perhaps only briefly. Returns `false` instead once `deadline` has passed.
    pub(crate) fn park(&self, deadline: Option<Instant>) -> bool {
        match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
            None => thread::park(),
            Some(left) if left.is_zero() => return false,
            Some(left) => thread::park_timeout(left),
        }
        true
    }
}
