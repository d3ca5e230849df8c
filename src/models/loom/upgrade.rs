//! Upgradable reads.

use super::*;
use crate::{RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};

/// Reads, upgrades and writes. Nobody may write in between.
fn read_then_write(guard: Upgradable<'_, Data>) {
    let seen = guard.get();
    assert_eq!(write(Upgradable::upgrade_blocking(guard)), seen);
}

#[test]
fn an_upgrade_waits_for_a_reader() {
    explore(2, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let guard = lock.try_upgradable_read().unwrap();
        race![read(lock.read_blocking()), read_then_write(guard)];
        assert_idle(&lock, 1);
    });
}

#[test]
fn no_writer_comes_between_a_read_and_its_upgrade() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        race![
            read_then_write(lock.upgradable_read_blocking()),
            write(lock.write_blocking())
        ];
        assert_idle(&lock, 2);
    });
}

#[test]
fn upgradable_readers_take_turns() {
    explore(2, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        race![
            read_then_write(lock.upgradable_read_blocking()),
            read_then_write(lock.upgradable_read_blocking()),
        ];
        assert_idle(&lock, 2);
    });
}

#[test]
fn an_upgrade_passes_a_waiting_writer_when_the_reader_leaves() {
    explore(2, everywhere(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let (reader, guard) = (held_read(&lock, mode), lock.try_upgradable_read().unwrap());
        let writer = Task::queued(lock.write());
        race![read(reader), read_then_write(guard)];
        assert_eq!(write(writer.finish()), 1);
        assert_idle(&lock, 2);
    });
}

#[test]
fn an_upgrade_holds_while_the_writer_behind_it_cancels() {
    explore(2, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let guard = lock.try_upgradable_read().unwrap();
        let writer = Task::queued(lock.write());
        race![
            read_then_write(guard),
            (drop(writer), read(lock.read_blocking()))
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_borrowing_upgrade_that_times_out_keeps_its_read() {
    explore(1, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let (reader, mut guard) = (held_read(&lock, mode), lock.try_upgradable_read().unwrap());
        let mut wrote = false;
        race![(read(reader), read(lock.read_blocking())), {
            let upgrade = Upgradable::upgrade_borrowed(&mut guard);
            wrote = upgrade.wait_timeout(SOON).map(write).is_some();
        }];
        sometimes("the upgrade succeeds", wrote);
        sometimes("the upgrade times out", !wrote);
        assert!(lock.try_upgradable_read().is_err());
        drop(guard);
        assert_idle(&lock, wrote.into());
    });
}

#[test]
fn an_upgrade_cancelled_as_it_is_granted_releases_everything() {
    explore(3, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let (reader, guard) = (held_read(&lock, mode), lock.try_upgradable_read().unwrap());
        let writer = Task::queued(lock.write());
        let upgrade = Task::queued(Upgradable::upgrade(guard));
        race![read(reader), drop(upgrade)];
        write(writer.finish());
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_tried_upgrade_and_a_tried_read_exclude_each_other() {
    explore(3, MODES, |mode| {
        let lock = rwlock(Policy::Fair, mode);
        let guard = lock.try_upgradable_read().unwrap();
        let mut wrote = false;
        race![
            lock.try_read().map(read),
            wrote = Upgradable::try_upgrade(guard).map(write).is_ok(),
        ];
        sometimes("the upgrade fails", !wrote);
        assert_idle(&lock, wrote.into());
    });
}

#[test]
fn stepping_down_from_a_write_lets_no_other_write_in() {
    explore(1, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        race![
            {
                holder.bump();
                let guard = RwLockWriteGuard::downgrade_to_upgradable(holder);
                assert_eq!(read(Upgradable::downgrade(guard)), 1);
            },
            (
                read(lock.read_blocking()),
                read_then_write(lock.upgradable_read_blocking())
            ),
        ];
        assert_idle(&lock, 2);
    });
}

#[test]
fn under_phase_fair_an_upgradable_reader_that_missed_its_turn_goes_before_the_next_writer() {
    explore(3, [()], |()| {
        let lock = rwlock(Policy::PhaseFair, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let (writer, upgradable) = (
            Task::queued(lock.write()),
            Task::queued(lock.upgradable_read()),
        );
        race![
            read(crate::RwLockWriteGuard::downgrade_to_upgradable(holder)),
            {
                assert_eq!(read(upgradable.finish()), 0);
                write(writer.finish())
            }
        ];
        assert_idle(&lock, 1);
    });
}
