//! When a closure runs, and on which thread.

use std::cell::Cell;
use std::sync::{Arc, Barrier};
use std::thread;

use futures::future::FusedFuture;
use herdless::{
    Condvar, MappedMutexGuard, Mutex, MutexGuard, OwnedMutexGuard, OwnedRwLockReadGuard,
    OwnedRwLockWriteGuard, Policy, RwLock, RwLockReadGuard, RwLockUpgradableReadGuard,
    RwLockWriteGuard, Snapshot,
};

use super::{cases, exclusive_cases, few_cases, noting};
use crate::support::{
    Log, POLICIES, Setup, Task, Wait, assert_idle, counts, each, held, now, runtime, scaled, until,
};

#[test]
fn on_a_free_lock_the_caller_runs_its_closure_at_the_first_poll() {
    each(cases(), |case| {
        let (lock, caller) = (case.build(), thread::current().id());
        let inner = lock.clone();
        let inside = move || (thread::current().id(), inner.try_hold().is_some());
        assert_eq!(now(lock.call(inside.clone())), (caller, false));
        assert_eq!(lock.call_blocking(inside.clone()), (caller, false));
        for how in Wait::patient() {
            let result = lock.call_and_wait(how, inside.clone());
            assert_eq!(result, Some((caller, false)));
        }
        lock.assert_idle();
    });
}

#[test]
fn closures_and_guards_take_turns_in_one_queue() {
    each(exclusive_cases(), |case| {
        let (lock, log, ran) = (case.build(), Log::default(), Log::default());
        let holder = lock.hold();
        let first = log.queue(1, lock.call(noting(&ran, 1)));
        let second = log.queue(2, lock.request());
        let mut rest = [3, 4].map(|id| log.queue(id, lock.call(noting(&ran, id))));
        assert_eq!(ran.take(), [0; 0]);

        drop(holder);
        assert_eq!(ran.take(), [1]);
        log.assert_woke([1, 2]);
        let guard = second.finish();
        rest[0].assert_pending();
        drop(guard);
        assert_eq!(ran.take(), [3, 4]);
        log.assert_woke([3, 4]);
        // No future has to be polled for that.
        lock.assert_idle();
        assert_eq!((first.finish(), rest.map(Task::finish)), (1, [3, 4]));
    });
}

#[test]
fn the_releaser_runs_the_closures_of_threads_and_tasks_in_arrival_order() {
    // Under Miri every read closure is long, so their callers are woken to run them.
    let cases = few_cases().filter(|case| !(cfg!(miri) && case.shares()));
    each(cases, |case| {
        let (lock, log, ran) = (&case.build(), Log::default(), &Log::default());
        let releaser = thread::current().id();
        let holder = lock.hold();
        let task = thread::scope(|scope| {
            for (id, how) in (1..).zip(Wait::patient()) {
                let note = noting(ran, id);
                let f = || (note(), thread::current().id());
                scope.spawn(move || assert_eq!(lock.call_and_wait(how, f), Some((id, releaser))));
                until(|| lock.waiting() == id);
            }
            let task = log.queue(5, lock.call(noting(ran, 5)));
            scope.spawn(move || {
                let mut borrowed = None;
                lock.call_blocking(|| borrowed = Some((noting(ran, 6)(), thread::current().id())));
                assert_eq!(borrowed, Some((6, releaser)));
            });
            until(|| lock.waiting() == 6);
            drop(holder);
            assert_eq!(ran.take(), [1, 2, 3, 4, 5, 6]);
            task
        });
        assert_eq!(task.finish(), 5);
        lock.assert_idle();
    });
}

#[test]
fn an_upgrade_goes_before_a_queued_closure_which_then_sees_its_write() {
    each(Setup::thorough(), |setup| {
        let (lock, log) = (setup.build(vec![]), Log::default());
        let (reader, upgradable) = (lock.read_blocking(), lock.upgradable_read_blocking());
        let closure = log.queue(1, lock.write_with(|list| list.push("closure")));
        let upgrade = log.queue(2, RwLockUpgradableReadGuard::upgrade(upgradable));
        drop(reader);
        log.assert_woke([2]);
        upgrade.finish().push("upgrade");
        log.assert_woke([1]);
        closure.finish();
        assert_eq!(lock.into_inner(), ["upgrade", "closure"]);
    });
}

#[test]
fn a_downgrade_runs_read_closures_but_no_write_closure() {
    each(Setup::thorough(), |setup| {
        let (lock, log) = (setup.build(0), Log::default());
        let mut writer = lock.write_blocking();
        let read = log.queue(1, lock.read_with(|value| *value));
        *writer = 1;
        let reader = writer.downgrade();
        assert_eq!(read.finish(), 1);

        drop(reader);
        let mut writer = lock.write_blocking();
        let mut write = log.queue(2, lock.write_with(|value| *value *= 10));
        *writer = 2;
        let reader = writer.downgrade();
        write.assert_pending();
        assert_eq!(*reader, 2);
        drop(reader);
        log.assert_woke([1, 2]);
        assert_eq!(*lock.try_read().unwrap(), 20);
    });
}

