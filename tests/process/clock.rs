//! Under a simulator the clock stands still during a poll. No wait may depend on its moving.

use std::cell::Cell;
use std::time::Instant;

use crate::support::{Case, Log, Task, each};

thread_local!(static IS_STOPPED: Cell<bool> = const { Cell::new(false) });

/// Takes the place of the C library's function in this program, as a simulator's does.
///
/// # Safety
///
/// `time` may be written.
#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(
    clock: libc::clockid_t,
    time: *mut libc::timespec,
) -> libc::c_int {
    // SAFETY: both write only to `time`, for which zero is a value.
    unsafe {
        if IS_STOPPED.get() {
            time.write_bytes(0, 1);
            return 0;
        }
        libc::syscall(libc::SYS_clock_gettime, clock, time) as libc::c_int
    }
}

#[test]
fn every_poll_ends_although_the_clock_stands_still() {
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        // A new thread has not learnt that spinning is in vain.
        let poll = move || {
            IS_STOPPED.set(true);
            let (start, holder) = (Instant::now(), lock.hold());
            let waiters = log.queue_many(3, || lock.request());
            drop(holder);
            waiters
                .into_iter()
                .for_each(|waiter| drop(Task::finish(waiter)));
            assert_eq!(Instant::now(), start, "the clock was not stopped");
        };
        std::thread::spawn(poll).join().unwrap();
    });
}
