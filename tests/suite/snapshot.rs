//! What `snapshot` reports. The reference model also checks its counts after every step.

use herdless::{Mutex, Policy, RwLock, RwLockUpgradableReadGuard, Semaphore};

use crate::support::{Log, Setup, counts, each};

#[test]
fn an_rwlock_counts_upgradable_readers_as_readers_and_upgrades_as_writers() {
    each(Setup::thorough(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        assert_eq!(lock.snapshot().policy(), setup.policy);
        let readers = [(); 3].map(|()| lock.try_read().unwrap());
        let guard = lock.try_upgradable_read().unwrap();
        let _upgradable = log.queue(1, lock.upgradable_read());
        let _writer = log.queue(2, lock.write());
        let _upgrade = log.queue(3, RwLockUpgradableReadGuard::upgrade(guard));
        assert_eq!(counts(lock.snapshot()), (4, 1, 2));
        assert!(!lock.snapshot().is_exclusive());
        drop(readers);
        assert_eq!(counts(lock.snapshot()), (1, 1, 1));
        assert!(lock.snapshot().is_exclusive());
    });
}

#[test]
fn a_mutex_counts_its_waiters_as_writers() {
    let mutex = Mutex::with_policy((), Policy::Barging);
    assert!(!mutex.snapshot().is_exclusive());
    let _holder = mutex.lock_blocking();
    let _waiters = Log::default().queue_many(2, || mutex.lock());
    let snapshot = mutex.snapshot();
    assert!(snapshot.is_exclusive());
    assert_eq!(snapshot.policy(), Policy::Barging);
    assert_eq!(counts(snapshot), (1, 0, 2));
}

#[test]
fn a_semaphore_counts_the_permits_that_are_out() {
    let semaphore = Semaphore::new(5);
    let mut permits = semaphore.try_acquire_many(3).unwrap();
    let waiters = Log::default().queue_many(2, || semaphore.acquire_many(4));
    assert_eq!(counts(semaphore.snapshot()), (3, 2, 0));
    drop(waiters);
    permits.split(1).unwrap().forget();
    semaphore.add_permits(4);
    semaphore.forget_permits(1);
    assert_eq!(counts(semaphore.snapshot()), (2, 0, 0));
    drop(permits);
    assert_eq!(counts(semaphore.snapshot()), (0, 0, 0));
}

#[test]
fn a_snapshot_prints_the_policy_and_each_count() {
    let (lock, log) = (RwLock::with_policy((), Policy::PhaseFair), Log::default());
    let _holders = [(); 4].map(|()| lock.read_blocking());
    let _writers = log.queue_many(2, || lock.write());
    let _readers = log.queue_many(3, || lock.read());
    let text = lock.snapshot().to_string();
    for part in ["phase-fair", "4 readers", "3 readers", "2 writers"] {
        assert!(text.contains(part), "no {part:?} in {text:?}");
    }
}
