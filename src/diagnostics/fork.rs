//! Keeps `fork` from copying a mutex of the whole process while another thread holds it.
//!
//! The child has only the forking thread, so it would wait for that mutex for ever.

use std::cell::Cell;
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::clock::{Time, pauses};
use super::mutex::{Locked, keep_locked};
use super::store::{registry, setup, tally};
use super::{hazard, order};

type Handler = extern "C" fn();

// SAFETY: this is the signature that POSIX gives it, and it only stores the three pointers.
unsafe extern "C" {
    safe fn pthread_atfork(before: Handler, in_parent: Handler, in_child: Handler) -> c_int;
}

thread_local!(static LOCKED: Cell<Vec<Locked>> = const { Cell::new(Vec::new()) });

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
    let mut all = vec![keep_locked(&order::CHECKER), keep_locked(&hazard::FOUND)];
    all.extend(registry::REGISTRY.iter().map(|shard| keep_locked(shard)));
    all.extend(tally::TALLIES.iter().map(|shard| keep_locked(shard)));
    all.extend([keep_locked(&setup::KNOWN), keep_locked(&pauses::PAUSES)]);
    #[cfg(feature = "console")]
    all.push(keep_locked(&super::console::task_names::NAMES));
    // A thread that is exiting has nowhere to keep the guards, and forks without them.
    let _ = LOCKED.try_with(|locked| locked.set(all));
}

extern "C" fn start_child() {
    registry::HAS_FORKED.store(true, Relaxed);
    unlock_all();
}

extern "C" fn unlock_all() {
    let _ = LOCKED.try_with(Cell::take);
}
