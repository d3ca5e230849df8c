//! An upgrade deadlocks, loses its value, or leaves something behind.

use std::sync::Arc;
use std::time::Duration;

use herdless::{
    OwnedRwLockUpgradableReadGuard, OwnedRwLockWriteGuard, Policy, RwLockUpgradableReadGuard,
    RwLockWriteGuard,
};

use crate::support::{Log, Setup, assert_idle, counts, each, now};

#[test]
fn a_waiting_upgradable_reader_holds_back_no_plain_reader() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let first = lock.try_upgradable_read().unwrap();
        let second = log.queue(2, lock.upgradable_read());
        let _readers = (now(lock.read()), lock.try_read().unwrap());
        drop(first);
        log.assert_woke([2]);
        drop(second.finish());
    });
}

#[test]
fn an_upgrade_goes_before_a_waiting_writer_and_sees_the_value_it_read() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(1), Log::default());
        let upgradable = lock.try_upgradable_read().unwrap();
        let reader = lock.try_read().unwrap();
        let mut writer = log.queue(1, lock.write());
        let upgrade = log.queue(2, RwLockUpgradableReadGuard::upgrade(upgradable));
        drop(reader);
        log.assert_woke([2]);
        writer.assert_pending();
        assert!(lock.try_write().is_err());

        let mut upgraded = upgrade.finish();
        assert_eq!(*upgraded, 1);
        *upgraded = 2;
        drop(upgraded);
        log.assert_woke([1]);
        assert_eq!(*writer.finish(), 2);
        assert_idle(&lock);
    });
}

#[test]
fn a_cancelled_borrowing_upgrade_keeps_the_guard_and_lets_readers_in() {
    each(Setup::except(Policy::ReaderPreferring), |setup| {
        let (lock, log) = (setup.build(7), Log::default());
        let mut guard = lock.try_upgradable_read().unwrap();
        let holder = lock.try_read().unwrap();
        let upgrade = log.queue(1, RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard));
        let held_back = log.queue(2, lock.read());
        drop(upgrade);
        log.assert_woke([2]);
        drop((held_back.finish(), holder));
        assert_eq!(*guard, 7);
        assert!(lock.try_upgradable_read().is_err());
        drop(guard);
        assert_idle(&lock);
    });
}

#[test]
fn a_borrowing_upgrade_dropped_after_its_grant_keeps_the_guard() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let mut guard = lock.try_upgradable_read().unwrap();
        let holder = lock.try_read().unwrap();
        let upgrade = log.queue(1, RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard));
        drop(holder);
        log.assert_woke([1]);
        let held_back = log.queue(2, lock.read());
        drop(upgrade);
        log.assert_woke([2]);
        drop(held_back.finish());
        assert!(lock.try_write().is_err());
        drop(guard);
        assert_idle(&lock);
    });
}

#[test]
fn a_borrowing_upgrade_that_times_out_keeps_the_guard() {
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        let mut guard = lock.try_upgradable_read().unwrap();
        let holder = lock.try_read().unwrap();
        let upgrade = RwLockUpgradableReadGuard::upgrade_borrowed(&mut guard);
        assert!(upgrade.wait_timeout(Duration::from_micros(100)).is_none());
        assert_eq!(counts(lock.snapshot()), (2, 0, 0));
        drop((lock.try_read().unwrap(), holder));
        drop(RwLockUpgradableReadGuard::try_upgrade(guard).unwrap());
        assert_idle(&lock);
    });
}

#[test]
fn upgrading_and_downgrading_repeatedly_leaves_the_lock_idle() {
    macro_rules! cycle {
        ($lock:ident, $guard:expr, $Upgradable:ident, $Write:ident) => {
            let mut guard = $guard;
            let before = *guard;
            for round in 0..9 {
                *now($Upgradable::upgrade_borrowed(&mut guard)) += 1;
                let mut writer = match round % 3 {
                    0 => now($Upgradable::upgrade(guard)),
                    1 => $Upgradable::try_upgrade(guard).unwrap(),
                    _ => $Upgradable::upgrade_blocking(guard),
                };
                *writer += 1;
                assert!($lock.try_read().is_err());
                guard = $Write::downgrade_to_upgradable(writer);
                assert!($lock.try_read().is_ok() && $lock.try_upgradable_read().is_err());
            }
            let reader = $Upgradable::downgrade(guard);
            assert_eq!(*reader, before + 18);
            assert!($lock.try_upgradable_read().is_ok() && $lock.try_write().is_err());
            drop(reader);
            assert_idle(&$lock);
        };
    }
    each(Setup::all(), |setup| {
        let lock = Arc::new(setup.build(0));
        let guard = lock.upgradable_read_blocking();
        cycle!(lock, guard, RwLockUpgradableReadGuard, RwLockWriteGuard);
        let guard = Arc::clone(&lock).try_upgradable_read_owned().unwrap();
        cycle!(
            lock,
            guard,
            OwnedRwLockUpgradableReadGuard,
            OwnedRwLockWriteGuard
        );
        assert_eq!(Arc::strong_count(&lock), 1);
    });
}

/// Each release of the upgradable hold comes while a woken reader is still on its way.
#[test]
fn barging_upgradable_readers_cannot_hide_behind_woken_readers_for_ever() {
    each(Setup::only(Policy::Barging), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let holder = lock.try_upgradable_read().unwrap();
        let mut waiter = log.queue(1, lock.upgradable_read());
        let last = (0..=8).try_fold(holder, |holder, _| {
            let writer = RwLockUpgradableReadGuard::try_upgrade(holder).unwrap();
            let reader = log.queue(2, lock.read());
            drop(RwLockWriteGuard::downgrade_to_upgradable(writer));
            let newcomer = lock.try_upgradable_read().ok();
            drop(reader.finish());
            newcomer.inspect(|_| waiter.assert_pending())
        });
        assert!(last.is_none(), "it was overtaken a ninth time");
        drop(waiter.finish());
        assert_idle(&lock);
    });
}

#[test]
fn writers_that_each_stay_on_as_an_upgradable_reader_starve_no_other() {
    each(
        Setup::only(Policy::PhaseFair).chain(Setup::only(Policy::Fair)),
        |setup| {
            let (lock, log) = (setup.build(()), Log::default());
            let mut writer = lock.write_blocking();
            let mut waiting = log.queue_many(3, || lock.upgradable_read());
            // Each write lets at least one of them in, although the next writer is always waiting.
            for _ in 0..3 {
                let next = log.queue(0, lock.write());
                drop(RwLockWriteGuard::downgrade_to_upgradable(writer));
                let before = waiting.len();
                waiting.retain_mut(|upgradable| upgradable.poll().is_none());
                assert!(waiting.len() < before.max(1));
                writer = next.finish();
            }
            drop(writer);
            assert_idle(&lock);
        },
    );
}

#[test]
fn upgradable_readers_that_take_turns_to_upgrade_starve_no_writer() {
    each(Setup::except(Policy::ReaderPreferring), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let mut guard = lock.upgradable_read_blocking();
        let mut writer = log.queue(1, lock.write());
        for _ in 0..20 {
            let mut next = log.queue(2, lock.upgradable_read());
            drop(now(RwLockUpgradableReadGuard::upgrade(guard)));
            match next.poll() {
                Some(next) => guard = next,
                None => return assert!(writer.poll().is_some()),
            }
            writer.assert_pending();
        }
        panic!("the writer starved");
    });
}
