//! System calls that the locks make, and must not make.

use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use crate::support::{Case, Setup, Wait, Workload, until};
use crate::system::{self, CALLS, count_calls, in_a_process_of_its_own};
use crate::{read_for_long, use_every_lock};

fn can_skip_fences() -> bool {
    cfg!(all(feature = "membarrier", target_pointer_width = "64")) && system::has_membarrier()
}

#[test]
fn no_thread_is_started() {
    in_a_process_of_its_own(|| {
        let started = count_calls(&[libc::SYS_clone, libc::SYS_clone3], || {
            read_for_long();
            use_every_lock();
        });
        assert_eq!(started, 0);
    });
}

#[test]
fn only_wait_spinning_yields_the_processor() {
    in_a_process_of_its_own(|| {
        let yields = count_calls(&[libc::SYS_sched_yield], || {
            use_every_lock();
            for setup in Setup::all() {
                let (workload, [parked, _, timed, _]) = (Workload::new(setup), Wait::patient());
                let lock = setup.build(());
                thread::scope(|scope| {
                    scope.spawn(|| workload.thread(parked));
                    scope.spawn(|| workload.thread(timed));
                    scope.spawn(|| (0..500).for_each(|_| lock.write_with_blocking(|()| ())));
                    (0..500).for_each(|_| lock.read_with_blocking(|()| ()));
                    futures::executor::block_on(workload.clone().task());
                });
                workload.assert_done(3);
            }
        });
        assert_eq!(yields, 0);

        let lock = Case::Semaphore.build();
        let holder = lock.hold();
        thread::scope(|scope| {
            scope.spawn(|| {
                until(|| CALLS.load(SeqCst) > 0);
                drop(holder);
            });
            let spin = || assert!(lock.wait(Wait::Spinning).is_some());
            assert!(count_calls(&[libc::SYS_sched_yield], spin) > 0);
        });
    });
}

#[test]
fn nobody_sleeps_under_a_storm_of_closures() {
    in_a_process_of_its_own(|| {
        let lock = herdless::Mutex::new(0);
        let sleeps = count_calls(&[libc::SYS_nanosleep, libc::SYS_clock_nanosleep], || {
            let slow = |sum: &mut u32| (0..2_000).for_each(|_| *sum += std::hint::black_box(1));
            let storm = || (0..500).for_each(|_| futures::executor::block_on(lock.lock_with(slow)));
            thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(storm))));
        });
        assert_eq!((sleeps, lock.into_inner()), (0, 4 * 500 * 2_000));
    });
}

#[test]
fn register_membarrier_registers_the_process_exactly_if_it_says_so() {
    in_a_process_of_its_own(|| {
        assert!(!system::is_registered());
        for _ in 0..2 {
            assert_eq!(herdless::register_membarrier(), can_skip_fences());
            assert_eq!(system::is_registered(), can_skip_fences());
        }
    });
}

#[test]
fn a_reader_registers_by_itself_but_only_for_a_lock_that_is_mostly_read() {
    in_a_process_of_its_own(|| {
        let written = herdless::RwLock::new(());
        for _ in 0..10_000 {
            (0..4).for_each(|_| drop(written.read_blocking()));
            drop(written.write_blocking());
        }
        assert!(!system::is_registered());
        read_for_long();
        assert_eq!(system::is_registered(), can_skip_fences());
    });
}
