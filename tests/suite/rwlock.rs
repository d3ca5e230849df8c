//! Downgrades, duplicated guards, the reader cap, and readers of many locks at once.

use std::sync::Arc;

use herdless::{OwnedRwLockReadGuard, Policy, RwLock, RwLockReadGuard};

use crate::support::{Indicator, Log, Setup, assert_idle, counts, each, now};

#[test]
fn a_downgrade_admits_the_readers_that_the_end_of_a_write_would() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(0), Log::default());
        let mut holder = lock.try_write().unwrap();
        let _ahead = log.queue(1, lock.read());
        let mut writer = log.queue(2, lock.write());
        let _behind = log.queue(3, lock.read());
        *holder = 1;
        let reader = holder.downgrade();
        log.assert_woke(match setup.policy {
            Policy::WriterPreferring => vec![],
            Policy::ReaderPreferring | Policy::PhaseFair => vec![1, 3],
            _ => vec![1],
        });
        writer.assert_pending();
        assert_eq!(*reader, 1);
    });
}

#[test]
fn a_failed_try_write_does_not_hide_a_reader() {
    each(Setup::thorough(), |setup| {
        let lock = setup.build(());
        let reader = lock.try_read().unwrap();
        for _ in 0..3 {
            assert!(lock.try_write().is_err());
            assert!(lock.try_read().is_ok());
        }
        drop(reader);
        assert_idle(&lock);
    });
}

#[test]
fn one_thread_reads_more_locks_at_once_than_it_has_slots() {
    let (policy, indicator) = (Policy::Fair, Indicator::Slots);
    let locks = Vec::from_iter((0..40).map(|id| Setup { policy, indicator }.build(id)));
    let guards = Vec::from_iter(locks.iter().map(RwLock::read_blocking));
    for (released, guard) in guards.into_iter().enumerate() {
        for (id, lock) in locks.iter().enumerate() {
            assert_eq!(lock.try_write().is_ok(), id < released);
        }
        assert_eq!(*guard, released);
    }
}

#[test]
fn a_duplicate_of_a_mapped_guard_holds_the_lock_by_itself() {
    each(Setup::all(), |setup| {
        let lock = Arc::new(setup.build((1, 2)));
        let first = RwLockReadGuard::map(lock.read_blocking(), |pair| &pair.0);
        let copy = RwLockReadGuard::duplicate(&first);
        drop(first);
        assert_eq!((*copy, lock.try_write().is_err()), (1, true));
        drop(copy);

        let second = OwnedRwLockReadGuard::map(now(lock.clone().read_owned()), |pair| &pair.1);
        let copy = OwnedRwLockReadGuard::duplicate(&second);
        drop(second);
        assert_eq!((*copy, lock.try_write().is_err()), (2, true));
        drop(copy);
        assert_eq!(Arc::strong_count(&lock), 1);
        assert_idle(&lock);
    });
}

#[test]
fn cloning_a_read_guard_clones_the_value() {
    let lock = RwLock::new(String::from("value"));
    let copy: String = lock.read_blocking().clone();
    assert_eq!(copy, "value");
    assert_idle(&lock);
}

#[test]
fn each_reader_that_leaves_a_full_lock_admits_one_more() {
    let (lock, log) = (RwLock::with_max_readers((), 2), Log::default());
    let holders = [lock.read_blocking(), lock.read_blocking()];
    let waiters = log.queue_many(3, || lock.read());
    for (id, holder) in (1..).zip(holders) {
        drop(holder);
        log.assert_woke([id]);
        assert!(lock.try_read().is_err());
    }
    waiters.into_iter().for_each(|task| drop(task.finish()));
    log.assert_woke([3]);
    assert_idle(&lock);
}

#[test]
fn the_cap_stays_exact_after_a_long_run_of_reads() {
    let lock = RwLock::with_max_readers((), 2);
    crate::support::read_until_biased(&lock);
    let _holders = (lock.read_blocking(), lock.upgradable_read_blocking());
    assert!(lock.try_read().is_err());
    assert_eq!(counts(lock.snapshot()), (2, 0, 0));
}

#[test]
fn a_static_lock_takes_a_policy() {
    static LOCK: RwLock<u8> = RwLock::with_policy(1, Policy::PhaseFair);
    *LOCK.write_blocking() += 1;
    assert_eq!(*LOCK.read_blocking(), 2);
    assert_eq!(LOCK.snapshot().policy(), Policy::PhaseFair);
}
