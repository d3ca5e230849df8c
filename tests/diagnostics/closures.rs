//! Closures, which whoever releases the lock runs for their callers.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use herdless::diagnostics::Access::{Lock, Read, Write};
use herdless::diagnostics::Status::{Holding, Waiting};
use herdless::diagnostics::contention;
use herdless::{Mutex, Options, RwLock};

use crate::support::{Log, POLICIES, each, now, until, watchdog};
use crate::{cycle, elsewhere, outline};

#[test]
fn a_closure_on_a_free_lock_is_a_hold_of_its_caller() {
    static LOCK: RwLock<()> = RwLock::new(());
    let line = line!();
    let read = now(LOCK.read_with(|()| LOCK.snapshot()));
    let write = LOCK.write_with_blocking(|()| LOCK.snapshot());
    for (snapshot, access, line) in [(read, Read, line + 1), (write, Write, line + 2)] {
        assert_eq!(outline(snapshot.records()), [(Holding, access)]);
        assert_eq!(snapshot.records()[0].location().line(), line);
        assert!(
            snapshot.to_string().contains("with a closure"),
            "{snapshot}"
        );
    }
    assert_eq!(outline(LOCK.snapshot().records()), []);
}

#[test]
fn a_queued_closure_waits_as_its_caller_runs_as_the_releaser_and_then_has_no_record() {
    each(POLICIES, |policy| {
        let mutex = Arc::new(Mutex::with_policy((), policy));
        let (holder, same) = (mutex.lock_blocking(), mutex.clone());
        let call = Log::default().queue(1, mutex.lock_with(move |()| same.snapshot()));
        let queued = mutex.snapshot().records()[1].clone();
        assert_eq!(queued.status(), Waiting);
        assert_eq!(queued.actor().thread(), Some(thread::current().id()));

        let releaser = elsewhere(|| (drop(holder), thread::current().id()).1);
        let ended = mutex.snapshot();
        assert_eq!(outline(ended.records()), []);
        let running = call.finish();
        assert_eq!(outline(running.records()), [(Holding, Lock)]);
        assert_eq!(running.records()[0].actor().thread(), Some(releaser));
        assert_eq!(running.records()[0].location(), queued.location());

        let totals = mutex.snapshot().totals().clone();
        assert_eq!((totals.acquisitions(), totals.contended()), (2, 1));
        assert_eq!(totals.total_hold(), ended.totals().total_hold());
    });
}

#[test]
fn a_closure_is_a_cycle_under_ones_own_guard_but_not_ahead_of_ones_own_request() {
    let (mutex, log) = (Mutex::new(()), Log::default());
    let own = mutex.lock_blocking();
    let stuck = log.queue(1, mutex.lock_with(|()| ()));
    assert_eq!(cycle(mutex.snapshot()), [(Holding, Lock), (Waiting, Lock)]);
    drop((stuck, own));

    let other = elsewhere(|| mutex.lock_blocking());
    let _unpolled = log.queue(2, mutex.lock_with(|()| ()));
    let request = log.queue(3, mutex.lock());
    drop(other);
    assert_eq!(cycle(mutex.snapshot()), []);
    drop(request.finish());
}

#[test]
fn a_closure_that_wants_its_callers_lock_is_a_cycle_through_the_releaser() {
    static OUTER: Mutex<()> = Mutex::new(());
    static INNER: Mutex<()> = Mutex::new(());
    let _watchdog = watchdog();
    let (outer, holder) = (OUTER.lock_blocking(), elsewhere(|| INNER.lock_blocking()));
    let call = Log::default().queue(1, INNER.lock_with(|()| drop(OUTER.lock_blocking())));
    let releaser = thread::spawn(|| drop(holder));
    until(|| OUTER.snapshot().waiting_writers() == 1);
    let found = cycle(OUTER.snapshot());
    drop(outer);
    releaser.join().unwrap();
    call.finish();
    assert_eq!(found, [(Holding, Lock), (Holding, Lock), (Waiting, Lock)]);
}

#[test]
fn a_slow_closure_is_blamed_and_not_the_guard_whose_release_ran_it() {
    let (mutex, log) = (
        Mutex::with_options((), Options::new().name("slow closure")),
        Log::default(),
    );
    let (holder, pause) = (mutex.lock_blocking(), Duration::from_millis(2));
    let (slow, line) = (mutex.lock_with(move |()| thread::sleep(pause)), line!());
    let _waiters = (log.queue(1, slow), log.queue(2, mutex.lock()));
    drop(holder);
    let mut sites = contention();
    sites.retain(|site| site.lock_name() == Some("slow closure"));
    let closure = sites.iter().find(|site| site.location().line() == line);
    assert!(closure.unwrap().wait_caused() >= pause);
    let all: Duration = sites.iter().map(|site| site.wait_caused()).sum();
    assert!(all <= mutex.snapshot().totals().total_wait() + Duration::from_micros(1));
}

#[test]
fn a_waiter_that_runs_the_closure_ahead_of_it_does_not_wait_for_itself() {
    static MUTEX: Mutex<()> = Mutex::new(());
    let _watchdog = watchdog();
    each([false, true], |has_closure| {
        let (mutex, log) = (&MUTEX, Log::default());
        let holder = mutex.lock_blocking();
        // A closure that arrives while the releaser runs another is left to the waiters.
        let look = || mutex.lock_with(|()| (thread::current().id(), cycle(mutex.snapshot())));
        let first = log.queue(
            1,
            mutex.lock_with(move |()| Log::default().queue(2, look())),
        );
        drop(holder);
        let left = first.finish();
        let runner = elsewhere(|| {
            match has_closure {
                true => mutex.lock_with_blocking(|()| ()),
                false => drop(mutex.lock_blocking()),
            }
            thread::current().id()
        });
        assert_eq!(left.finish(), (runner, vec![]));
    });
}
