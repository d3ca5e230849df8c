//! The early wake-up of a convoy, on each kind of lock.

use super::*;
use crate::{Mutex, Semaphore};

/// A lock in a convoy, used by one holder at a time. Each guard is dropped to release.
trait Subject {
    fn request(&self) -> impl Future;
    fn wait_briefly(&self) -> Option<impl Sized>;
    fn assert_free(&self);
}

impl Subject for Lock {
    fn request(&self) -> impl Future {
        self.write()
    }

    fn wait_briefly(&self) -> Option<impl Sized> {
        self.write().wait_timeout(SOON)
    }

    fn assert_free(&self) {
        assert_idle(self, 0);
    }
}

impl Subject for Mutex<()> {
    fn request(&self) -> impl Future {
        self.lock()
    }

    fn wait_briefly(&self) -> Option<impl Sized> {
        self.lock().wait_timeout(SOON)
    }

    fn assert_free(&self) {
        assert_eq!(self.snapshot().waiting_writers(), 0);
        assert!(self.core().is_blank());
    }
}

impl Subject for Semaphore {
    fn request(&self) -> impl Future {
        self.acquire()
    }

    fn wait_briefly(&self) -> Option<impl Sized> {
        self.acquire().wait_timeout(SOON)
    }

    fn assert_free(&self) {
        assert_eq!(self.snapshot().waiting_readers(), 0);
        assert_eq!(self.available_permits(), 1);
    }
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    RwLock,
    Mutex,
    Semaphore,
}

macro_rules! in_convoy {
    ($lock:expr) => {{
        let lock = $lock;
        lock.core().start_convoy();
        lock
    }};
}

/// Explores a function of a subject and of the data that it guards, on each kind of lock.
macro_rules! on_each_kind {
    ($effort:expr, $model:ident) => {
        explore(
            $effort,
            [Kind::RwLock, Kind::Mutex, Kind::Semaphore],
            |kind| {
                fn check<S: Subject>(subject: S) {
                    $model(&subject, &Data::new());
                    subject.assert_free();
                }
                match kind {
                    Kind::RwLock => check(in_convoy!(rwlock(Policy::Fair, Mode::Counter))),
                    Kind::Mutex => check(in_convoy!(Mutex::new(()))),
                    Kind::Semaphore => check(in_convoy!(Semaphore::new(1))),
                }
            },
        )
    };
}

/// A holder, and the tasks that wait behind it.
fn line_up<const N: usize>(subject: &impl Subject) -> (impl Sized, [Task<impl Future>; N]) {
    let holder = Task::new(subject.request()).finish();
    (holder, [(); N].map(|()| Task::queued(subject.request())))
}

/// Writes under a guard and releases it. Returns how many writes came before.
fn write_under(_guard: impl Sized, data: &Data) -> u32 {
    data.bump()
}

#[test]
fn an_early_wake_up_may_race_with_the_grant() {
    fn model(subject: &impl Subject, data: &Data) {
        let (holder, [owner, next]) = line_up(subject);
        let wakes = next.wakes();
        race![
            write_under(holder, data),
            assert_eq!(write_under(owner.finish_elsewhere(), data), 1),
            assert_eq!(write_under(next.finish(), data), 2),
        ];
        assert!(wakes() <= 2);
        sometimes("it is woken early, and again for the grant", wakes() == 2);
    }
    on_each_kind!(1, model);
}

#[test]
fn a_waiter_is_woken_early_only_once_however_long_it_waits() {
    fn model(subject: &impl Subject, data: &Data) {
        let (holder, [first, second, last]) = line_up(subject);
        let wakes = last.wakes();
        race![
            {
                write_under(holder, data);
                assert_eq!(write_under(first.finish(), data), 1);
                assert_eq!(write_under(second.finish(), data), 2);
            },
            assert_eq!(write_under(last.finish(), data), 3),
        ];
        assert!(wakes() <= 2);
        sometimes("it is woken early, and again for the grant", wakes() == 2);
    }
    on_each_kind!(3, model);
}

#[test]
fn a_waiter_may_be_dropped_as_it_is_woken_early() {
    fn model(subject: &impl Subject, data: &Data) {
        let (holder, [owner, next, cancelled]) = line_up(subject);
        let wakes = cancelled.wakes();
        race![write_under(holder, data), {
            drop(cancelled);
            assert_eq!(write_under(owner.finish_elsewhere(), data), 1);
            assert_eq!(write_under(next.finish(), data), 2);
        }];
        sometimes("it is woken early", wakes() == 1);
        sometimes("it leaves first", wakes() == 0);
    }
    on_each_kind!(3, model);
}

