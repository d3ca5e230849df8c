//! Parking on Linux, by `futex(2)`.

use std::ptr;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

#[cfg(not(target_arch = "riscv32"))]
const FUTEX: libc::c_long = libc::SYS_futex;
#[cfg(target_arch = "riscv32")]
const FUTEX: libc::c_long = libc::SYS_futex_time64;

/// The width of both fields of the kernel's `timespec` for that call. libc's own type is wider on
/// some 32-bit targets.
#[cfg(not(any(target_arch = "riscv32", target_arch = "x86_64")))]
type Time = libc::c_long;
#[cfg(any(target_arch = "riscv32", target_arch = "x86_64"))]
type Time = i64;

#[derive(Clone, Copy)]
pub(crate) struct Parker;

impl Parker {
    pub(crate) fn new() -> Self {
        Self
    }

    /// Sleeps if `atomic` is `expected`. It may return early.
    pub(crate) fn park(self, atomic: &AtomicU32, expected: u32, timeout: Option<Duration>) {
        let timeout: Option<[Time; 2]> = timeout.map(|timeout| {
            let seconds = timeout.as_secs().min(i32::MAX as u64);
            [seconds as Time, timeout.subsec_nanos() as Time]
        });
        let timeout = timeout.as_ref().map_or(ptr::null(), ptr::from_ref);
        let wait = libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG;
        // SAFETY: the kernel only reads the atomic and the timeout, which both outlive the call.
        unsafe { libc::syscall(FUTEX, atomic.as_ptr(), wait, expected, timeout) };
    }

    /// Wakes the thread that sleeps on `atomic`, which may have been freed.
    pub(crate) fn unpark(self, atomic: *const AtomicU32) {
        let wake = libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG;
        // SAFETY: for a private futex the kernel uses the address only as a key. If the memory is
        // in use again, its user gets a spurious wake-up, which every user of futexes must expect.
        unsafe { libc::syscall(FUTEX, atomic, wake, 1) };
    }
}
