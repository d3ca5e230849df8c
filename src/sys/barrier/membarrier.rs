//! The process-wide barrier on Linux, by `membarrier(2)`.
//!
//! Without the `membarrier` feature this copy of the crate never registers, so its readers keep
//! their fences. Its writers still have [`heavy`], for a lock that they share with another copy.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU8, compiler_fence, fence};
use std::time::Duration;
use std::{io, thread};

const UNREGISTERED: u8 = 0;
const REGISTERING: u8 = 1;
const READY: u8 = 2;
/// The kernel lacks the call, or a seccomp filter forbids it. This is final.
const REFUSED: u8 = 3;

/// Only a hint for choosing a mode: [`heavy`] checks the result of every call.
static STATUS: AtomicU8 = AtomicU8::new(if cfg!(feature = "membarrier") {
    UNREGISTERED
} else {
    REFUSED
});

/// How long [`heavy`] waits for other cores' stores when it cannot interrupt them. Store buffers
/// drain within microseconds, and at every interrupt.
const GRACE: Duration = Duration::from_millis(20);
/// How often it calls a kernel that is short of memory before it does that.
const TRIES: usize = 100;

enum Failure {
    /// The kernel was short of memory, or the like.
    Passing,
    Lasting,
}

fn membarrier(command: libc::c_int) -> Result<(), Failure> {
    // SAFETY: the call takes three integers and touches no memory of the process.
    if unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) } == 0 {
        return Ok(());
    }
    match io::Error::last_os_error().raw_os_error() {
        Some(libc::ENOMEM | libc::EAGAIN | libc::EINTR) => Err(Failure::Passing),
        _ => Err(Failure::Lasting),
    }
}

/// Registers the process, and says whether the barrier is ready. With more than one thread, the
/// kernel takes milliseconds for the first registration.
pub(crate) fn register() -> bool {
    if STATUS.load(Relaxed) < READY {
        let result = membarrier(libc::MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED)
            .and_then(|()| membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED));
        match result {
            Ok(()) => _ = STATUS.fetch_max(READY, Relaxed),
            Err(Failure::Lasting) => STATUS.store(REFUSED, Relaxed),
            Err(Failure::Passing) => {
                _ = STATUS.compare_exchange(REGISTERING, UNREGISTERED, Relaxed, Relaxed);
            }
        }
    }
    is_ready()
}

/// As [`register`], but only one thread waits for the kernel.
pub(crate) fn register_unless_begun() {
    let begin = |status| (status == UNREGISTERED).then_some(REGISTERING);
    if STATUS.fetch_update(Relaxed, Relaxed, begin).is_ok() {
        register();
    }
}

/// Whether [`register_unless_begun`] has anything to do.
pub(crate) fn may_register() -> bool {
    STATUS.load(Relaxed) == UNREGISTERED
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
    let barrier = || membarrier(libc::MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    let answer = (0..TRIES)
        .map(|_| barrier())
        .find(|result| !matches!(result, Err(Failure::Passing)));
    if let Some(Err(Failure::Lasting)) = answer {
        // A filter was installed after registration. No lock drops its fences again.
        STATUS.store(REFUSED, Relaxed);
    }
    if !matches!(answer, Some(Ok(()))) {
        // For readers that already have, all that is left is to outwait their store buffers.
        thread::sleep(GRACE);
    }
    fence(SeqCst);
}
