//! The ways in which correct locks get stuck, and the ways out.

use herdless::{Policy, RwLockReadGuard};

use crate::support::{Case, Log, Setup, Task, assert_idle, each};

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
    each(Case::all().filter(|case| !case.shares()), |case| {
        let (subject, log) = (case.build(), Log::default());
        let holder = subject.hold();
        let neglected = log.queue(1, subject.request());
        let mut behind = log.queue(2, subject.request());
        drop(holder);
        behind.assert_pending();
        log.assert_woke([1]);
        drop(neglected);
        log.assert_woke([2]);
        drop(behind.finish());
        subject.assert_idle();
    });
}