#[test]
fn waiting_on_a_condvar_runs_a_queued_closure_and_hears_its_notification() {
    each(POLICIES, |policy| {
        for blocking in [false, true] {
            let (mutex, log) = (Mutex::with_policy(0, policy), Log::default());
            let condvar = Arc::new(Condvar::new());
            let (guard, notifier) = (mutex.lock_blocking(), condvar.clone());
            let notify = move |value: &mut i32| {
                *value = 1;
                notifier.notify_one();
            };
            let closure = log.queue(1, mutex.lock_with(notify));
            let guard = match blocking {
                true => condvar.wait_blocking(guard),
                false => futures::executor::block_on(condvar.wait(guard)),
            };
            assert_eq!(*guard, 1);
            closure.finish();
        }
    });
}

type TakeGuard<L> = fn(&L) -> Box<dyn Send + '_>;

#[test]
fn every_rwlock_guard_runs_a_closure_on_the_whole_value_when_it_is_dropped() {
    type Lock = Arc<RwLock<(u8, u8)>>;
    let guards: [TakeGuard<Lock>; 10] = [
        |lock| held(lock.read_blocking()),
        |lock| held(lock.upgradable_read_blocking()),
        |lock| held(lock.write_blocking()),
        |lock| held(lock.clone().read_owned().wait()),
        |lock| held(lock.clone().upgradable_read_owned().wait()),
        |lock| held(lock.clone().write_owned().wait()),
        |lock| held(RwLockReadGuard::map(lock.read_blocking(), |pair| &pair.1)),
        |lock| held(RwLockWriteGuard::map(lock.write_blocking(), |p| &mut p.1)),
        |lock| {
            let guard = lock.clone().read_owned().wait();
            held(OwnedRwLockReadGuard::map(guard, |pair| &pair.1))
        },
        |lock| {
            let guard = lock.clone().write_owned().wait();
            held(OwnedRwLockWriteGuard::map(guard, |pair| &mut pair.1))
        },
    ];
    each(Setup::all(), |setup| {
        for take in guards {
            let lock = Arc::new(setup.build((1, 2)));
            let guard = take(&lock);
            let closure = Log::default().queue(1, lock.write_with(|pair| *pair));
            drop(guard);
            assert_idle(&lock);
            assert_eq!(closure.finish(), (1, 2));
        }
    });
}

#[test]
fn every_mutex_guard_runs_a_closure_on_the_whole_value_when_it_is_dropped() {
    type Lock = Arc<Mutex<(u8, u8)>>;
    let guards: [TakeGuard<Lock>; 4] = [
        |mutex| held(mutex.clone().lock_owned().wait()),
        |mutex| held(MutexGuard::map(mutex.lock_blocking(), |pair| &mut pair.1)),
        |mutex| {
            let guard = MutexGuard::map(mutex.lock_blocking(), |pair| pair);
            held(MappedMutexGuard::map(guard, |pair| &mut pair.1))
        },
        |mutex| {
            let guard = mutex.clone().lock_owned().wait();
            held(OwnedMutexGuard::map(guard, |pair| &mut pair.1))
        },
    ];
    each(POLICIES, |policy| {
        for take in guards {
            let mutex = Arc::new(Mutex::with_policy((1, 2), policy));
            let guard = take(&mutex);
            let closure = Log::default().queue(1, mutex.lock_with(|pair| *pair));
            drop(guard);
            assert!(mutex.try_lock().is_ok());
            assert_eq!(closure.finish(), (1, 2));
        }
    });
}

