//! A model checker as the platform: the same items as `real`.
//!
//! Both checkers run all threads of a model on the test's own thread. So a thread-local of the
//! standard library is global to one model, and invisible to the checker.

use std::any::Any;
use std::cell::RefCell;
use std::time::{Duration, Instant};

#[cfg_attr(herdless_loom, path = "loom.rs")]
#[cfg_attr(herdless_shuttle, path = "shuttle.rs")]
mod specific;

pub(crate) use specific::{Cell, Signal, checker};

pub(crate) use checker::sync::{Condvar, Mutex, MutexGuard, atomic};
pub(crate) use checker::thread::yield_now;

pub(crate) const MODEL: bool = true;

macro_rules! const_fn {
    ($(#[$attribute:meta])* $visibility:vis const fn $($function:tt)*) => {
        $(#[$attribute])* $visibility fn $($function)*
    };
}

macro_rules! per_thread {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $crate::sys::checker::thread_local!($(#[$doc])* static $name: $type = $value);
    };
}

macro_rules! per_process {
    ($(#[$doc:meta])* fn $name:ident() -> $type:ty = $value:expr;) => {
        $(#[$doc])*
        fn $name() -> &'static $type {
            $crate::sys::global(concat!(module_path!(), stringify!($name)), || {
                let value: $type = $value;
                Box::new(value)
            })
        }
    };
}

macro_rules! array {
    ($value:expr; $length:expr) => {
        std::array::from_fn::<_, $length, _>(|_| $value)
    };
}

pub(crate) use {array, const_fn, per_process, per_thread};

struct Global {
    name: &'static str,
    make: fn() -> Box<dyn Any>,
    value: Box<dyn Any>,
}

std::thread_local!(static GLOBALS: RefCell<Vec<Global>> = const { RefCell::new(Vec::new()) });

/// This execution's copy of a process-wide value. The checkers' own lazy statics would order its
/// first user before all others, which a real static does not.
pub(crate) fn global<T: 'static>(name: &'static str, make: fn() -> Box<dyn Any>) -> &'static T {
    GLOBALS.with_borrow_mut(|globals| {
        let known = globals.iter().position(|global| global.name == name);
        let index = known.unwrap_or_else(|| {
            let value = make();
            globals.push(Global { name, make, value });
            globals.len() - 1
        });
        let value: *const T = globals[index].value.downcast_ref().unwrap();
        // SAFETY: the box lives until the next execution begins, and nothing outlives its own.
        unsafe { &*value }
    })
}

/// Makes anew each process-wide value that an earlier execution has used.
///
/// # Safety
///
/// Nothing from an earlier execution is used again.
pub(crate) unsafe fn renew_globals() {
    GLOBALS.with_borrow_mut(|globals| {
        for global in globals {
            global.value = (global.make)();
        }
    });
}

/// Every spin that pauses is bounded, so the checker need not hear of it.
pub(crate) fn pause(_count: u32) {}

per_process! {
    fn clock() -> std::cell::Cell<Instant> = std::cell::Cell::new(Instant::now());
}

/// The clock stands still, unless a model calls `advance_clock`.
pub(crate) fn now() -> Option<Instant> {
    Some(clock().get())
}

pub(crate) fn advance_clock(by: Duration) {
    clock().set(clock().get() + by);
}

/// A timed sleep never begins: the checker's choice of who runs next stands for any wait.
pub(crate) fn time_until(_deadline: Instant) -> Option<Duration> {
    specific::let_others_run();
    None
}
