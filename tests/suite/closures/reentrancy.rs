//! A closure that a releaser runs uses its own future, its own lock, or another lock.

use std::sync::{Arc, Mutex};

use super::{Call, cases, few_cases, noting};
use crate::support::{AnyLock, Log, Task, each, scaled};

/// Where a closure finds a future.
type Shared<R> = Arc<Mutex<Option<Call<R>>>>;

#[test]
fn a_closure_may_drop_its_own_future() {
    each(cases(), |case| {
        let (lock, log, token) = (case.build(), Log::default(), Arc::new(()));
        let (holder, own) = (lock.hold(), Shared::default());
        let (found, result) = (own.clone(), token.clone());
        let call = lock.call(move || {
            *found.lock().unwrap() = None;
            result
        });
        *own.lock().unwrap() = Some(log.queue(1, call));
        let behind = log.queue(2, lock.call(|| 7));
        drop(holder);
        assert!(own.lock().unwrap().is_none());
        assert_eq!(Arc::strong_count(&token), 1);
        log.assert_woke([2]);
        assert_eq!(behind.finish(), 7);
        lock.assert_idle();
    });
}

#[test]
fn a_closure_may_poll_its_own_future_and_the_newest_waker_is_woken() {
    each(cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let (holder, own) = (lock.hold(), Shared::<bool>::default());
        let (found, waker) = (own.clone(), log.waker(2));
        let call = lock.call(move || {
            let mut own = found.lock().unwrap();
            let own = own.as_mut().unwrap();
            own.waker = waker;
            own.poll().is_none()
        });
        *own.lock().unwrap() = Some(log.queue(1, call));
        drop(holder);
        log.assert_woke([2]);
        let was_pending = own.lock().unwrap().take().unwrap().finish();
        assert!(was_pending);
        lock.assert_idle();
    });
}

/// Among readers, the dropped closure has already been given the lock.
#[test]
fn a_closure_may_drop_the_future_of_the_next_one() {
    each(cases(), |case| {
        let (lock, log, ran) = (case.build(), Log::default(), Log::default());
        let (holder, next) = (lock.hold(), Shared::default());
        let found = next.clone();
        let first = log.queue(1, lock.call(move || *found.lock().unwrap() = None));
        *next.lock().unwrap() = Some(log.queue(2, lock.call(noting(&ran, 2))));
        let last = log.queue(3, lock.call(noting(&ran, 3)));
        drop(holder);
        assert_eq!(ran.take(), [3]);
        log.assert_woke([1, 3]);
        assert_eq!((first.finish(), last.finish()), ((), 3));
        lock.assert_idle();
    });
}

#[test]
fn a_long_chain_of_closures_that_each_queue_the_next_goes_on_with_each_poll() {
    fn extend(lock: AnyLock, chain: Arc<Mutex<Vec<Call<()>>>>, left: usize) {
        if let Some(left) = left.checked_sub(1) {
            let (inner, rest) = (lock.clone(), chain.clone());
            let call = lock.call(move || extend(inner, rest, left));
            let call = Log::default().queue(left, call);
            chain.lock().unwrap().push(call);
        }
    }
    each(few_cases().filter(|case| !case.shares()), |case| {
        let (lock, length) = (case.build(), scaled(3_000));
        let chain = Arc::new(Mutex::new(Vec::new()));
        let holder = lock.hold();
        extend(lock.clone(), Arc::clone(&chain), length);
        drop(holder);
        let next = || chain.lock().unwrap().pop();
        let polled = std::iter::from_fn(next).map(Task::finish).count();
        assert_eq!(polled, length);
        lock.assert_idle();
    });
}

#[test]
fn a_closure_may_release_another_lock_whose_closure_drops_the_first_ones_future() {
    each(cases(), |case| {
        let (outer, inner, log) = (case.build(), case.build(), Log::default());
        let (outer_holder, inner_holder) = (outer.hold(), inner.hold());
        let (first, ran) = (Shared::default(), Log::default());
        let (found, note) = (first.clone(), noting(&ran, 1));
        let release = outer.call(move || (drop(inner_holder), note()));
        *first.lock().unwrap() = Some(log.queue(1, release));
        let nested = [
            log.queue(
                2,
                inner.call(move || found.lock().unwrap().take().map_or(0, |_| 2)),
            ),
            log.queue(3, inner.call(noting(&ran, 3))),
        ];
        let last = log.queue(4, outer.call(noting(&ran, 4)));
        drop(outer_holder);
        assert_eq!(ran.take(), [3, 1, 4]);
        log.assert_woke([2, 3, 4]);
        assert_eq!((nested.map(Task::finish), last.finish()), ([2, 3], 4));
        outer.assert_idle();
        inner.assert_idle();
    });
}

#[test]
fn the_drop_of_an_unrun_closure_may_release_the_lock() {
    each(cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let owner = log.queue(1, lock.call(|| drop(holder)));
        let behind = log.queue(2, lock.call(|| 7));
        drop(owner);
        log.assert_woke([2]);
        assert_eq!(behind.finish(), 7);
        lock.assert_idle();
    });
}