#[test]
fn a_closure_is_given_an_unsized_value_whichever_view_releases_the_lock() {
    let log = Log::default();
    let sized = RwLock::new([1_u64, 2, 3]);
    let slice: &RwLock<[u64]> = &sized;
    let guard = sized.write_blocking();
    let write = log.queue(1, slice.write_with(|slice| slice.reverse()));
    let read = log.queue(2, slice.read_with(|slice| slice.to_vec()));
    drop(guard);
    write.finish();
    assert_eq!(read.finish(), [3, 2, 1]);

    #[repr(align(256))]
    #[derive(Debug)]
    struct Aligned(#[expect(dead_code, reason = "it is printed")] u8);
    let object: &Mutex<dyn std::fmt::Debug + Send> = &Mutex::new(Aligned(7));
    let guard = object.lock_blocking();
    let text = log.queue(3, object.lock_with(|value| format!("{value:?}")));
    drop(guard);
    assert_eq!(text.finish(), "Aligned(7)");
}

#[test]
#[cfg_attr(miri, ignore = "too slow")]
fn one_release_runs_a_huge_unpolled_queue_on_a_small_stack() {
    let count = scaled(100_000);
    let on_a_small_stack = |release: Box<dyn Send + '_>| {
        let small = thread::Builder::new().stack_size(256 << 10);
        thread::scope(|scope| drop(small.spawn_scoped(scope, || drop(release)).unwrap()));
    };
    let next = |value: &mut usize| std::mem::replace(value, *value + 1);
    let noop = || std::task::Waker::noop().clone();
    each(POLICIES, |policy| {
        let lock = RwLock::with_policy(0, policy);
        let count = if policy == Policy::Fair {
            count
        } else {
            count / 10
        };
        let holder = held(lock.write_blocking());
        let pairs = Vec::from_iter((0..count / 2).map(|_| {
            let write = Task::queue(lock.write_with(next), noop());
            (write, Task::queue(lock.read_with(|_| ()), noop()))
        }));
        on_a_small_stack(holder);
        assert_idle(&lock);
        for (turn, (write, read)) in pairs.into_iter().enumerate() {
            assert_eq!((write.finish(), read.finish()), (turn, ()));
        }
    });

    let mutex = Mutex::new(0);
    let holder = held(mutex.lock_blocking());
    let _queue = Vec::from_iter((0..count).map(|_| Task::queue(mutex.lock_with(next), noop())));
    on_a_small_stack(holder);
    assert_eq!(*mutex.try_lock().unwrap(), count);
}

#[test]
fn a_read_closure_runs_beside_another_whoever_runs_that() {
    each(Setup::all(), |setup| {
        let (lock, both_inside) = (setup.build(()), Barrier::new(2));
        let meet = || lock.read_with_blocking(|()| both_inside.wait().is_leader());
        thread::scope(|scope| {
            let other = scope.spawn(meet);
            assert_ne!(meet(), other.join().unwrap());
        });

        let writer = lock.write_blocking();
        thread::scope(|scope| {
            let queued = scope.spawn(meet);
            until(|| lock.snapshot().waiting_readers() == 1);
            scope.spawn(|| drop(writer));
            until(|| counts(lock.snapshot()) == (1, 0, 0));
            assert_ne!(meet(), queued.join().unwrap());
        });
        assert_idle(&lock);
    });
}

#[test]
fn a_snapshot_counts_a_closure_as_a_waiter_then_a_holder_and_then_not_at_all() {
    each(cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let (holder, inner) = (lock.hold(), lock.clone());
        let closure = log.queue(1, lock.call(move || inner.snapshot()));
        let readers = usize::from(case.shares());
        assert_eq!(counts(lock.snapshot()), (1, readers, 1 - readers));
        drop(holder);
        lock.assert_idle();
        let inside = closure.finish();
        assert_eq!(inside.is_exclusive(), !case.shares());
        assert_eq!(counts(inside), (1, 0, 0));
    });
}

#[test]
fn the_futures_are_lazy_fused_send_and_sync() {
    fn check(future: impl FusedFuture<Output = Cell<u8>> + Send + Sync, snapshot: Snapshot) {
        assert_eq!(counts(snapshot), (0, 0, 0));
        assert!(!future.is_terminated());
        let mut task = Task::new(future, Log::default().waker(1));
        assert_eq!(task.poll(), Some(Cell::new(1)));
        assert!(task.future.is_terminated());
    }
    // Neither the mutex's value, nor a closure, nor its result has to be `Sync`.
    let (mutex, lock) = (Mutex::new(Cell::new(0)), RwLock::new(()));
    let [a, b, c] = [1; 3].map(Cell::new);
    check(mutex.lock_with(|_| a), mutex.snapshot());
    check(lock.read_with(|()| b), lock.snapshot());
    check(lock.write_with(|()| c), lock.snapshot());
}

#[test]
fn closures_and_guards_of_tasks_and_threads_lose_no_write_and_see_none_half_done() {
    fn add(pair: &mut [usize; 2]) {
        pair[0] += 1;
        std::hint::black_box(&mut *pair)[1] += 1;
    }
    fn is_whole(pair: &[usize; 2]) -> bool {
        pair[0] == std::hint::black_box(pair)[1]
    }
    let (runtime, rounds) = (runtime(2), scaled(100));
    each(Setup::all(), |setup| {
        let lock = Arc::new(setup.build([0; 2]));
        let tasks = [(); 8].map(|()| {
            let lock = lock.clone();
            runtime.spawn(async move {
                for _ in 0..rounds {
                    lock.write_with(add).await;
                    assert!(lock.read_with(is_whole).await);
                    let mut guard = lock.write().await;
                    guard[0] += 1;
                    smol::future::yield_now().await;
                    guard[1] += 1;
                }
            })
        });
        for _ in 0..rounds {
            lock.write_with_blocking(add);
            assert!(lock.read_with_blocking(is_whole) && is_whole(&lock.read_blocking()));
        }
        for task in tasks {
            runtime.block_on(task).unwrap();
        }
        assert_idle(&lock);
        assert_eq!(*lock.read_blocking(), [17 * rounds; 2]);
    });
}
