//! Closures that a releaser runs: against cancellation, panics, and their own callers.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::*;
use crate::sys::{self, Signal};

#[test]
fn a_closure_runs_once_on_its_caller_or_on_the_releaser() {
    explore(2, each_policy_and_mode(), |(policy, mode)| {
        let lock = rwlock(policy, mode);
        let reader = held_read(&lock, mode);
        race![read(reader), {
            let (before, thread) = Task::new(lock.write_with(bump_and_name_thread)).finish();
            assert_eq!(before, 0);
            let own = thread == current().id();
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
fn a_caller_that_is_polled_may_claim_its_closure_from_the_releaser() {
    explore(3, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [first, second] = [(); 2].map(|()| Task::queued(lock.write_with(bump_and_name_thread)));
        race![write(holder), {
            let (before, thread) = first.finish_elsewhere();
            assert_eq!(before, 1);
            sometimes("the caller runs it", thread == current().id());
            sometimes("the releaser runs it", thread != current().id());
        }];
        // Whichever of the two ran the first closure has also run the second.
        assert_idle(&lock, 3);
        assert_eq!(second.finish().0, 2);
    });
}

type Reading = Box<dyn FnOnce(&Data) -> u32 + Send>;

/// A closure that reads, and one that does not end before that one has begun.
fn closures_that_meet() -> [Reading; 2] {
    let meeting = Arc::new((Signal::new(), AtomicU32::new(0)));
    let other = meeting.clone();
    let arrives = move |data: &Data| {
        other.1.store(1, Relaxed);
        other.0.raise();
        data.get()
    };
    let waits = move |data: &Data| {
        while meeting.1.load(Relaxed) == 0 {
            meeting.0.wait();
        }
        data.get()
    };
    [Box::new(arrives), Box::new(waits)]
}

#[test]
fn after_a_long_read_closure_the_next_two_run_side_by_side() {
    explore(2, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [arrives, waits] = closures_that_meet();
        let _long = Task::queued(lock.read_with(Data::get));
        let [waits, arrives] = [waits, arrives].map(|f| Task::queued(lock.read_with(f)));
        race![write(holder), assert_eq!(arrives.finish(), 1)];
        assert_idle(&lock, 1);
        assert_eq!(waits.finish(), 1);
    });
}

#[test]
fn callers_that_are_woken_to_run_their_own_reads_race_the_releaser() {
    explore(2, [false, true], |blocks| {
        let lock = rwlock(Policy::Fair, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let look = |data: &Data| (data.get(), current().id());
        let _unpolled = [(); 2].map(|()| Task::queued(lock.read_with(look)));
        let task = (!blocks).then(|| Task::queued(lock.read_with(look)));
        race![write(holder), {
            let (seen, thread) = task.map_or_else(|| lock.read_with_blocking(look), Task::finish);
            assert_eq!(seen, 1);
            sometimes("the caller runs it", thread == current().id());
            sometimes("the releaser runs it", thread != current().id());
            write(lock.write_blocking())
        }];
        assert_idle(&lock, 2);
    });
}

/// Why a closure's caller is woken before its turn.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Early {
    Convoy,
    VacantDuty,
    LongRead,
}

#[test]
fn the_drop_of_a_closure_that_was_woken_early_waits_while_it_runs() {
    let cases = [Early::Convoy, Early::VacantDuty, Early::LongRead];
    explore(3, cases, |early| {
        let lock = rwlock(Policy::Fair, Mode::Counter);
        // The checker sees this one, and so tries the drop between the two steps.
        let steps = Arc::new(sys::atomic::AtomicU32::new(0));
        let (holder, own) = (lock.try_write().unwrap(), steps.clone());
        let owner = (early == Early::Convoy).then(|| Task::queued(lock.write()));
        let _long = (early == Early::LongRead).then(|| Task::queued(lock.read_with(Data::get)));
        let cancelled = Task::queued(lock.read_with(move |data| {
            own.fetch_add(1, Relaxed);
            data.get();
            own.fetch_add(1, Relaxed);
            own
        }));
        let (wakes, mut at_drop) = (cancelled.wakes(), 0);
        let holder = match early {
            Early::Convoy => {
                lock.core().start_convoy();
                drop(holder);
                owner.map(Task::finish)
            }
            Early::VacantDuty => {
                in_haste(|| drop(holder));
                None
            }
            Early::LongRead => Some(holder),
        };
        race![write(holder.unwrap_or_else(|| lock.write_blocking())), {
            let is_running = steps.fetch_add(0, Relaxed) == 1;
            sometimes("it is woken, and then runs", is_running && wakes() == 1);
            drop(cancelled);
            at_drop = steps.fetch_add(0, Relaxed);
            assert_eq!(Arc::strong_count(&steps), 1, "something leaked");
        }];
        assert!(at_drop != 1 && steps.fetch_add(0, Relaxed) == at_drop);
        assert_idle(&lock, 1);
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

#[test]
fn a_forgotten_closure_is_skipped_once_its_lock_has_moved() {
    explore(2, pairs(&BOTH_KINDS, &[false, true]), |(policy, moves)| {
        let [mut home, mut away] = [(); 2].map(|()| rwlock(policy, Mode::Counter));
        let holder = home.try_write().unwrap();
        std::mem::forget(Task::queued(home.write_with(bump)));
        in_haste(|| drop(holder));
        if moves {
            std::mem::swap(&mut home, &mut away);
        }
        let (lock, other) = if moves {
            (&away, &home)
        } else {
            (&home, &away)
        };
        race![
            write(lock.write_blocking()),
            Task::new(lock.write_with(bump)).finish()
        ];
        assert_idle(lock, 2 + u32::from(!moves));
        assert_idle(other, 0);
    });
}
