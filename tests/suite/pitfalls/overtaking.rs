//! A newcomer slips in ahead of a waiter.

use crate::support::{Case, Log, each};

#[test]
fn a_try_between_a_grant_and_its_poll_fails_except_under_barging() {
    each(Case::all(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let waiter = log.queue(1, lock.request());
        drop(holder);
        assert_eq!(lock.try_hold().is_some(), case.barges());
        assert_eq!(lock.try_exclusive().is_some(), case.barges());
        log.assert_woke([1]);
        drop(waiter.finish());
        lock.assert_idle();
    });
}

#[cfg(feature = "tokio")]
mod with_the_budget_spent {
    use tokio::task::{unconstrained, yield_now};

    use crate::budget::spend_the_budget;
    use crate::support::{Case, Log, Task, each, runtime};

    #[test]
    fn a_request_takes_its_place_in_the_queue() {
        let runtime = runtime(0);
        each(Case::all().filter(|case| !case.shares()), |case| {
            let (lock, log) = (case.build(), Log::default());
            runtime.block_on(async {
                let holder = lock.hold();
                spend_the_budget().await;
                let first = log.queue(1, lock.request());
                let mut second = log.queue(2, unconstrained(lock.request()));
                drop(holder);
                log.assert_woke([1]);
                // Under `Barging` a poll would take the free lock.
                if !case.barges() {
                    second.assert_pending();
                }
                yield_now().await;
                let guard = first.finish();
                second.assert_pending();
                drop(guard);
                drop(second.finish());
            });
            lock.assert_idle();
        });
    }

    #[test]
    fn a_request_that_yields_on_a_free_lock_leaves_it_free() {
        let runtime = runtime(0);
        each(Case::all(), |case| {
            let (lock, log) = (case.build(), Log::default());
            runtime.block_on(async {
                spend_the_budget().await;
                let waker = log.waker(1);
                let requests = (0..32).map(|_| Task::new(lock.request(), waker.clone()));
                let mut yielding =
                    requests.filter_map(|mut task| task.poll().is_none().then_some(task));
                let first = yielding.next().expect("no request yielded");
                lock.assert_idle();
                yield_now().await;
                log.assert_woke([1]);
                // It does not yield twice.
                spend_the_budget().await;
                drop(first.finish());
            });
            lock.assert_idle();
        });
    }
}
