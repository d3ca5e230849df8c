//! Keeps `fork` from copying a mutex of the whole process while another thread holds it.
//!
//! The child has only the forking thread, so it would wait for that mutex for ever.

use std::any::Any;
use std::cell::Cell;
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::clock::{Time, pauses};
use super::mutex::lock;
use super::store::{registry, setup, tally};
use super::{hazard, order};

type Handler = extern "C" fn();

// SAFETY: this is the signature that POSIX gives it, and it only stores the three pointers.
unsafe extern "C" {
    safe fn pthread_atfork(before: Handler, in_parent: Handler, in_child: Handler) -> c_int;
}

thread_local!(static LOCKED: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) });

#[inline]
pub(super) fn install_handlers() {
    // A `Once` could itself be copied half done.
    static IS_INSTALLED: AtomicBool = AtomicBool::new(false);
    if !IS_INSTALLED.load(Relaxed) && !IS_INSTALLED.swap(true, Relaxed) {
        // It fails only for lack of memory, and locks work without it.
        pthread_atfork(lock_all, unlock_all, start_child);
    }
}

/// The order is the one in which these mutexes nest.
extern "C" fn lock_all() {
    // This waits for any thread that is starting the clock.
    Time::now();
    let all = Box::new((
        lock(&order::CHECKER),
        lock(&hazard::FOUND),
        registry::REGISTRY.each_ref().map(|shard| shard.lock()),
        tally::TALLIES.each_ref().map(|shard| shard.lock()),
        lock(&setup::KNOWN),
        lock(&pauses::PAUSES),
        #[cfg(feature = "console")]
        lock(&super::console::task_names::NAMES),
    ));
    // A thread that is exiting has nowhere to keep the guards, and forks without them.
    let _ = LOCKED.try_with(|locked| locked.set(Some(all)));
}

extern "C" fn start_child() {
    registry::HAS_FORKED.store(true, Relaxed);
    unlock_all();
    // Nobody else runs here, so it is free unless the fork was made without the guards.
    if let Ok(mut pauses) = pauses::PAUSES.try_lock() {
        pauses.forget_watchdogs();
    }
}

extern "C" fn unlock_all() {
    let _ = LOCKED.try_with(Cell::take);
}
