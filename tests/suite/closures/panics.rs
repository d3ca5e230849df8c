//! A closure's panic reaches its caller and nobody else, and the lock stays usable.

use std::panic::resume_unwind;
use std::sync::{Arc, Mutex};
use std::thread;

use super::{cases, few_cases, noting};
use crate::support::{Event, Hook, Log, Task, each, now, panic_of, until};

/// Panics without the panic hook, which would print on the releaser's thread.
fn fail(message: &'static str) {
    resume_unwind(Box::new(message))
}

struct PanicsWhenDropped;

impl Drop for PanicsWhenDropped {
    fn drop(&mut self) {
        fail("drop");
    }
}

#[test]
fn a_closure_that_panics_on_its_caller_releases_the_lock() {
    each(cases(), |case| {
        let lock = case.build();
        assert_eq!(panic_of(|| now(lock.call(|| fail("a")))).message, "a");
        lock.assert_idle();
        assert_eq!(panic_of(|| lock.call_blocking(|| fail("b"))).message, "b");
        lock.assert_idle();
    });
}

#[test]
fn a_panic_on_the_releaser_goes_to_the_task_and_later_closures_run() {
    each(cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let failed = log.queue(1, lock.call(|| fail("closure")));
        let never_polled = log.queue(2, lock.call(|| fail("unseen")));
        let behind = log.queue(3, lock.call(|| 7));
        drop(holder);
        // If two reads are slow to unwind, the third's caller is woken before the second's.
        let mut woken = log.take();
        woken.sort_unstable();
        assert_eq!(woken, [1, 2, 3]);
        lock.assert_idle();
        assert_eq!(panic_of(|| failed.finish()).message, "closure");
        drop(never_polled);
        assert_eq!(behind.finish(), 7);
        lock.assert_idle();
    });
}

#[test]
fn a_panic_on_the_releaser_goes_to_the_blocked_thread() {
    each(few_cases(), |case| {
        let lock = case.build();
        let holder = lock.hold();
        thread::scope(|scope| {
            let caller = scope.spawn(|| panic_of(|| lock.call_blocking(|| fail("closure"))));
            until(|| lock.waiting() == 1);
            drop(holder);
            assert_eq!(caller.join().unwrap().message, "closure");
        });
        lock.assert_idle();
    });
}

#[test]
fn a_holder_that_panics_runs_closures_as_it_unwinds_even_one_that_panics_too() {
    each(cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let failed = log.queue(1, lock.call(|| fail("closure")));
        let behind = log.queue(2, lock.call(thread::panicking));
        let unwind = move || {
            let _holder = holder;
            fail("holder");
        };
        assert_eq!(panic_of(unwind).message, "holder");
        lock.assert_idle();
        assert_eq!(panic_of(|| failed.finish()).message, "closure");
        assert!(behind.finish());
    });
}

#[test]
fn a_panic_in_the_drop_of_a_closure_or_a_result_goes_to_whoever_drops_the_future() {
    each(cases(), |case| {
        let (lock, log) = (case.build(), Log::default());
        let holder = lock.hold();
        let [unrun, finished] = [1, 2].map(|id| {
            let value = PanicsWhenDropped;
            log.queue(id, lock.call(|| value))
        });
        assert_eq!(panic_of(|| drop(unrun)).message, "drop");
        drop(holder);
        log.assert_woke([2]);
        assert_eq!(panic_of(|| drop(finished)).message, "drop");
        lock.assert_idle();
    });
}

#[test]
fn a_closure_that_has_dropped_its_own_future_panics_at_nobody() {
    each(cases(), |case| {
        let ends: [fn() -> Option<PanicsWhenDropped>; 2] =
            [|| Some(PanicsWhenDropped), || (fail("closure"), None).1];
        for end in ends {
            let (lock, log) = (case.build(), Log::default());
            let (holder, own) = (lock.hold(), Arc::new(Mutex::new(None)));
            let found = own.clone();
            let call = lock.call(move || {
                *found.lock().unwrap() = None;
                end()
            });
            *own.lock().unwrap() = Some(log.queue(1, call));
            let behind = log.queue(2, lock.call(|| 7));
            drop(holder);
            assert_eq!(behind.finish(), 7);
            lock.assert_idle();
        }
    });
}

#[test]
fn a_waker_that_panics_stops_no_closure_and_loses_no_result() {
    each(cases(), |case| {
        let (lock, log, ran) = (case.build(), Log::default(), Log::default());
        let holder = lock.hold();
        let calls = [1, 2, 3].map(|id| {
            let waker = match id {
                2 => Hook::on(Event::Wake, || fail("waker")).waker(),
                _ => log.waker(id),
            };
            Task::queue(lock.call(noting(&ran, id)), waker)
        });
        assert_eq!(panic_of(|| drop(holder)).message, "waker");
        assert_eq!(ran.take(), [1, 2, 3]);
        log.assert_woke([1, 3]);
        lock.assert_idle();
        assert_eq!(calls.map(Task::finish), [1, 2, 3]);
    });
}
