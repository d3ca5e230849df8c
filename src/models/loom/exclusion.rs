//! Requests that arrive at the same time.

use super::*;
use crate::RwLock;

#[test]
fn a_reader_and_a_writer_exclude_each_other() {
    explore(2, everywhere(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let mut seen = 0;
        race![
            seen = read(lock.read_blocking()),
            write(lock.write_blocking())
        ];
        sometimes("the reader goes first", seen == 0);
        sometimes("the writer goes first", seen == 1);
        assert_idle(&lock, 1);
    });
}

#[test]
fn two_writers_exclude_each_other() {
    explore(3, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        race![
            write(lock.write_blocking()),
            write(Task::new(lock.write()).finish())
        ];
        assert_idle(&lock, 2);
    });
}

#[test]
fn tries_exclude_each_other_and_leave_nothing_behind() {
    explore(3, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let (mut did_read, mut wrote) = (false, false);
        race![
            did_read = lock.try_read().map(read).is_ok(),
            wrote = lock.try_write().map(write).is_ok(),
        ];
        assert!(did_read || wrote, "both tries failed on a free lock");
        sometimes("the read fails", !did_read);
        sometimes("the write fails", !wrote);
        assert_idle(&lock, wrote.into());
    });
}

#[test]
fn readers_never_turn_each_other_away() {
    explore(3, MODES, |mode| {
        let lock = rwlock(Policy::Fair, mode);
        race![
            read(lock.try_read().unwrap()),
            read(lock.try_read().unwrap())
        ];
        assert_idle(&lock, 0);
    });
}

#[test]
fn threads_that_both_read_and_write_exclude_each_other() {
    explore(1, pairs(&BOTH_KINDS, &MODES), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        race![
            (read(lock.read_blocking()), write(lock.write_blocking())),
            (write(lock.write_blocking()), read(lock.read_blocking())),
        ];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_writer_waits_for_both_of_two_readers() {
    explore(1, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        race![
            read(lock.read_blocking()),
            read(lock.read_blocking()),
            write(lock.write_blocking()),
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_spinning_thread_is_served() {
    explore(2, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        race![
            read(lock.read_blocking()),
            write(lock.write().wait_spinning())
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_duplicate_keeps_a_writer_out_after_its_original_has_gone() {
    explore(2, everywhere(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let original = held_read(&lock, mode);
        race![
            {
                let duplicate = RwLockReadGuard::duplicate(&original);
                drop(original);
                assert_eq!(read(duplicate), 0);
            },
            write(lock.write_blocking()),
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_cap_of_one_makes_readers_take_turns() {
    explore(1, [()], |()| {
        let lock = RwLock::with_max_readers(Data::new(), 1);
        race![
            lock.read_blocking().bump(),
            lock.read_blocking().bump(),
            lock.upgradable_read_blocking().bump(),
        ];
        assert_idle(&lock, 3);
    });
}

#[test]
fn the_last_place_under_a_cap_goes_to_a_duplicate_or_a_reader() {
    explore(3, [()], |()| {
        let lock = RwLock::with_max_readers(Data::new(), 2);
        let original = lock.try_read().unwrap();
        let (mut duplicate, mut reader) = (None, None);
        race![
            duplicate = RwLockReadGuard::try_duplicate(&original).ok(),
            reader = lock.try_read().ok(),
        ];
        assert_ne!(duplicate.is_some(), reader.is_some());
        drop((original, duplicate, reader));
        assert_idle(&lock, 0);
    });
}

#[test]
fn a_reader_that_leaves_a_full_lock_lets_the_next_one_in() {
    explore(3, [()], |()| {
        let lock = RwLock::with_max_readers(Data::new(), 2);
        let (stays, leaves) = (lock.try_read().unwrap(), lock.try_read().unwrap());
        race![read(leaves), read(lock.read_blocking())];
        drop(stays);
        assert_idle(&lock, 0);
    });
}
