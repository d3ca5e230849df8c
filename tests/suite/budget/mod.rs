//! tokio's cooperative budget. That a waiter keeps its place without one is in `pitfalls::overtaking`.

#[cfg(feature = "tokio")]
mod cost;
#[cfg(feature = "tokio")]
mod join_order;
#[cfg(feature = "tokio")]
mod stalls;
#[cfg(feature = "tokio")]
mod yields;

use std::sync::Arc;

use tokio::task::coop::{consume_budget, has_budget_remaining, unconstrained};

use crate::support::{AnyLock, Case, Kind, Setup, Wait, each, runtime};

/// More acquisitions than one budget pays for.
const MANY: usize = 300;

pub async fn spend_the_budget() {
    while has_budget_remaining() {
        consume_budget().await;
    }
}

/// Every kind of request, with reads on every indicator.
fn requests() -> impl Iterator<Item = Case> {
    let reads = Setup::thorough().map(|setup| Case::RwLock {
        setup,
        holder: Kind::Write,
        request: Kind::Read,
    });
    reads.chain(Case::all().filter(|case| !case.shares()))
}

/// Each primitive, and an `RwLock` both read and written, for tests that take longer.
#[cfg(feature = "tokio")]
fn few_requests() -> impl Iterator<Item = Case> {
    use crate::support::Indicator::Cold;
    Case::threaded().filter(|case| match case {
        Case::RwLock { setup, .. } => {
            setup.policy == herdless::Policy::Fair && setup.indicator == Cold
        }
        _ => true,
    })
}

/// Acquires the free lock up to `limit` times, and says whether another task got to run.
async fn lets_others_run(lock: &AnyLock, limit: usize) -> bool {
    let other = tokio::spawn(async {});
    for _ in 0..limit {
        drop(lock.request().await);
        if other.is_finished() {
            return true;
        }
    }
    false
}

#[test]
fn a_loop_of_uncontended_acquisitions_yields_exactly_with_the_tokio_feature() {
    let runtime = runtime(0);
    each(requests(), |case| {
        let lock = case.build();
        let yielded = runtime.block_on(lets_others_run(&lock, MANY));
        assert_eq!(yielded, cfg!(feature = "tokio"));
        lock.assert_idle();
    });
}

#[test]
fn a_few_acquisitions_do_not_yield() {
    let runtime = runtime(0);
    each(requests(), |case| {
        assert!(!runtime.block_on(lets_others_run(&case.build(), 100)));
    });
}

#[test]
fn an_unconstrained_loop_does_not_yield() {
    let lock = AnyLock::Mutex(Arc::default());
    assert!(!runtime(0).block_on(unconstrained(lets_others_run(&lock, MANY))));
}

#[test]
fn a_pending_poll_costs_no_budget() {
    let runtime = runtime(0);
    each(Case::threaded(), |case| {
        let lock = case.build();
        let _holder = lock.hold();
        runtime.block_on(async {
            let mut request = lock.request();
            for _ in 0..200 {
                assert!(futures::poll!(&mut request).is_pending());
            }
            assert!(has_budget_remaining());
        });
    });
}

#[cfg(feature = "tokio")]
#[test]
fn a_future_dropped_while_it_yields_releases_the_lock() {
    let runtime = runtime(0);
    each(requests(), |case| {
        let lock = case.build();
        runtime.block_on(async {
            spend_the_budget().await;
            assert!(futures::FutureExt::now_or_never(lock.request()).is_none());
        });
        lock.assert_idle();
    });
}

#[test]
fn blocking_inside_a_runtime_neither_panics_nor_needs_budget() {
    let runtime = runtime(0);
    each(Case::threaded(), |case| {
        let lock = case.build();
        runtime.block_on(async {
            spend_the_budget().await;
            for how in Wait::patient() {
                assert!(lock.wait(how).is_some());
            }
        });
    });
}
