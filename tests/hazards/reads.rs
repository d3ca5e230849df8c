//! A second read under a held read.

use herdless::diagnostics::HazardKind::SecondRead;
use herdless::{Policy, RwLock, RwLockReadGuard, RwLockUpgradableReadGuard};

use crate::support::{POLICIES, each};
use crate::{found, kinds, lines, new_case};

#[test]
fn it_is_a_hazard_if_the_lock_is_written_before_or_after_unless_readers_are_preferred() {
    let cases = POLICIES
        .into_iter()
        .flat_map(|it| [(it, false), (it, true)]);
    each(cases, |(policy, writes_first)| {
        let (lock, line) = (RwLock::with_options((), new_case().policy(policy)), line!());
        let write = || drop(lock.write_blocking());
        let read_twice = || {
            let _outer = lock.read_blocking();
            let _inner = lock.read_blocking();
        };
        if writes_first {
            write()
        } else {
            read_twice()
        }
        assert_eq!(kinds(), []);
        for _ in 0..2 {
            if writes_first { read_twice() } else { write() }
        }
        if policy == Policy::ReaderPreferring {
            assert_eq!(kinds(), []);
        } else {
            assert_eq!(kinds(), [SecondRead]);
            assert_eq!(lines(&found()[0], line), [3, 4, 1]);
        }
    });
}

#[test]
fn a_duplicate_or_a_try_is_safe() {
    let lock = RwLock::with_options((), new_case());
    drop(lock.write_blocking());
    let outer = lock.read_blocking();
    drop((RwLockReadGuard::duplicate(&outer), lock.try_read().unwrap()));
    assert_eq!(kinds(), []);
}

#[test]
fn a_writer_that_only_tries_never_comes_in_between() {
    let lock = RwLock::with_options((), new_case());
    drop(lock.try_write().unwrap());
    drop((lock.read_blocking(), lock.read_blocking()));
    assert_eq!(kinds(), []);
}

#[test]
fn an_upgrade_can_come_after_a_plain_read_but_not_after_an_upgradable_one() {
    let lock = RwLock::with_options((), new_case());
    drop(RwLockUpgradableReadGuard::upgrade_blocking(
        lock.upgradable_read_blocking(),
    ));
    drop((lock.upgradable_read_blocking(), lock.read_blocking()));
    assert_eq!(kinds(), []);
    drop((lock.read_blocking(), lock.read_blocking()));
    assert_eq!(kinds(), [SecondRead]);
    drop(lock.write_blocking());
    assert_eq!(kinds(), [SecondRead; 2]);
}
