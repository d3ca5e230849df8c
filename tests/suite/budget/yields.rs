//! Streams and loops of all kinds yield now and then, and refusals never do.

use futures::{FutureExt, StreamExt, stream};
use herdless::{Mutex, RwLock, Semaphore};
use tokio::task::coop::has_budget_remaining;

use super::{MANY, few_requests, spend_the_budget};
use crate::closures;
use crate::support::{Log, each, runtime, watchdog};

/// Checks that another task of the runtime runs twice within `limit` steps each.
async fn assert_yields(limit: usize, mut step: impl AsyncFnMut()) {
    for _ in 0..2 {
        let (other, mut steps) = (tokio::spawn(async {}), 0..limit);
        while !other.is_finished() {
            steps.next().expect("the other task never ran");
            step().await;
        }
    }
}

#[test]
#[cfg_attr(miri, ignore = "too slow")]
fn an_endless_buffered_stream_yields() {
    let runtime = runtime(0);
    each(few_requests(), |case| {
        let lock = case.build();
        let jobs = stream::repeat_with(|| lock.request().map(drop));
        let mut jobs = jobs.buffer_unordered(4);
        runtime.block_on(assert_yields(MANY, async || jobs.next().await.unwrap()));
    });
}

#[test]
fn a_loop_that_takes_a_new_lock_each_time_yields() {
    let _watchdog = watchdog();
    runtime(0).block_on(async {
        assert_yields(MANY, async || drop(Mutex::new(()).lock().await)).await;
        assert_yields(MANY, async || drop(RwLock::new(()).read().await)).await;
        assert_yields(MANY, async || drop(RwLock::new(()).write().await)).await;
        assert_yields(MANY, async || drop(Semaphore::new(1).acquire().await)).await;
    });
}

#[test]
fn a_loop_of_closures_yields_and_runs_each_closure_once() {
    let runtime = runtime(0);
    each(closures::few_cases(), |case| {
        let (lock, ran) = (case.build(), Log::default());
        runtime.block_on(assert_yields(MANY, async || {
            let inner = ran.clone();
            lock.call(move || inner.push(1)).await;
            assert_eq!(ran.take(), [1]);
        }));
        lock.assert_idle();
    });
}

#[test]
fn a_closed_semaphore_refuses_at_once_and_for_free() {
    let (semaphore, log) = (Semaphore::new(1), Log::default());
    let waiters = log.queue_many(200, || semaphore.acquire_many(2));
    semaphore.close();
    let refuses = || (0..MANY).all(|_| semaphore.acquire().now_or_never().unwrap().is_err());
    runtime(0).block_on(async {
        assert!(waiters.into_iter().all(|waiter| waiter.finish().is_err()));
        assert!(refuses());
        assert!(has_budget_remaining());
        spend_the_budget().await;
        assert!(refuses());
        let mutex = Mutex::new(());
        let _yielded = log.queue(0, mutex.lock());
        assert!(refuses());
    });
}
