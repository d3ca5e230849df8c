//! The budget never leaves a lock with a suspended future that did not have to wait for it.

use std::pin::pin;
use std::task::Waker;

use futures::{StreamExt, stream};
use herdless::RwLockUpgradableReadGuard as Upgradable;
use tokio::task::yield_now;

use super::{few_requests, spend_the_budget};
use crate::support::{AnyLock, Case, Log, Setup, Task, each, now, runtime, scaled};

async fn acquire_often(lock: &AnyLock, times: usize) {
    for _ in 0..times {
        drop(lock.request().await);
    }
}

/// Polls new requests with one waker until one of them yields, and returns that.
fn until_one_yields(lock: &AnyLock, waker: &Waker) -> impl Sized + use<> {
    let requests = (0..10_000).map(|_| Task::new(lock.request(), waker.clone()));
    let mut yielded = requests.filter_map(|mut task| task.poll().is_none().then_some(task));
    yielded.next().expect("no request yielded")
}

#[test]
fn the_consumer_of_a_buffered_stream_finds_the_lock_of_its_jobs_free() {
    let runtime = runtime(0);
    each(few_requests(), |case| {
        let lock = case.build();
        runtime.block_on(async {
            let jobs = stream::iter(0..scaled(1_000)).map(|_| acquire_often(&lock, 3));
            let mut jobs = jobs.buffer_unordered(4);
            while jobs.next().await.is_some() {
                assert!(lock.try_exclusive().is_some());
                acquire_often(&lock, 1).await;
            }
        });
        lock.assert_idle();
    });
}

#[test]
fn a_select_arm_acquires_beside_a_loop_that_is_suspended_for_the_budget() {
    let runtime = runtime(0);
    each(few_requests(), |case| {
        let (lock, mut arms) = (case.build(), 0);
        runtime.block_on(async {
            let mut import = pin!(acquire_often(&lock, 10_000));
            loop {
                tokio::select! {
                    biased;
                    () = &mut import => break,
                    () = async {} => {
                        assert!(lock.try_exclusive().is_some());
                        acquire_often(&lock, 1).await;
                        arms += 1;
                        yield_now().await;
                    }
                }
            }
        });
        assert!(arms > 0, "the loop never yielded");
    });
}

/// A foreign `block_on` inside a task polls as this does. tokio never gives it a new budget.
#[test]
fn a_loop_that_the_budget_stops_for_good_leaves_the_lock_free() {
    let runtime = runtime(0);
    each(Case::threaded(), |case| {
        let (lock, log) = (case.build(), Log::default());
        runtime.block_on(async {
            let _stopped = log.queue(1, acquire_often(&lock, usize::MAX));
            log.assert_woke([]);
            lock.assert_idle();
        });
    });
}

#[test]
fn a_try_beside_a_task_that_never_awaits_under_its_guard_always_succeeds() {
    let runtime = runtime(0);
    each(few_requests(), |case| {
        let (lock, mut tries) = (case.build(), 0);
        let shared = lock.clone();
        let busy = runtime.spawn(async move { acquire_often(&shared, 5_000).await });
        runtime.block_on(async {
            while !busy.is_finished() {
                assert!(lock.try_exclusive().is_some());
                tries += 1;
                yield_now().await;
            }
        });
        assert!(tries > 1, "the task never yielded");
    });
}

#[test]
fn a_waiter_queues_and_completes_while_other_requests_have_to_yield() {
    let runtime = runtime(0);
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        runtime.block_on(async {
            spend_the_budget().await;
            let waker = log.waker(1);
            let _yielded = until_one_yields(&lock, &waker);
            let holder = lock.hold();
            let waiter = Task::queue(lock.request(), waker);
            assert_eq!(lock.waiting(), 1);
            drop(holder);
            drop(waiter.finish());
        });
        lock.assert_idle();
    });
}

#[test]
fn an_upgrade_never_yields_since_it_holds_the_lock_already() {
    let runtime = runtime(0);
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        runtime.block_on(async {
            spend_the_budget().await;
            for _ in 0..100 {
                let mut guard = lock.upgradable_read_blocking();
                drop(now(Upgradable::upgrade_borrowed(&mut guard)));
                drop(now(Upgradable::upgrade(guard)));
            }
        });
    });
}
