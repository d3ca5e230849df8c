//! Competition for a freed lock, and the handoff that ends it.

use super::*;
use crate::RwLockWriteGuard;

const MAX_LOSSES: usize = 8;

/// Makes `task` lose `losses` races to a writer, who holds the lock before and after.
fn beat<'a>(
    lock: &'a Lock,
    mut holder: RwLockWriteGuard<'a, Data>,
    task: &mut Task<impl Future>,
    losses: usize,
) -> RwLockWriteGuard<'a, Data> {
    for _ in 0..losses {
        drop(holder);
        holder = lock.try_write().expect("the lock was handed over early");
        assert!(task.poll().is_none());
    }
    holder
}

#[test]
fn a_woken_writer_that_loses_to_a_newcomer_is_woken_again() {
    explore(
        2,
        pairs(&[false, true], &MODES),
        |(newcomer_writes, mode)| {
            let lock = rwlock(Policy::Barging, mode);
            let reader = held_read(&lock, mode);
            let writer = Task::queued(lock.write());
            drop(reader);
            let mut before = 0;
            race![write(writer.finish()), {
                before = match newcomer_writes {
                    true => write(lock.write_blocking()),
                    false => read(lock.read_blocking()),
                }
            }];
            sometimes("the newcomer wins", before == 0);
            sometimes("the newcomer loses", before == 1);
            assert_idle(&lock, 1 + u32::from(newcomer_writes));
        },
    );
}

#[test]
fn woken_readers_compete_with_a_new_writer() {
    explore(1, [()], |()| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [first, second] = [(); 2].map(|()| Task::queued(lock.read()));
        let (mut a, mut b) = (0, 0);
        race![
            (write(holder), write(lock.write_blocking())),
            a = read(first.finish()),
            b = read(second.finish()),
        ];
        sometimes("the writer comes between the readers", a != b);
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_woken_writer_that_is_dropped_passes_its_wake_up_on() {
    explore(3, [()], |()| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [dropped, next] = [(); 2].map(|()| Task::queued(lock.write()));
        race![
            (write(holder), write(lock.write_blocking())),
            (drop(dropped), write(next.finish())),
        ];
        assert_idle(&lock, 3);
    });
}

#[test]
fn a_waiter_that_has_lost_too_often_is_handed_the_lock() {
    explore(3, [()], |()| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let mut loser = Task::queued(lock.write());
        let holder = beat(&lock, holder, &mut loser, MAX_LOSSES);
        race![
            (write(holder), write(lock.write_blocking())),
            assert_eq!(write(loser.finish()), 1),
        ];
        assert_idle(&lock, 3);
    });
}

#[test]
fn the_last_lost_race_may_overlap_the_release_that_hands_off() {
    explore(3, [()], |()| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let mut loser = Task::queued(lock.read());
        drop(beat(&lock, holder, &mut loser, MAX_LOSSES - 1));
        let holder = lock.try_write().unwrap();
        race![
            (write(holder), write(lock.write_blocking())),
            read(loser.finish())
        ];
        assert_idle(&lock, 2);
    });
}

#[test]
fn one_batch_may_hand_off_to_one_reader_and_wake_another_to_compete() {
    explore(2, [()], |()| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let mut loser = Task::queued(lock.read());
        let holder = beat(&lock, holder, &mut loser, MAX_LOSSES);
        let fresh = Task::queued(lock.read());
        race![(write(holder), write(lock.write_blocking())), {
            assert_eq!(read(loser.finish()), 1);
            read(fresh.finish())
        }];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_waiter_that_is_polled_without_being_woken_may_take_the_free_lock() {
    explore(3, [()], |()| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [woken, polled] = [(); 2].map(|()| Task::queued(lock.write()));
        let mut before = 0;
        race![
            (write(holder), write(woken.finish())),
            before = write(polled.finish_elsewhere()),
        ];
        sometimes("it passes the woken waiter", before == 1);
        sometimes("it goes in its turn", before == 2);
        assert_idle(&lock, 3);
    });
}
