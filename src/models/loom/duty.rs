//! The vacant duty: closures that hold the lock, and that the next to come must run.

use super::*;
use crate::RwLockUpgradableReadGuard as Upgradable;

type Bump<'a> = Task<crate::future::WriteWith<'a, Data, fn(&mut Data) -> Bumped, Bumped>>;
/// How many writes came before a closure, and who ran it.
type Bumped = (u32, ThreadId);

fn queue_bumps<const N: usize>(lock: &Lock) -> [Bump<'_>; N] {
    [(); N].map(|()| Task::queued(lock.write_with(bump_and_name_thread as _)))
}

/// Makes one write, and leaves the lock to closures that nobody runs.
fn leave_vacant<const N: usize>(lock: &Lock) -> [Bump<'_>; N] {
    let holder = lock.try_write().unwrap();
    let closures = queue_bumps(lock);
    in_haste(|| write(holder));
    assert!(lock.core().is_vacant());
    closures
}

#[test]
fn a_closure_that_arrives_during_a_release_keeps_its_place() {
    let cases = pairs(&BOTH_KINDS, &[false, true]);
    explore(3, cases, |(policy, first_writes)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let _first: Box<dyn Erased> = match first_writes {
            true => Box::new(Task::queued(lock.write_with(|data| data.get()))),
            false => Box::new(Task::queued(lock.read_with(Data::get))),
        };
        let [second] = queue_bumps(&lock);
        let mut was_left = false;
        race![(write(holder), was_left = lock.core().is_vacant()), {
            let (before, thread) = Task::new(lock.write_with(bump_and_name_thread)).finish();
            assert_eq!(before, 2);
            sometimes("the releaser runs it", thread != current().id());
        }];
        sometimes("the releaser leaves it", was_left);
        assert_idle(&lock, 3);
        assert_eq!(second.finish().0, 1);
    });
}

#[test]
fn closures_that_arrive_during_a_release_have_run_or_have_been_woken() {
    explore(2, [()], |()| {
        let lock = rwlock(Policy::Fair, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let _first = queue_bumps::<1>(&lock);
        let [mut a, mut b] = [(); 2].map(|()| Task::new(lock.write_with(bump)));
        let mut is_over = [false; 2];
        let [a_is_over, b_is_over] = &mut is_over;
        race![
            write(holder),
            *a_is_over = a.poll().is_some(),
            *b_is_over = b.poll().is_some(),
        ];
        for (task, is_over) in [&a, &b].into_iter().zip(is_over) {
            assert!(is_over || task.wakes()() == 1);
        }
        sometimes("the duty is vacant", lock.core().is_vacant());
        // Nobody polls them again, and yet they keep nobody out.
        assert_eq!(read(lock.try_write().unwrap()), 4);
        assert_idle(&lock, 4);
    });
}

#[derive(Clone, Copy, Debug)]
enum Newcomer {
    ReadingThread,
    WritingTask,
    UpgradableTask,
    ReadClosure,
    BlockingClosure,
}

#[test]
fn a_newcomer_runs_the_closures_that_a_releaser_leaves() {
    use Newcomer::*;
    let all = [
        ReadingThread,
        WritingTask,
        UpgradableTask,
        ReadClosure,
        BlockingClosure,
    ];
    explore(3, pairs(&BOTH_KINDS, &all), |(policy, newcomer)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let unpolled = queue_bumps::<2>(&lock);
        race![in_haste(|| write(holder)), {
            let seen = match newcomer {
                ReadingThread => read(lock.read_blocking()),
                WritingTask => read(Task::new(lock.write()).finish()),
                UpgradableTask => read(Task::new(lock.upgradable_read()).finish()),
                ReadClosure => Task::new(lock.read_with(Data::get)).finish(),
                BlockingClosure => lock.write_with_blocking(|data| data.get()),
            };
            assert_eq!(seen, 3);
        }];
        assert_idle(&lock, 3);
        assert_eq!(unpolled.map(|task| task.finish().0), [1, 2]);
    });
}

#[test]
fn a_try_that_finds_the_duty_vacant_runs_the_closures_and_succeeds() {
    explore(3, pairs(&BOTH_KINDS, &[false, true]), |(policy, writes)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let _unpolled = queue_bumps::<2>(&lock);
        race![in_haste(|| write(holder)), {
            let was_vacant = lock.core().is_vacant();
            let seen = match writes {
                true => lock.try_write().map(read).ok(),
                false => lock.try_read().map(read).ok(),
            };
            assert!(seen == Some(3) || seen.is_none() && !was_vacant);
            sometimes("the duty is vacant", was_vacant);
        }];
        assert_eq!(read(lock.try_write().unwrap()), 3);
        assert_idle(&lock, 3);
    });
}

#[test]
fn a_waiter_that_is_polled_as_the_duty_falls_vacant_takes_it_on() {
    explore(3, pairs(&POLICIES, &[false, true]), |(policy, writes)| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let _unpolled = queue_bumps::<1>(&lock);
        let writer = writes.then(|| Task::queued(lock.write()));
        let closure = (!writes).then(|| queue_bumps::<1>(&lock));
        race![in_haste(|| write(holder)), {
            let guard = writer.map(|task| write(task.finish_elsewhere()));
            let before = guard.or(closure.map(|[task]| task.finish_elsewhere().0));
            assert_eq!(before, Some(2));
        }];
        assert_idle(&lock, 3);
    });
}

