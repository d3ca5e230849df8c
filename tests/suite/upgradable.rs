//! Upgradable reads. Their known traps are in `pitfalls::upgrade`.

use std::sync::Arc;

use herdless::{Policy, RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};

use crate::support::{Log, Setup, assert_idle, counts, each, now};

#[test]
fn an_upgradable_reader_shares_only_with_plain_readers() {
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        let reader = lock.try_read().unwrap();
        let _guard = now(lock.upgradable_read());
        drop((reader, lock.try_read().unwrap()));
        assert!(lock.try_upgradable_read().is_err() && lock.try_write().is_err());
    });
}

#[test]
fn try_upgrade_gives_the_guard_back_while_a_reader_holds() {
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        let reader = lock.try_read().unwrap();
        let guard = Upgradable::try_upgrade(lock.try_upgradable_read().unwrap()).unwrap_err();
        assert_eq!(counts(lock.snapshot()), (2, 0, 0));
        drop(reader);
        let _writer = Upgradable::try_upgrade(guard).unwrap();
        assert!(lock.try_read().is_err());
    });
}

#[test]
fn a_waiting_upgrade_stops_new_readers_where_a_waiting_writer_would() {
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        let _reader = lock.try_read().unwrap();
        let upgrade = Upgradable::upgrade(lock.try_upgradable_read().unwrap());
        let _upgrade = Log::default().queue(1, upgrade);
        assert_eq!(
            lock.try_read().is_ok(),
            setup.policy == Policy::ReaderPreferring
        );
    });
}

#[test]
fn a_consuming_upgrade_releases_everything_whenever_it_is_dropped() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let upgrade = || Upgradable::upgrade(lock.try_upgradable_read().unwrap());
        drop(upgrade());
        assert_idle(&lock);

        let reader = lock.try_read().unwrap();
        drop(log.queue(1, upgrade()));
        assert_eq!(counts(lock.snapshot()), (1, 0, 0));

        let granted = log.queue(2, upgrade());
        drop(reader);
        log.assert_woke([2]);
        drop(granted);
        assert_idle(&lock);
    });
}

#[test]
fn each_step_down_admits_those_whom_it_no_longer_excludes() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let writer = lock.try_write().unwrap();
        let upgradable = log.queue(1, lock.upgradable_read());
        let reader = log.queue(2, lock.read());
        let guard = RwLockWriteGuard::downgrade_to_upgradable(writer);
        log.assert_woke([2]);
        let _reader = reader.finish();
        let _guard = Upgradable::downgrade(guard);
        log.assert_woke([1]);
        let _upgradable = upgradable.finish();
        assert_eq!(counts(lock.snapshot()), (3, 0, 0));
    });
}

#[test]
fn the_only_reader_that_a_lock_allows_can_upgrade() {
    let lock = RwLock::with_max_readers(1, 1);
    let guard = lock.upgradable_read_blocking();
    assert!(lock.try_read().is_err());
    *Upgradable::upgrade_blocking(guard) += 1;
    assert_eq!(lock.into_inner(), 2);
}

#[test]
fn upgradable_guards_print_as_their_value() {
    let lock = Arc::new(RwLock::new("a"));
    let guard = lock.upgradable_read_blocking();
    assert_eq!(format!("{guard:?} {guard:>2}"), r#""a"  a"#);
    drop(guard);
    let guard = now(lock.upgradable_read_owned());
    assert_eq!(format!("{guard:?} {guard:>2}"), r#""a"  a"#);
}
