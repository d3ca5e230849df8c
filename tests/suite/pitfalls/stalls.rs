//! The ways in which correct locks get stuck, and the ways out.

use std::pin::pin;
use std::sync::Arc;

use herdless::{Mutex, Policy, RwLockReadGuard};

use crate::support::{Case, Log, Setup, Task, assert_idle, each, runtime, watchdog};

#[test]
fn a_second_read_behind_a_queued_writer_waits_except_under_reader_preferring() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let _first = lock.try_read().unwrap();
        let mut writer = log.queue(1, lock.write());
        let mut second = Task::new(lock.read(), log.waker(2));
        assert_eq!(
            second.poll().is_some(),
            setup.policy == Policy::ReaderPreferring
        );
        writer.assert_pending();
        log.assert_woke([]);
    });
}

#[test]
fn a_duplicated_guard_passes_a_queued_writer() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(5), Log::default());
        let first = lock.try_read().unwrap();
        let mut writer = log.queue(1, lock.write());
        let second = RwLockReadGuard::duplicate(&first);
        drop(first);
        writer.assert_pending();
        log.assert_woke([]);
        assert_eq!(*second, 5);
        drop(second);
        log.assert_woke([1]);
        drop(writer.finish());
        assert_idle(&lock);
    });
}

#[test]
fn a_granted_future_that_is_never_polled_stalls_the_queue_until_it_is_dropped() {
    let cases = Case::all().filter(|case| !case.shares() && !case.barges());
    each(cases, |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let neglected = log.queue(1, lock.request());
        let mut behind = log.queue(2, lock.request());
        drop(holder);
        behind.assert_pending();
        log.assert_woke([1]);
        drop(neglected);
        log.assert_woke([2]);
        drop(behind.finish());
        lock.assert_idle();
    });
}

#[test]
fn under_barging_a_waiter_that_is_polled_passes_a_woken_future_that_is_not() {
    each(
        Case::all().filter(|case| !case.shares() && case.barges()),
        |case| {
            let (lock, log) = (case.build(), Log::default());
            let holder = lock.hold();
            let [neglected, polled, last] = [1, 2, 3].map(|id| log.queue(id, lock.request()));
            drop(holder);
            drop(polled.finish());
            log.assert_woke([1]);
            drop(neglected);
            log.assert_woke([3]);
            drop(last.finish());
            lock.assert_idle();
        },
    );
}

#[test]
fn under_barging_a_select_arm_passes_a_future_of_its_own_task() {
    let _watchdog = watchdog();
    let mutex = Arc::new(Mutex::with_policy((), Policy::Barging));
    runtime(0).block_on(async {
        let holder = mutex.clone().lock_owned().await;
        let mut first = pin!(mutex.lock());
        tokio::select! {
            biased;
            _ = &mut first => unreachable!("the mutex is held"),
            () = async {} => {
                tokio::spawn(async { drop(holder) });
                drop(mutex.lock().await);
            }
        }
        drop(first.await);
    });
}
