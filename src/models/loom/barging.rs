//! Competition for a freed lock, and the handoff that ends it.

use super::*;
use crate::{RwLockWriteGuard, sys};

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

#[test]
fn no_newcomer_passes_an_overdue_thread() {
    let cases = pairs(&[false, true], &[false, true]);
    explore(3, cases, |(thread_writes, behind_a_future)| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let future = behind_a_future.then(|| Task::queued(lock.write()));
        let has_had_lock = std::cell::Cell::new(false);
        let note = |_: &Data| has_had_lock.set(true);
        race![
            match thread_writes {
                true => note(&lock.write_blocking()),
                false => note(&lock.read_blocking()),
            },
            {
                let now = lock.snapshot();
                let is_queued = now.waiting_readers() + now.waiting_writers() > future.iter().len();
                sys::advance_clock(Policy::Barging.rules().barging.unwrap());
                write(holder);
                let newcomer = lock.try_write().is_ok_and(|_guard| !has_had_lock.get());
                assert!(!(is_queued && newcomer), "the thread was passed");
                sometimes("the thread is overdue", is_queued);
                drop(future);
            },
        ];
        assert_idle(&lock, 1);
    });
}

#[test]
fn an_overdue_writer_waits_for_the_readers_that_passed_it() {
    explore(2, [Mode::Counter, Mode::Snzi], |mode| {
        let lock = rwlock(Policy::Barging, mode);
        let holder = held_read(&lock, mode);
        race![write(lock.write_blocking()), {
            drop(holder);
            let early = lock.try_read().ok();
            sys::advance_clock(Policy::Barging.rules().barging.unwrap());
            let late = lock.try_read().ok();
            sometimes("a reader is turned away", early.is_some() && late.is_none());
            early.into_iter().chain(late).map(read).count()
        }];
        assert_idle(&lock, 1);
    });
}
