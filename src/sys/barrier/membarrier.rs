//! The process-wide barrier on Linux, by `membarrier(2)`.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU8, compiler_fence, fence};
use std::thread;
use std::time::Duration;

const UNASKED: u8 = 0;
/// Registration is under way, or the system said no.
const UNAVAILABLE: u8 = 1;
const READY: u8 = 2;

/// Only a hint for choosing a mode: [`heavy`] checks the result of every call.
static STATUS: AtomicU8 = AtomicU8::new(UNASKED);

/// How long [`heavy`] waits for other cores' stores when it cannot interrupt them.
const GRACE: Duration = Duration::from_millis(20);

fn membarrier(command: libc::c_int) -> bool {
    // SAFETY: the call takes three integers and touches no memory of the process.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

/// Starts registration, once. It takes milliseconds, so a thread of its own waits for it.
pub(crate) fn prepare() {
    if STATUS.load(Relaxed) != UNASKED
        || (STATUS.compare_exchange(UNASKED, UNAVAILABLE, Relaxed, Relaxed)).is_err()
    {
        return;
    }
    let register = || {
        if membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED)
            && membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED)
        {
            STATUS.store(READY, Relaxed);
        }
    };
    // Without a thread the status stays unavailable, and locks keep their fences.
    drop(
        thread::Builder::new()
            .name("herdless".into())
            .spawn(register),
    );
}

#[inline]
pub(crate) fn is_ready() -> bool {
    STATUS.load(Relaxed) == READY
}

/// Keeps the compiler from reordering across the point where [`heavy`] may interrupt.
#[inline]
pub(crate) fn light() {
    compiler_fence(SeqCst);
}

/// Makes every running thread of the process execute a full fence.
pub(crate) fn heavy() {
    // With the fence below, pairs with `light` through the kernel's interrupt.
    fence(SeqCst);
    if !membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED) {
        // A filter was installed after registration. No lock goes fence-free again. For readers
        // that already did, all that is left is to outwait their store buffers, which drain
        // within microseconds and at every interrupt.
        STATUS.store(UNAVAILABLE, Relaxed);
        thread::sleep(GRACE);
    }
    fence(SeqCst);
}
