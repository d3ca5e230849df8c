//! The budget reorders no `join_all`, and moves no yield from one runtime to the next.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures::future::join_all;
use herdless::{Policy, RwLock};
use tokio::runtime::Runtime;
use tokio::sync::Barrier;
use tokio::task::yield_now;

use super::{few_requests, requests, spend_the_budget};
use crate::support::{AnyLock, Case, Indicator, Log, each, runtime, scaled};

/// What a task does before the part under test.
#[derive(Clone, Copy, Debug)]
enum Start {
    Fresh,
    SpentElsewhere,
    /// This many acquisitions, with the budget spent elsewhere first or not.
    Acquires(usize, bool),
}

impl Start {
    async fn run(self, lock: &AnyLock) {
        if let Start::SpentElsewhere | Start::Acquires(_, true) = self {
            spend_the_budget().await;
        }
        if let Start::Acquires(count, _) = self {
            for _ in 0..count {
                drop(lock.request().await);
            }
        }
    }
}

/// Checks that `count` futures of one `join_all` acquire in order, with few polls of each.
async fn join_in_order(lock: AnyLock, start: Start, count: usize, holds_across_a_yield: bool) {
    start.run(&lock).await;
    let (acquired, polls) = (&Log::default(), &AtomicUsize::new(0));
    join_all((0..count).map(|id| {
        let mut request = lock.request();
        async move {
            let _guard = poll_fn(|cx| {
                polls.fetch_add(1, Relaxed);
                request.as_mut().poll(cx)
            })
            .await;
            acquired.push(id);
            if holds_across_a_yield {
                yield_now().await;
            }
        }
    }))
    .await;
    let out_of_turn = (acquired.take().into_iter().enumerate()).find(|(turn, id)| turn != id);
    assert_eq!(out_of_turn, None, "{count} futures after {start:?}");
    // A small `join_all` polls all of its futures whenever one is woken.
    assert!(count <= 30 || polls.load(Relaxed) <= 3 * count, "{polls:?}");
}

/// Runs a future in `block_on` and as a task, on both kinds of runtime.
fn everywhere<F: Future<Output = ()> + Send + 'static>(runtimes: &[Runtime], new: impl Fn() -> F) {
    for runtime in runtimes {
        runtime.block_on(new());
        runtime.block_on(runtime.spawn(new())).unwrap();
    }
}

#[test]
fn ten_thousand_futures_of_a_join_all_acquire_a_free_lock_in_order() {
    let runtimes = [0, 2].map(runtime);
    each(few_requests(), |case| {
        for start in [Start::Fresh, Start::SpentElsewhere] {
            everywhere(&runtimes, || {
                join_in_order(case.build(), start, scaled(10_000), false)
            });
        }
    });
}

#[test]
fn a_small_join_all_acquires_in_order_wherever_the_budget_runs_out() {
    let runtimes = [0, 2].map(runtime);
    // The last two end just before the places where a loop of acquisitions would yield.
    let starts = [
        (0, false),
        (0, true),
        (20, true),
        (120, false),
        (250, false),
    ]
    .map(|(count, is_spent)| Start::Acquires(count, is_spent));
    each(few_requests(), |case| {
        for (start, count) in starts
            .iter()
            .flat_map(|&s| [2, 30, 31, 100].map(|n| (s, n)))
        {
            everywhere(&runtimes, || {
                join_in_order(case.build(), start, count, false)
            });
        }
    });
}

#[test]
fn futures_of_a_join_all_that_await_under_their_guards_acquire_in_order() {
    let runtimes = [0, 2].map(runtime);
    each(few_requests().filter(|case| !case.barges()), |case| {
        for start in [Start::Fresh, Start::SpentElsewhere] {
            for count in [30, scaled(1_000)] {
                everywhere(&runtimes, || {
                    join_in_order(case.build(), start, count, true)
                });
            }
        }
    });
}

/// Two readers that wait for each other, and a writer that must not get between them.
async fn join_reads_and_a_write(earlier: usize, with_macro: bool) {
    let (lock, both) = (RwLock::new(()), &Barrier::new(2));
    let (lock, arrived) = (&lock, &Log::default());
    for _ in 0..earlier {
        drop(lock.read().await);
    }
    let request = async |id| {
        if id == 2 {
            let _guard = lock.write().await;
            return arrived.push(id);
        }
        let _guard = lock.read().await;
        arrived.push(id);
        both.wait().await;
    };
    match with_macro {
        true => drop(tokio::join!(
            request(0),
            request(1),
            request(2),
            request(3),
            request(4)
        )),
        false => drop(join_all((0..5).map(request)).await),
    }
    let arrived = arrived.take();
    assert_eq!(arrived[..3], [0, 1, 2], "after {earlier}");
}

#[test]
fn reads_and_writes_of_a_join_arrive_in_order_wherever_the_budget_runs_out() {
    let runtimes = [0, 2].map(runtime);
    let earlier = (120..132).chain(250..260).chain([541, 1_080, 1_619]);
    each(earlier, |earlier| {
        everywhere(&runtimes, || join_reads_and_a_write(earlier, true));
        everywhere(&runtimes, || join_reads_and_a_write(earlier, false));
    });
}

/// Which of three tasks made each acquisition, as runs, on a new runtime and a new lock.
fn schedule(case: Case, start: Start) -> Vec<(usize, usize)> {
    let (lock, log) = (Arc::new(case.build()), Log::default());
    let work = |id| {
        let (lock, log) = (lock.clone(), log.clone());
        async move {
            start.run(&lock).await;
            for _ in 0..scaled(300) {
                drop(lock.request().await);
                log.push(id);
            }
        }
    };
    runtime(0).block_on(async {
        let tasks = [1, 2].map(|id| tokio::spawn(work(id)));
        work(0).await;
        join_all(tasks).await;
    });
    Vec::from_iter((log.take().chunk_by(|a, b| a == b)).map(|run| (run[0], run.len())))
}

#[test]
fn a_program_on_one_thread_repeats_its_schedule_whatever_ran_there_before() {
    let reads = requests().filter(|case| match case {
        Case::RwLock { setup, .. } if case.shares() => {
            let is_fair = setup.policy == Policy::Fair;
            setup.indicator == Indicator::Cold || is_fair && setup.indicator == Indicator::Snzi(3)
        }
        _ => false,
    });
    let others = few_requests().filter(|case| !case.shares());
    each(reads.chain(others), |case| {
        // The programs before end with a part of whatever the thread counts used up.
        let programs = [
            (Start::Fresh, Start::Acquires(200, false)),
            (Start::SpentElsewhere, Start::Acquires(17, true)),
        ];
        for (start, before) in programs {
            let first = schedule(case, start);
            assert!(cfg!(miri) || first.len() > 3, "no task yielded");
            runtime(0).block_on(before.run(&case.build()));
            assert_eq!(schedule(case, start), first, "{start:?} after {before:?}");
        }
    });
}
