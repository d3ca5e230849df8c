//! The budget never leaves a lock with a suspended future that did not have to wait for it.

use std::pin::pin;

use futures::{StreamExt, stream};
use herdless::RwLockUpgradableReadGuard as Upgradable;
use tokio::task::yield_now;

use super::{few_requests, spend_the_budget};
use crate::support::{AnyLock, Case, Log, Setup, each, now, runtime, scaled};

async fn acquire_often(lock: &AnyLock, times: usize) {
    for _ in 0..times {
        drop(lock.request().await);
    }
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
fn a_waiter_queues_and_completes_on_a_spent_budget() {
    let runtime = runtime(0);
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        runtime.block_on(async {
            spend_the_budget().await;
            // One that has yielded and is gone holds nothing back.
            drop(log.queue(1, lock.request()));
            let holder = lock.hold();
            let waiter = log.queue(2, lock.request());
            assert_eq!(lock.waiting(), 1);
            drop(holder);
            drop(waiter.finish());
        });
        lock.assert_idle();
    });
}

#[test]
fn a_request_goes_on_although_one_ahead_of_it_is_never_polled_again() {
    each(
        [0, 2].map(|workers| (workers, Case::Semaphore)),
        |(workers, case)| {
            let lock = case.build();
            runtime(workers).block_on(async {
                spend_the_budget().await;
                let mut suspended = lock.request();
                assert!(futures::poll!(&mut suspended).is_pending());
                acquire_often(&lock, 1_000).await;
            });
        },
    );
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
