//! Closures that a releaser runs: against cancellation, panics, and a newcomer that takes over.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::*;
use crate::sys::checker;

/// For a task of either kind that is only dropped.
trait Erased {}

impl<T> Erased for T {}

fn bump(data: &mut Data) -> u32 {
    data.bump()
}

fn bump_and_name_thread(data: &mut Data) -> (u32, checker::thread::ThreadId) {
    (data.bump(), checker::thread::current().id())
}

#[test]
fn a_closure_runs_once_on_its_caller_or_on_the_releaser() {
    explore(2, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let reader = held_read(&lock, mode);
        race![read(reader), {
            let (before, thread) = Task::new(lock.write_with(bump_and_name_thread)).finish();
            assert_eq!(before, 0);
            let own = thread == checker::thread::current().id();
            sometimes("the caller runs it", own);
            sometimes("the releaser runs it", !own);
        }];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_blocked_thread_sees_what_its_closure_did_to_its_stack() {
    explore(3, BOTH_KINDS, |policy| {
        let (lock, local) = (rwlock(policy, Mode::Counter), Data::new());
        let holder = lock.try_write().unwrap();
        race![write(holder), {
            local.bump();
            lock.read_with_blocking(|data| (data.get(), local.bump()));
            assert_eq!(local.bump(), 2);
        }];
        assert_idle(&lock, 1);
    });
}

#[test]
fn a_dropped_closure_has_run_whole_or_never_runs() {
    explore(3, pairs(&BOTH_KINDS, &[false, true]), |(policy, writes)| {
        let (lock, steps) = (rwlock(policy, Mode::Counter), Arc::new(AtomicU32::new(0)));
        let holder = lock.try_write().unwrap();
        let own = steps.clone();
        let closure = move |data: &Data| {
            own.fetch_add(1, Relaxed);
            data.get();
            own.fetch_add(1, Relaxed);
            own
        };
        let cancelled: Box<dyn Erased> = match writes {
            true => Box::new(Task::queued(lock.write_with(|data| closure(data)))),
            false => Box::new(Task::queued(lock.read_with(closure))),
        };
        let (next, mut at_drop) = (Task::queued(lock.write_with(bump)), 0);
        race![write(holder), {
            drop(cancelled);
            at_drop = steps.load(Relaxed);
            assert_eq!(
                Arc::strong_count(&steps),
                1,
                "the closure or its result leaked"
            );
        }];
        assert!(at_drop != 1 && steps.load(Relaxed) == at_drop);
        sometimes("it runs", at_drop == 2);
        sometimes("it never runs", at_drop == 0);
        assert_eq!(next.finish(), 1);
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_read_closure_may_be_dropped_while_the_one_before_it_runs() {
    explore(3, [()], |()| {
        let lock = rwlock(Policy::Fair, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [first, cancelled] = [(); 2].map(|()| Task::queued(lock.read_with(Data::get)));
        let writer = Task::queued(lock.write());
        race![write(holder), (drop(cancelled), write(writer.finish()))];
        assert_eq!(first.finish(), 1);
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_timed_wait_gives_up_only_if_its_closure_has_not_run() {
    explore(3, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let (holder, mut ran) = (lock.try_write().unwrap(), false);
        race![
            write(holder),
            ran = lock.write_with(bump).wait_timeout(SOON).is_some()
        ];
        sometimes("it runs", ran);
        sometimes("it times out", !ran);
        assert_idle(&lock, 1 + u32::from(ran));
    });
}

#[test]
fn a_panic_goes_to_the_caller_and_the_next_closure_runs() {
    explore(3, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let mut faulty = Task::queued(lock.write_with(|_| resume_unwind(Box::new(7)) as ()));
        let next = Task::queued(lock.write_with(bump));
        race![write(holder), {
            assert_eq!(next.finish(), 1);
            let panic = catch_unwind(AssertUnwindSafe(|| faulty.poll())).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&7));
        }];
        assert_idle(&lock, 2);
    });
}

#[test]
fn a_newcomer_takes_over_and_the_order_holds() {
    explore(
        2,
        pairs(&BOTH_KINDS, &[false, true]),
        |(policy, first_writes)| {
            let lock = rwlock(policy, Mode::Counter);
            let holder = lock.try_write().unwrap();
            let _first: Box<dyn Erased> = match first_writes {
                true => Box::new(Task::queued(lock.write_with(|data| data.get()))),
                false => Box::new(Task::queued(lock.read_with(Data::get))),
            };
            let (second, mut newcomer) =
                (Task::queued(lock.write_with(bump_and_name_thread)), None);
            race![write(holder), {
                newcomer = Some(checker::thread::current().id());
                assert_eq!(Task::new(lock.write_with(bump)).finish(), 2);
            }];
            let (before, thread) = second.finish();
            assert_eq!(before, 1);
            sometimes(
                "the newcomer runs another's closure",
                Some(thread) == newcomer,
            );
            assert_idle(&lock, 3);
        },
    );
}

#[test]
fn two_newcomers_never_both_take_over() {
    explore(2, [()], |()| {
        let lock = rwlock(Policy::Fair, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let _first = Task::queued(lock.write_with(bump));
        let (mut a, mut b) = (
            Task::new(lock.write_with(bump)),
            Task::new(lock.write_with(bump)),
        );
        // Nobody polls them again, so the lock must finish them by itself.
        race![write(holder), a.poll(), b.poll()];
        assert_idle(&lock, 4);
    });
}

#[test]
fn a_forgotten_future_holds_nobody_up() {
    explore(3, POLICIES, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        std::mem::forget(Task::queued(lock.write_with(bump)));
        race![write(holder), assert_eq!(write(lock.write_blocking()), 2)];
        assert_idle(&lock, 3);
    });
}
