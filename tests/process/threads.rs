//! A wait leaves a thread's `park` token alone, and needs nothing that a dying thread has lost.

use std::ffi::c_void;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{ptr, thread};

use herdless::{Condvar, Mutex};

use crate::support::{AnyLock, Case, Wait, each, read_until_biased, until, watchdog};

fn cases() -> impl Iterator<Item = (Case, Wait)> {
    Case::threaded().flat_map(|case| Wait::patient().map(|how| (case, how)))
}

#[test]
fn a_thread_that_is_unparked_while_it_waits_keeps_the_token() {
    each(cases(), |(case, how)| {
        let lock = case.build();
        let holder = lock.hold();
        thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                drop(lock.wait(how).unwrap());
                thread::park();
            });
            until(|| lock.waiting() == 1);
            waiter.thread().unpark();
            // This lets a wait that parks take the token.
            thread::sleep(Duration::from_micros(200));
            drop(holder);
        });
    });
}

#[test]
fn a_wait_that_times_out_keeps_the_token() {
    let (_watchdog, brief) = (watchdog(), Duration::from_millis(1));
    let (mutex, condvar) = (Mutex::new(()), Condvar::new());
    thread::current().unpark();
    let (_guard, result) = condvar.wait_timeout_blocking(mutex.lock_blocking(), brief);
    assert!(result.timed_out() && mutex.lock().wait_timeout(brief).is_none());
    assert!(mutex.lock_with(|()| ()).wait_timeout(brief).is_none());
    thread::park();
}

/// `park_timeout` may return early for no reason, but on Linux it does not.
#[test]
fn a_thread_that_is_woken_gains_no_token() {
    each(Case::threaded(), |case| {
        let (lock, limit) = (case.build(), Duration::from_millis(1));
        let holder = lock.hold();
        thread::scope(|scope| {
            scope.spawn(|| {
                drop(lock.wait(Wait::Parked));
                let start = Instant::now();
                thread::park_timeout(limit);
                assert!(start.elapsed() >= limit);
            });
            until(|| lock.waiting() == 1);
            drop(holder);
        });
    });
}

/// The value of a `pthread_key`, whose destructor asks for a second round and waits in that.
struct LateWait {
    key: libc::pthread_key_t,
    lock: AnyLock,
    how: Wait,
    rounds: AtomicUsize,
}

unsafe extern "C" fn destroy(value: *mut c_void) {
    // SAFETY: the key's only value is a `LateWait` that outlives the thread.
    let late = unsafe { &*value.cast::<LateWait>() };
    if late.rounds.fetch_add(1, SeqCst) == 0 {
        // SAFETY: the key is deleted only after the thread has been joined.
        unsafe { libc::pthread_setspecific(late.key, value) };
    } else {
        drop(late.lock.wait(late.how).unwrap());
        read_until_biased(&herdless::RwLock::new(()));
        late.rounds.fetch_add(1, SeqCst);
    }
}

#[test]
fn a_key_destructor_waits_in_its_second_round() {
    each(
        cases().zip([false, true, true].into_iter().cycle()),
        |((case, how), has_read)| {
            let mut key = 0;
            // SAFETY: `destroy` is given only the value that is set below.
            let error = unsafe { libc::pthread_key_create(&mut key, Some(destroy)) };
            assert_eq!(error, 0);
            let (lock, rounds) = (case.build(), AtomicUsize::new(0));
            let late = LateWait {
                key,
                lock,
                how,
                rounds,
            };
            let holder = late.lock.hold();
            thread::scope(|scope| {
                let dying = scope.spawn(|| {
                    if has_read {
                        read_until_biased(&herdless::RwLock::new(()));
                    }
                    // SAFETY: the key is alive, and so is `late` until the thread has been joined.
                    unsafe { libc::pthread_setspecific(key, ptr::from_ref(&late).cast()) };
                });
                until(|| late.lock.waiting() == 1);
                drop(holder);
                dying.join().unwrap();
            });
            // SAFETY: no thread has a value for the key any more.
            unsafe { libc::pthread_key_delete(key) };
            assert_eq!(late.rounds.load(SeqCst), 3);
            late.lock.assert_idle();
        },
    );
}