#[test]
fn the_new_owner_may_be_dropped_as_the_next_waiter_is_woken_early() {
    fn model(subject: &impl Subject, data: &Data) {
        let (holder, [cancelled, next]) = line_up(subject);
        let wakes = next.wakes();
        race![write_under(holder, data), {
            sometimes("it is woken early", wakes() == 1);
            drop(cancelled);
            assert_eq!(write_under(next.finish(), data), 1);
        }];
    }
    on_each_kind!(3, model);
}

#[test]
fn a_thread_may_time_out_among_tasks_that_are_woken_early() {
    fn model(subject: &impl Subject, data: &Data) {
        let (holder, [owner, next]) = line_up(subject);
        let (wakes, mut before) = (next.wakes(), None);
        race![
            before = (subject.wait_briefly()).map(|guard| write_under(guard, data)),
            {
                let last = Task::queued(subject.request());
                write_under(holder, data);
                assert_eq!(write_under(owner.finish(), data), 1);
                sometimes("the next task is woken", wakes() == 1);
                assert_eq!(write_under(next.finish(), data), 2);
                write_under(last.finish(), data)
            },
        ];
        sometimes("it times out", before.is_none());
        sometimes("it is served between the tasks", before == Some(3));
        assert_eq!(data.get(), 4 + u32::from(before.is_some()));
    }
    on_each_kind!(2, model);
}

#[test]
fn the_grant_goes_to_the_waker_that_was_given_after_an_early_wake_up() {
    fn model(subject: &impl Subject, data: &Data) {
        let (holder, [owner, mut next]) = line_up(subject);
        let wakes = next.wakes();
        race![
            (write_under(holder, data), write_under(owner.finish(), data)),
            {
                let guard = next.poll().unwrap_or_else(|| next.finish_elsewhere());
                assert_eq!(write_under(guard, data), 2);
            },
        ];
        assert!(wakes() <= 2);
        sometimes("it is woken early, and again for the grant", wakes() == 2);
    }
    on_each_kind!(3, model);
}

#[test]
fn a_close_refuses_a_waiter_that_is_woken_early() {
    explore(2, [()], |()| {
        let semaphore = in_convoy!(Semaphore::new(1));
        let holder = semaphore.try_acquire().unwrap();
        let [owner, next] = [(); 2].map(|()| Task::queued(semaphore.acquire()));
        let wakes = next.wakes();
        race![
            drop(holder),
            semaphore.close(),
            assert!(next.finish().is_err())
        ];
        sometimes("it is woken early, and again for the close", wakes() == 2);
        assert!(owner.finish().is_err());
        semaphore.assert_free();
    });
}

#[test]
fn a_reader_that_is_woken_early_enters_with_the_others_in_its_turn() {
    let policies = [Policy::Fair, Policy::WriterPreferring];
    explore(3, policies, |policy| {
        let lock = in_convoy!(rwlock(policy, Mode::Counter));
        let holder = lock.try_write().unwrap();
        let owner = Task::queued(lock.write());
        let [first, second] = [(); 2].map(|()| Task::queued(lock.read()));
        let wakes = second.wakes();
        race![
            (write(holder), write(owner.finish())),
            assert_eq!(read(second.finish()), 2),
        ];
        sometimes("it is woken early, and again for the grant", wakes() == 2);
        assert_eq!(read(first.finish()), 2);
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_caller_that_is_woken_early_gets_its_result_whoever_runs_its_closure() {
    explore(3, [false, true], |owner_is_in_haste| {
        let lock = in_convoy!(rwlock(Policy::Fair, Mode::Counter));
        let holder = lock.try_write().unwrap();
        let owner = Task::queued(lock.write());
        let _unpolled = Task::queued(lock.write_with(bump));
        let caller = Task::queued(lock.write_with(bump));
        let wakes = caller.wakes();
        race![
            {
                write(holder);
                sometimes("it is woken early", wakes() == 1);
                match (owner.finish(), owner_is_in_haste) {
                    (guard, true) => in_haste(|| write(guard)),
                    (guard, false) => write(guard),
                }
            },
            assert_eq!(caller.finish(), 3),
        ];
        assert_idle(&lock, 4);
    });
}
