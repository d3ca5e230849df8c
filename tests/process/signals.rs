//! Signals: the locks take none, and a wait outlasts a handler.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{mem, ptr, thread};

use libc::{SIGUSR1, SIGUSR2, c_int};

use crate::support::{AnyLock, Case, Wait, each, until};
use crate::system::{handle, in_a_process_of_its_own, on_the_only_thread_of_a_process};
use crate::use_every_lock;

#[test]
fn a_signal_that_the_only_thread_blocks_stays_pending() {
    // SAFETY: all zeroes are a valid set, and each call uses only the set that it is given.
    on_the_only_thread_of_a_process(|| unsafe {
        let [none, mut set]: [libc::sigset_t; 2] = mem::zeroed();
        libc::sigaddset(&mut set, SIGUSR1);
        let lock = herdless::RwLock::new(());
        // A thread that the reads start might not live long, so the signal comes often.
        for round in 0..100 {
            if round > 0 {
                assert_eq!(libc::sigwait(&set, &mut 0), 0);
            }
            libc::pthread_sigmask(libc::SIG_SETMASK, &none, ptr::null_mut());
            (0..500).for_each(|_| drop(lock.read_blocking()));
            libc::pthread_sigmask(libc::SIG_BLOCK, &set, ptr::null_mut());
            // Any thread that does not block it would take it, and that ends the process.
            libc::kill(libc::getpid(), SIGUSR1);
        }
        use_every_lock();

        let members = |set| Vec::from_iter((1..32).filter(|&n| libc::sigismember(&set, n) == 1));
        libc::pthread_sigmask(libc::SIG_BLOCK, ptr::null(), &mut set);
        assert_eq!(members(set), [SIGUSR1], "blocked");
        libc::sigpending(&mut set);
        assert_eq!(members(set), [SIGUSR1], "pending");
    });
}

static IS_STOPPED: AtomicBool = AtomicBool::new(false);

/// Runs `body` while a thread that waits for the held `lock` is kept in a signal handler. The
/// thread must get the lock afterwards.
fn while_a_waiter_cannot_run(lock: &AnyLock, how: Wait, body: impl FnOnce()) {
    extern "C" fn stop(_: c_int) {
        IS_STOPPED.store(true, SeqCst);
        until(|| !IS_STOPPED.load(SeqCst));
    }
    handle(SIGUSR2, stop);
    let shared = lock.clone();
    let waiter = thread::spawn(move || shared.wait(how).is_some());
    until(|| lock.waiting() == 1);
    // SAFETY: the thread has not been joined.
    unsafe { libc::pthread_kill(waiter.as_pthread_t(), SIGUSR2) };
    until(|| IS_STOPPED.load(SeqCst));
    body();
    IS_STOPPED.store(false, SeqCst);
    assert!(waiter.join().unwrap());
    lock.assert_idle();
}

#[test]
fn no_newcomer_passes_a_thread_that_has_waited_for_milliseconds_and_cannot_run() {
    in_a_process_of_its_own(|| {
        let barging = Case::all().filter(|case| case.barges());
        let cases = barging.chain(Case::threaded());
        each(
            cases.zip(Wait::patient().into_iter().cycle()),
            |(case, how)| {
                let lock = case.build();
                let holder = lock.hold();
                while_a_waiter_cannot_run(&lock, how, || {
                    thread::sleep(Duration::from_millis(3));
                    drop(holder);
                    assert!(lock.try_hold().is_none() && lock.try_exclusive().is_none());
                    assert_eq!(lock.snapshot().holders(), 1);
                });
            },
        );
    });
}

#[test]
fn under_barging_a_tight_loop_soon_stops_passing_a_thread_that_cannot_run() {
    in_a_process_of_its_own(|| {
        each(Case::all().filter(|case| case.barges()), |case| {
            let lock = case.build();
            let holder = lock.hold();
            while_a_waiter_cannot_run(&lock, Wait::Parked, || {
                drop(holder);
                // A loop looks at the clock only now and then, so it may pass some more times.
                let (start, mut late) = (Instant::now(), 0);
                while lock.try_hold().is_some() {
                    late += usize::from(start.elapsed() > Duration::from_millis(3));
                    assert!(late <= 17, "passed {late} times");
                }
            });
        });
    });
}
