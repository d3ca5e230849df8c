//! Under `Barging`, the handoff to a blocked thread that has been passed for too long.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::*;

fn waiters(lock: &Lock) -> usize {
    let now = lock.snapshot();
    now.waiting_readers() + now.waiting_writers()
}

/// What a blocked thread asks for.
#[derive(Clone, Copy, Debug)]
enum Wish {
    Read,
    Upgradable,
    Write,
    ReadClosure,
    WriteClosure,
}

use Wish::*;

impl Wish {
    /// Sets `is_served` under the lock.
    fn block(self, lock: &Lock, is_served: &AtomicBool) {
        let note = |data: &Data| {
            data.get();
            is_served.store(true, Relaxed);
        };
        match self {
            Read => note(&lock.read_blocking()),
            Upgradable => note(&lock.upgradable_read().wait()),
            Write => note(&lock.write_blocking()),
            ReadClosure => lock.read_with_blocking(note),
            WriteClosure => lock.write_with_blocking(|data| note(data)),
        }
    }
}

/// Whether a new writer gets the lock before `is_served` is set.
fn passes(lock: &Lock, is_served: &AtomicBool) -> bool {
    (lock.try_write()).is_ok_and(|_guard| !is_served.load(Relaxed))
}

#[test]
fn no_newcomer_passes_an_overdue_thread() {
    let wishes = [Read, Upgradable, Write, ReadClosure, WriteClosure];
    explore(3, pairs(&wishes, &[0, 2]), |(wish, ahead)| {
        let (lock, is_served) = (rwlock(Policy::Barging, Mode::Counter), false.into());
        let holder = lock.try_write().unwrap();
        let tasks = Vec::from_iter((0..ahead).map(|_| Task::queued(lock.write())));
        race![wish.block(&lock, &is_served), {
            let is_queued = waiters(&lock) > ahead;
            make_threads_overdue();
            write(holder);
            assert!(!(passes(&lock, &is_served) && is_queued));
            sometimes("the thread is overdue", is_queued);
            drop(tasks);
        }];
        assert_idle(&lock, 1);
    });
}

/// A queue keeps its list of threads in its newest node.
#[test]
fn an_overdue_thread_is_found_while_tasks_come_and_go_around_it() {
    explore(2, [Write, WriteClosure], |wish| {
        let (lock, is_served) = (rwlock(Policy::Barging, Mode::Counter), false.into());
        let holder = lock.try_write().unwrap();
        let ahead = Task::queued(lock.write());
        race![wish.block(&lock, &is_served), {
            let is_queued = waiters(&lock) == 2;
            let [mut behind, last] = [(); 2].map(|()| Task::queued(lock.write()));
            drop(last);
            make_threads_overdue();
            write(holder);
            let early = behind.poll();
            drop(ahead);
            let guard = early.unwrap_or_else(|| behind.finish());
            assert!(is_served.load(Relaxed) || !is_queued);
            sometimes("the thread is overdue", is_queued);
            write(guard)
        }];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_woken_task_may_win_the_race_as_the_thread_behind_it_is_found_overdue() {
    explore(1, [Write, ReadClosure], |wish| {
        let (lock, is_served) = (rwlock(Policy::Barging, Mode::Counter), false.into());
        let holder = lock.try_write().unwrap();
        let ahead = Task::queued(lock.write());
        let (mut is_queued, mut came_second) = (false, false);
        race![
            wish.block(&lock, &is_served),
            {
                let guard = ahead.finish();
                came_second = is_served.load(Relaxed);
                write(guard)
            },
            {
                is_queued = waiters(&lock) == 2;
                make_threads_overdue();
                write(holder);
                assert!(!(passes(&lock, &is_served) && is_queued));
            },
        ];
        sometimes("the thread goes first", is_queued && came_second);
        sometimes("the task goes first", is_queued && !came_second);
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_thread_may_time_out_as_it_is_found_overdue() {
    explore(3, [false, true], |with_closure| {
        let lock = rwlock(Policy::Barging, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let (ahead, mut wrote) = (Task::queued(lock.read()), false);
        let mut is_overdue = false;
        race![
            wrote = match with_closure {
                true => lock.write_with(bump).wait_timeout(SOON).is_some(),
                false => lock.write().wait_timeout(SOON).map(write).is_some(),
            },
            {
                write(holder);
                let early = lock.try_read().ok();
                make_threads_overdue();
                is_overdue = lock.try_read().is_err() && lock.core().has_overdue_thread();
                drop(early);
                read(ahead.finish())
            },
        ];
        sometimes("it is overdue, and served", is_overdue && wrote);
        sometimes("it is overdue, and leaves", is_overdue && !wrote);
        assert_idle(&lock, 1 + u32::from(wrote));
    });
}

#[test]
fn an_overdue_thread_runs_its_own_closure_if_the_newcomer_has_no_time() {
    explore(3, [ReadClosure, WriteClosure], |wish| {
        let (lock, is_served) = (rwlock(Policy::Barging, Mode::Counter), false.into());
        let holder = lock.try_write().unwrap();
        let ahead = Task::queued(lock.write());
        race![wish.block(&lock, &is_served), {
            let is_queued = waiters(&lock) == 2;
            make_threads_overdue();
            write(holder);
            assert!(!(in_haste(|| passes(&lock, &is_served)) && is_queued));
            sometimes("the duty is vacant", lock.core().is_vacant());
            drop(ahead);
        }];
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
            make_threads_overdue();
            let late = lock.try_read().ok();
            sometimes("the writer is overdue", lock.core().has_overdue_thread());
            early.into_iter().chain(late).map(read).count()
        }];
        assert_idle(&lock, 1);
    });
}