#[test]
fn a_closure_may_be_dropped_as_it_is_deferred() {
    explore(
        3,
        pairs(&BOTH_KINDS, &[false, true]),
        |(policy, is_alone)| {
            let lock = rwlock(policy, Mode::Counter);
            let holder = lock.try_write().unwrap();
            let [cancelled] = queue_bumps(&lock);
            let next = (!is_alone).then(|| queue_bumps::<1>(&lock));
            race![in_haste(|| write(holder)), {
                sometimes("it is deferred", lock.core().is_vacant());
                drop(cancelled)
            }];
            assert!(next.is_none_or(|[next]| next.finish().0 == 1));
            assert_idle(&lock, 2 - u32::from(is_alone));
        },
    );
}

#[test]
fn a_deferred_closure_may_be_dropped_as_the_next_caller_takes_it_on() {
    explore(3, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let ([cancelled, next], mut before) = (leave_vacant(&lock), 0);
        race![drop(cancelled), before = next.finish().0];
        sometimes("it never runs", before == 1);
        sometimes("it runs", before == 2);
        assert_idle(&lock, before + 1);
    });
}

#[test]
fn a_wait_that_is_out_of_time_runs_one_closure_and_hands_the_duty_on() {
    let cases = pairs(&BOTH_KINDS, &[false, true]);
    explore(3, cases, |(policy, with_closure)| {
        let lock = rwlock(policy, Mode::Counter);
        let [first, second, last] = leave_vacant(&lock);
        let (mut timed, mut wrote) = (None, false);
        race![assert_eq!(last.finish().0, 3), {
            timed = Some(current().id());
            wrote = match with_closure {
                true => lock.write_with(bump).wait_timeout(SOON).is_some(),
                false => lock.write().wait_timeout(SOON).map(write).is_some(),
            };
        }];
        let [first, second] = [first, second].map(|task| Some(task.finish().1) == timed);
        assert!(!second, "the wait ran more than the first closure");
        sometimes("the wait runs a closure", first);
        sometimes("the wait succeeds", wrote);
        assert_idle(&lock, 4 + u32::from(wrote));
    });
}

#[test]
fn only_one_of_a_caller_and_a_newcomer_takes_the_duty_on() {
    explore(3, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let ([first, second], mut newcomer) = (leave_vacant(&lock), None);
        race![assert_eq!(second.finish().0, 2), {
            newcomer = Some(current().id());
            assert_eq!(write(lock.write_blocking()), 3);
        }];
        let (before, thread) = first.finish();
        assert_eq!(before, 1);
        sometimes("the newcomer does", Some(thread) == newcomer);
        sometimes("the caller does", Some(thread) != newcomer);
        assert_idle(&lock, 4);
    });
}

#[test]
fn two_callers_of_deferred_reads_each_get_their_result() {
    explore(3, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let [a, b] = [(); 2].map(|()| Task::queued(lock.read_with(Data::get)));
        let [last] = queue_bumps(&lock);
        in_haste(|| write(holder));
        race![assert_eq!(a.finish(), 1), assert_eq!(b.finish(), 1)];
        assert_idle(&lock, 2);
        assert_eq!(last.finish().0, 1);
    });
}

#[test]
fn a_writer_waits_for_deferred_reads_and_for_the_guard_beside_them() {
    explore(2, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let unpolled = [(); 2].map(|()| Task::queued(lock.read_with(Data::get)));
        let (reader, writer) = (Task::queued(lock.read()), Task::queued(lock.write()));
        race![
            (in_haste(|| write(holder)), read(reader.finish())),
            write(writer.finish()),
        ];
        assert_idle(&lock, 2);
        assert_eq!(unpolled.map(Task::finish), [1, 1]);
    });
}

#[test]
fn an_upgrade_runs_the_deferred_reads_that_it_waits_for() {
    explore(2, BOTH_KINDS, |policy| {
        let lock = rwlock(policy, Mode::Counter);
        let holder = lock.try_write().unwrap();
        let unpolled = [(); 2].map(|()| Task::queued(lock.read_with(Data::get)));
        let upgradable = Task::queued(lock.upgradable_read());
        let [last] = queue_bumps(&lock);
        race![in_haste(|| write(holder)), {
            let upgrade = Upgradable::upgrade(upgradable.finish_elsewhere());
            assert_eq!(write(Task::new(upgrade).finish()), 1);
        }];
        assert_eq!(unpolled.map(Task::finish), [1, 1]);
        assert_eq!(last.finish().0, 2);
        assert_idle(&lock, 3);
    });
}

#[test]
fn two_threads_may_leave_reads_at_once_on_a_capped_lock() {
    explore(2, [()], |()| {
        let lock = Lock::with_max_readers(Data::new(), 2);
        let [a, b] = [(); 2].map(|()| lock.try_read().unwrap());
        let unpolled = [(); 3].map(|()| Task::queued(lock.read_with(Data::get)));
        let writer = Task::queued(lock.write());
        race![
            in_haste(|| read(a)),
            (in_haste(|| read(b)), write(writer.finish())),
        ];
        assert_idle(&lock, 1);
        assert_eq!(unpolled.map(Task::finish), [0; 3]);
    });
}
