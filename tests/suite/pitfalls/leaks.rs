//! A guard or a queued future is forgotten, and the lock is then moved, dropped or replaced.

use std::mem;

use herdless::{Condvar, Mutex, RwLockUpgradableReadGuard as Upgradable, Semaphore};

use crate::support::{Indicator, Log, Setup, assert_idle, each, leak, now, read_until_biased};

#[test]
fn a_forgotten_guard_still_holds_after_the_lock_has_moved() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(1), Log::default());
        mem::forget(lock.try_read().unwrap());
        let moved = Box::new(lock);
        assert!(moved.try_write().is_err());
        drop(log.queue(1, moved.write()));
        assert_eq!(*moved.try_read().unwrap(), 1);
        assert_eq!(moved.into_inner(), 1);
    });
}

#[test]
fn a_new_lock_at_the_address_of_one_with_a_forgotten_guard_is_free() {
    each(Setup::all(), |setup| {
        let mut lock = setup.build(());
        mem::forget(lock.try_read().unwrap());
        // More new locks than a thread has slots, so that one of them meets the stale slot.
        let successors = if setup.indicator == Indicator::Slots {
            20
        } else {
            1
        };
        for _ in 0..successors {
            lock = setup.build(());
            assert_idle(&lock);
        }
        mem::forget(lock.try_write().unwrap());
        lock = setup.build(());
        assert_idle(&lock);
    });
}

#[test]
fn a_forgotten_queued_future_keeps_its_place_after_the_lock_has_moved() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        mem::forget(lock.try_write().unwrap());
        leak(log.queue(1, lock.read()).future);
        leak(log.queue(2, lock.write()).future);

        let mut moved = Box::new(lock);
        drop((log.queue(3, moved.read()), log.queue(4, moved.write())));
        let snapshot = moved.snapshot();
        assert_eq!(
            (snapshot.waiting_readers(), snapshot.waiting_writers()),
            (1, 1)
        );
        *moved = setup.build(());
        read_until_biased(&moved);
        assert_idle(&moved);
        log.assert_woke([]);
    });
}

#[test]
fn a_moved_semaphore_grants_to_a_forgotten_future_and_to_those_behind_it() {
    let (semaphore, log) = (Semaphore::new(0), Log::default());
    leak(log.queue(1, semaphore.acquire()).future);
    let moved = Box::new(semaphore);
    let behind = log.queue(2, moved.acquire());
    moved.add_permits(2);
    log.assert_woke([1, 2]);
    drop(behind.finish().unwrap());
    assert_eq!(moved.available_permits(), 1);
}

#[test]
fn a_mutex_and_a_condvar_may_move_and_drop_with_forgotten_waiters() {
    let (mutex, condvar, log) = (Mutex::new(1), Condvar::new(), Log::default());
    leak(log.queue(1, condvar.wait(mutex.try_lock().unwrap())).future);
    mem::forget(mutex.try_lock().unwrap());
    leak(log.queue(2, mutex.lock()).future);

    let moved = Box::new((mutex, condvar));
    drop(log.queue(3, moved.0.lock()));
    moved.1.notify_all();
    log.assert_woke([1]);
    assert_eq!(moved.0.into_inner(), 1);
}

/// Forgetting ends the borrow, so the caller can use its upgradable guard again.
#[test]
fn a_forgotten_borrowing_upgrade_never_lets_a_writer_in_beside_a_reader() {
    let cases = Setup::all().flat_map(|setup| [(setup, true), (setup, false)]);
    each(cases, |(setup, granted)| {
        let (lock, log) = (setup.build(()), Log::default());
        let mut guard = lock.try_upgradable_read().unwrap();
        let reader = (!granted).then(|| lock.try_read().unwrap());
        let upgrade = Upgradable::upgrade_borrowed(&mut guard);
        match granted {
            true => mem::forget(now(upgrade)),
            false => leak(log.queue(1, upgrade).future),
        }
        let guard = match Upgradable::try_upgrade(guard) {
            Ok(writer) => {
                assert!(reader.is_none(), "it upgraded beside a reader");
                writer.downgrade()
            }
            Err(guard) => Upgradable::downgrade(guard),
        };
        let mut writer = log.queue(2, lock.write());
        drop(reader);
        assert!(lock.try_write().is_err());
        writer.assert_pending();
        drop(guard);
    });
}
