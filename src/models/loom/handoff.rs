//! A release against those who wait for it: no wake-up is lost, and the order holds.

use super::*;
use crate::RwLockWriteGuard;

#[test]
fn a_writer_is_woken_by_a_reader_that_leaves_on_any_thread() {
    explore(2, everywhere(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let reader = held_read(&lock, mode);
        race![assert_eq!(read(reader), 0), write(lock.write_blocking())];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_sleeping_writer_is_woken_by_the_last_of_two_readers() {
    explore(3, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        // Under `Adaptive` the slot is taken by then, so the second is counted.
        let (first, second) = (held_read(&lock, mode), lock.try_read().unwrap());
        let writer = Task::queued(lock.write());
        race![read(first), (read(second), write(writer.finish()))];
        assert_idle(&lock, 1);
    });
}

#[test]
fn the_newest_waker_is_woken() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let writer = Task::queued(lock.write());
        race![write(holder), write(writer.finish_elsewhere())];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_woken_reader_may_leave_while_its_batch_is_being_woken() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [first, second] = [(); 2].map(|()| Task::queued(lock.read()));
        let writer = Task::queued(lock.write());
        let writer_is_next = policy == Policy::WriterPreferring;
        race![write(holder), {
            let mut writer = Some(writer);
            if let Some(writer) = writer.take_if(|_| writer_is_next) {
                write(writer.finish());
            }
            let seen = [read(first.finish()), read(second.finish_elsewhere())];
            assert_eq!(seen, [1 + u32::from(writer_is_next); 2]);
            writer.map(|writer| write(writer.finish()))
        }];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_queue_of_writers_moves_up_while_one_leaves_and_a_reader_joins() {
    explore(2, pairs(&BOTH_KINDS, &[0, 1]), |(policy, leaver)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let mut writers = Vec::from([(); 2].map(|()| Task::queued(lock.write())));
        let leaver = writers.remove(leaver);
        race![
            write(holder),
            (drop(leaver), assert!(read(lock.read_blocking()) >= 1)),
            assert_eq!(write(writers.remove(0).finish()), 1),
        ];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_newcomer_cannot_take_a_lock_that_is_being_handed_over() {
    explore(2, pairs(&POLICIES[..4], &MODES), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let reader = held_read(&lock, mode);
        let writer = Task::queued(lock.write());
        race![read(reader), {
            assert!(lock.try_write().is_err());
            let entered = lock.try_read().map(read).is_ok();
            assert!(!entered || policy == Policy::ReaderPreferring);
        }];
        write(writer.finish());
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_reader_that_arrives_as_the_last_one_leaves_strands_no_writer() {
    explore(2, everywhere(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let reader = held_read(&lock, mode);
        let writer = Task::queued(lock.write());
        race![
            (read(reader), write(writer.finish())),
            read(lock.read_blocking())
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_downgrade_admits_a_reader() {
    explore(
        3,
        pairs(&POLICIES, &[Mode::Counter, Mode::Snzi]),
        |(policy, mode)| {
            let lock = rwlock(policy, mode);
            let holder = lock.try_write().unwrap();
            let mut kept = None;
            race![
                {
                    holder.bump();
                    kept = Some(RwLockWriteGuard::downgrade(holder));
                },
                assert_eq!(read(lock.read_blocking()), 1),
            ];
            drop(kept);
            assert_idle(&lock, 1);
        },
    );
}

#[test]
fn a_downgrade_admits_no_writer() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        race![
            {
                holder.bump();
                assert_eq!(read(RwLockWriteGuard::downgrade(holder)), 1);
            },
            write(lock.write_blocking()),
        ];
        assert_idle(&lock, 2);
    });
}
