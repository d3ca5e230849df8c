//! The early wake-up in a convoy: when it happens, and that it changes nothing else.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

use herdless::RwLock;
use tokio::task::yield_now;

use crate::support::{
    AnyLock, Case, HANDOFF_POLICIES, Indicator, Kind, Log, Task, each, runtime, scaled, until,
    watchdog,
};

/// A `Mutex`, a `Semaphore`, and an `RwLock` under each policy that hands off.
fn cases() -> impl Iterator<Item = Case> {
    Case::all().filter(|case| match *case {
        _ if case.barges() => false,
        Case::RwLock {
            setup,
            holder,
            request,
        } => setup.indicator == Indicator::Cold && [holder, request] == [Kind::Write; 2],
        _ => true,
    })
}

/// Far longer than it takes for an early wake-up to pay.
fn work() {
    let start = Instant::now();
    while start.elapsed() < Duration::from_micros(150) {}
}

/// Queues `count` tasks on a runtime, one by one, and lets them through. Checks their order, and
/// returns how often each was woken.
fn wake_ups(lock: &AnyLock, workers: usize, count: usize) -> Vec<usize> {
    let (runtime, order, holder) = (runtime(workers), Log::default(), lock.hold());
    let finished_polls = Arc::new(AtomicUsize::new(0));
    let tasks = Vec::from_iter((0..count).map(|id| {
        let (mut request, order, mut polls) = (lock.request(), order.clone(), 0);
        let finished = finished_polls.clone();
        let task = runtime.spawn(async move {
            let guard = poll_fn(|cx| {
                let poll = request.as_mut().poll(cx);
                polls += 1;
                finished.fetch_add(1, SeqCst);
                poll
            })
            .await;
            order.push(id);
            drop(guard);
            work();
            polls - 1
        });
        runtime.block_on(yield_now());
        // Being queued is not enough: a first poll that is still running can see its grant.
        until(|| finished_polls.load(SeqCst) == id + 1);
        task
    }));
    drop(holder);
    let wake_ups = tasks
        .into_iter()
        .map(|task| runtime.block_on(task).unwrap())
        .collect();
    assert_eq!(order.take(), Vec::from_iter(0..count));
    lock.assert_idle();
    wake_ups
}

#[test]
#[cfg_attr(miri, ignore = "needs a long queue")]
fn in_a_convoy_a_task_is_woken_early_once_at_most_and_the_order_holds() {
    each(cases(), |case| {
        let most = wake_ups(&case.build(), 2, 500).into_iter().max();
        assert_eq!(most, Some(if cfg!(feature = "tokio") { 2 } else { 1 }));
    });
}

#[test]
fn without_a_second_worker_or_a_lasting_queue_each_task_is_woken_once() {
    each(cases(), |case| {
        for (workers, count) in [(0, scaled(100)), (1, scaled(100)), (2, 8)] {
            assert_eq!(wake_ups(&case.build(), workers, count), vec![1; count]);
        }
    });
}

#[test]
fn futures_that_one_task_polls_by_hand_are_each_woken_once() {
    each(cases(), |case| {
        let by_hand = async move {
            let (lock, log) = (case.build(), Log::default());
            let mut holder = lock.hold();
            for (id, request) in (1..).zip(log.queue_many(scaled(100), || lock.request())) {
                drop(holder);
                log.assert_woke([id]);
                work();
                holder = Task::finish(request);
            }
        };
        let runtime = runtime(2);
        let task = runtime.spawn(tokio::task::coop::unconstrained(by_hand));
        runtime.block_on(task).unwrap();
    });
}

/// Tasks that work after each release keep a convoy going, while others in it give up, send
/// closures, or block their threads.
#[test]
#[cfg_attr(miri, ignore = "needs a long queue")]
fn a_convoy_of_tasks_threads_and_closures_loses_no_write_and_no_waiter() {
    let _watchdog = watchdog();
    for policy in HANDOFF_POLICIES {
        let (lock, runtime) = (Arc::new(RwLock::with_policy(0, policy)), runtime(2));
        let tasks = Vec::from_iter((0..64).map(|seed| runtime.spawn(mix(lock.clone(), seed))));
        let by_thread = thread::scope(|scope| {
            let thread = scope.spawn(|| {
                let mut writes = 0;
                while !tasks.iter().all(|task| task.is_finished()) {
                    *lock.write_blocking() += 1;
                    lock.write_with_blocking(|count| *count += 1);
                    let timed = lock.write().wait_timeout(Duration::from_micros(200));
                    writes += 2 + timed.map_or(0, |mut count| (*count += 1, 1).1);
                }
                writes
            });
            thread.join().unwrap()
        });
        let tallies = tasks
            .into_iter()
            .map(|task| runtime.block_on(task).unwrap());
        let (writes, early) = tallies.fold((by_thread, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        assert_eq!(*lock.try_write().unwrap(), writes, "{policy}");
        assert!(early > 0 || !cfg!(feature = "tokio"), "{policy}");
    }
}

/// Returns how often it wrote, and how many of its writes were woken before their turn.
async fn mix(lock: Arc<RwLock<usize>>, seed: u64) -> (usize, usize) {
    let (mut rng, mut writes, mut early) = (fastrand::Rng::with_seed(seed), 0, 0);
    for _ in 0..40 {
        match rng.u8(..16) {
            0 => drop(lock.read().await),
            1 => writes += lock.write_with(|count| (*count += 1, 1).1).await,
            kind => {
                let (mut request, mut polls) = (pin!(lock.write()), 0);
                // One in seven gives up at the first wake-up that brings no grant.
                let guard = poll_fn(|cx| match (polls += 1, request.as_mut().poll(cx)).1 {
                    Poll::Pending if kind < 4 && polls > 1 => Poll::Ready(None),
                    poll => poll.map(Some),
                });
                if let Some(mut count) = guard.await {
                    let seen = *count;
                    yield_now().await;
                    *count = seen + 1;
                    writes += 1;
                    early += usize::from(polls > 2);
                }
            }
        }
        work();
    }
    (writes, early)
}
