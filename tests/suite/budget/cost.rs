//! Each acquisition costs one unit, so no poll of a task keeps its neighbours waiting for long.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures::{StreamExt, stream};
use tokio::task::coop::has_budget_remaining;

use super::{few_requests, requests};
use crate::support::{AnyLock, each, runtime, scaled};

const LIMIT: usize = 256;

/// The most that `count` grows in one poll of `future`.
async fn most_in_one_poll(count: &AtomicUsize, future: impl Future<Output = ()>) -> usize {
    let (mut future, mut most) = (pin!(future), 0);
    poll_fn(|cx| {
        let poll = future.as_mut().poll(cx);
        most = most.max(count.swap(0, Relaxed));
        poll.map(|()| most)
    })
    .await
}

/// Runs a stream of `width` jobs at a time. With `convoy`, they begin behind a holder, and then
/// hand the lock to each other.
async fn run_stream(lock: AnyLock, width: usize, per_job: usize, convoy: bool) -> usize {
    let count = AtomicUsize::new(0);
    let job = async |_| {
        for _ in 0..per_job {
            drop(lock.request().await);
            count.fetch_add(1, Relaxed);
        }
    };
    let jobs = stream::iter(0..scaled(1_500)).map(job);
    let mut jobs = pin!(jobs.buffer_unordered(width).collect());
    if convoy {
        let _holder = lock.hold();
        assert!(futures::poll!(&mut jobs).is_pending());
    }
    most_in_one_poll(&count, jobs).await
}

#[test]
fn a_budget_pays_for_as_many_acquisitions_as_of_tokios_locks() {
    async fn count(mut acquire: impl AsyncFnMut()) -> usize {
        let mut count = 0;
        while has_budget_remaining() {
            acquire().await;
            count += 1;
        }
        count
    }
    let (runtime, peer) = (runtime(0), tokio::sync::Mutex::new(()));
    let expected = runtime.block_on(count(async || drop(peer.lock().await)));
    each(requests(), |case| {
        let lock = case.build();
        for _ in 0..2 {
            let acquire = async || drop(lock.request().await);
            assert_eq!(runtime.block_on(count(acquire)), expected);
        }
    });
}

#[test]
fn no_poll_of_a_loop_or_a_stream_makes_more_than_256_acquisitions() {
    let runtimes = [0, 2].map(runtime);
    each(few_requests(), |case| {
        for (width, per_job) in [(1, 1), (2, 1), (4, 3), (100, 1), (100, 3)] {
            for (runtime, convoy) in runtimes.iter().flat_map(|r| [(r, false), (r, true)]) {
                let stream = || run_stream(case.build(), width, per_job, convoy);
                let in_a_task = runtime.block_on(runtime.spawn(stream())).unwrap();
                let most = in_a_task.max(runtime.block_on(stream()));
                assert!(most <= LIMIT, "{most} of {width} at a time, {convoy}");
            }
        }
    });
}

/// There tokio wakes a future that yields at once, and the stream would poll it again.
#[test]
fn a_stream_with_one_busy_future_yields_in_the_block_on_of_a_multi_thread_runtime() {
    let (lock, count) = (AnyLock::Mutex(Arc::default()), &AtomicUsize::new(0));
    let job = async |id| match id {
        0..3 => std::future::pending().await,
        _ => drop((lock.request().await, count.fetch_add(1, Relaxed))),
    };
    let jobs = stream::iter(0..).map(job).buffer_unordered(4);
    let most = runtime(2).block_on(most_in_one_poll(count, jobs.take(1_000).collect()));
    assert!(most <= LIMIT, "{most}");
}
