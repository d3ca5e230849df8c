//! Tests that each need a process of their own, as to fork it or to stop it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{panic, thread};

use herdless::Mutex;
use herdless::diagnostics::{
    check_order, deadlocks, deadlocks_older_than, hazards, totals_by_class, watchdog,
};

use crate::support::Log;
use crate::system::in_a_process_of_its_own;

/// Runs `body` in a forked child, which is killed if it hangs.
fn assert_child_finishes(body: impl FnOnce()) {
    // SAFETY: the child never returns into the harness, and `status` outlives the call.
    unsafe {
        let (child, mut status) = (libc::fork(), 0);
        if child == 0 {
            libc::alarm(20);
            libc::_exit(
                panic::catch_unwind(panic::AssertUnwindSafe(body))
                    .is_err()
                    .into(),
            );
        }
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
        assert_eq!(status, 0, "the child failed or hung");
    }
}

#[test]
fn a_child_forked_beside_a_watchdog_and_a_busy_thread_can_use_old_locks_and_new() {
    in_a_process_of_its_own(|| {
        let locks = Vec::from_iter((0..2_000).map(Mutex::new));
        let use_all = || locks.iter().for_each(|mutex| drop(mutex.lock_blocking()));
        let use_new = || drop(Mutex::new(()).lock_blocking());
        use_all();
        let (_watchdog, is_over) = (watchdog(Duration::ZERO), AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| {
                (0..)
                    .take_while(|_| !is_over.load(Relaxed))
                    .for_each(|_| use_new())
            });
            let forks = panic::catch_unwind(panic::AssertUnwindSafe(|| {
                for round in 0..40 {
                    if round == 30 {
                        check_order();
                    }
                    assert_child_finishes(|| {
                        use_new();
                        use_all();
                        assert!(deadlocks().is_empty() && hazards().is_empty());
                        assert!(!totals_by_class().is_empty());
                    });
                }
            }));
            is_over.store(true, Relaxed);
            forks.unwrap();
        });
    });
}

#[test]
fn a_child_does_not_take_the_silence_of_its_parents_watchdog_for_a_stop() {
    const AGE: Duration = Duration::from_millis(400);
    in_a_process_of_its_own(|| {
        let (watchdog, mutex) = (watchdog(AGE / 10), Mutex::new(()));
        let _guard = mutex.lock_blocking();
        assert!(watchdog.next_report_blocking(Duration::MAX).is_some());
        assert_child_finishes(|| {
            let _again = Log::default().queue(1, mutex.lock());
            thread::sleep(AGE * 3 / 2);
            assert_eq!(deadlocks_older_than(AGE).len(), 1);
        });
    });
}

/// Some subscribers panic if they are asked then.
#[test]
fn a_lock_in_a_thread_locals_destructor_does_not_ask_the_subscriber_for_its_span() {
    static HAD_SPAN: Mutex<Vec<bool>> = Mutex::new(Vec::new());
    fn note() {
        let mut notes = HAD_SPAN.lock_blocking();
        notes.push(HAD_SPAN.snapshot().records()[0].span().is_some());
    }
    struct NoteExit;
    impl Drop for NoteExit {
        fn drop(&mut self) {
            note();
        }
    }
    thread_local!(static NOTE_EXIT: NoteExit = const { NoteExit });

    in_a_process_of_its_own(|| {
        tracing_subscriber::fmt().init();
        let work = || {
            std::mem::forget(tracing::info_span!("worker").entered());
            NOTE_EXIT.with(|_| note());
        };
        thread::spawn(work).join().unwrap();
        assert_eq!(*HAD_SPAN.lock_blocking(), [true, false]);
    });
}

#[test]
fn time_in_which_the_process_is_stopped_makes_nothing_old() {
    const AGE: Duration = Duration::from_secs(1);
    in_a_process_of_its_own(|| {
        let watchdog = watchdog(AGE);
        let mutex = Mutex::new(());
        // The watchdog's thread must have started.
        assert!(watchdog.next_report_blocking(AGE / 10).is_none());
        // This is a cycle, as of two joined futures.
        let _turns = (mutex.lock_blocking(), Log::default().queue(1, mutex.lock()));
        assert_child_finishes(|| {
            // SAFETY: these calls take integers and touch no memory.
            let signal = |signal| assert_eq!(unsafe { libc::kill(libc::getppid(), signal) }, 0);
            signal(libc::SIGSTOP);
            thread::sleep(AGE * 3 / 2);
            signal(libc::SIGCONT);
        });
        assert!(deadlocks_older_than(AGE).is_empty());
        // The reports come once it has run for long enough, so their ages include the stop.
        let report = watchdog.next_report_blocking(Duration::MAX).unwrap();
        let herdless::diagnostics::Report::Overdue { record, .. } = report else {
            panic!("{report}");
        };
        assert!(record.age() > AGE * 7 / 4, "{record}");
        crate::support::until(|| deadlocks_older_than(AGE).len() == 1);
    });
}

#[cfg(all(feature = "tokio", debug_assertions))]
#[test]
fn blocking_in_block_on_after_block_in_place_is_found_without_order_checking() {
    in_a_process_of_its_own(|| {
        let mutex = Mutex::new(());
        let _holder = mutex.lock_blocking();
        let block = || drop(mutex.lock().wait_timeout(Duration::from_millis(1)));
        crate::support::runtime(2).block_on(async {
            (0..2).for_each(|_| tokio::task::block_in_place(block));
            assert!(hazards().is_empty());
            block();
        });
        assert_eq!(hazards().len(), 1);
    });
}
