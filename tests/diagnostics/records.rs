//! What a snapshot lists.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use herdless::diagnostics::Access::{Lock, Permits, Read, UpgradableRead, Upgrade, Write};
use herdless::diagnostics::Status::{Granted, Holding, Waiting, Woken};
use herdless::diagnostics::{Deadlock, Totals};
use herdless::{Condvar, Mutex, Options, Policy, RwLock, Semaphore, Snapshot};
use herdless::{RwLockReadGuard, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};

use crate::support::{Log, Setup, each, now};
use crate::{id, outline};

/// Checks that the last record of `$lock` points at the line of each call.
macro_rules! assert_sites {
    ($lock:ident: $($call:expr),+ $(,)?) => {$({
        let _held = $call;
        let site = $lock.snapshot().records().last().unwrap().location();
        assert_eq!((site.file(), site.line()), (file!(), line!()), stringify!($call));
    })+};
}

#[test]
#[rustfmt::skip]
fn every_way_to_acquire_records_its_caller() {
    let l = Arc::new(RwLock::new(()));
    assert_sites!(l: now(l.read()), l.read_blocking(), l.blocking_read(), l.try_read());
    assert_sites!(l: now(l.write()), l.write_blocking(), l.blocking_write(), l.try_write());
    assert_sites!(l: l.upgradable_read().wait(), l.upgradable_read_blocking(), l.try_upgradable_read());
    assert_sites!(l: l.clone().read_owned().wait(), l.clone().try_read_owned());
    assert_sites!(l: l.clone().write_owned().wait(), l.clone().try_write_owned());
    assert_sites!(l: l.clone().upgradable_read_owned().wait(), l.clone().try_upgradable_read_owned());
    let upgradable = || l.upgradable_read_blocking();
    assert_sites!(l: Upgradable::upgrade_blocking(upgradable()), Upgradable::try_upgrade(upgradable()));
    let mut guard = upgradable();
    assert_sites!(l: Upgradable::upgrade_borrowed(&mut guard).wait());
    let guard = l.read_blocking();
    assert_sites!(l: RwLockReadGuard::duplicate(&guard), RwLockReadGuard::try_duplicate(&guard));

    let m = Arc::new(Mutex::new(()));
    assert_sites!(m: now(m.lock()), m.lock_blocking(), m.blocking_lock(), m.try_lock());
    assert_sites!(m: m.clone().lock_owned().wait(), m.clone().blocking_lock_owned(), m.clone().try_lock_owned());

    let s = Arc::new(Semaphore::new(9));
    assert_sites!(s: now(s.acquire()), s.try_acquire(), s.blocking_acquire(), s.blocking_acquire_many(2));
    assert_sites!(s: s.clone().try_acquire_owned(), s.clone().blocking_acquire_owned());
    let mut permits = s.try_acquire_many(2).unwrap();
    assert_sites!(s: permits.split(1));
}

#[test]
fn a_lock_goes_by_its_name_or_else_by_where_it_was_made() {
    static FIXED: RwLock<()> = RwLock::new(());
    let first_line = line!() - 1;
    let snapshots = [
        FIXED.snapshot(),
        RwLock::const_with_max_readers((), 1).snapshot(),
        RwLock::<()>::default().snapshot(),
        Mutex::from(()).snapshot(),
        Mutex::with_policy((), Policy::Barging).snapshot(),
        Semaphore::const_new(1).snapshot(),
    ];
    for (snapshot, offset) in snapshots.iter().zip([0, 4, 5, 6, 7, 8]) {
        let site = format!("{}:{}:", file!(), first_line + offset);
        assert!(snapshot.to_string().contains(&site), "{snapshot}");
    }
    let named = Semaphore::with_options(1, Options::new().name("uploads")).snapshot();
    assert!(named.to_string().contains("\"uploads\""), "{named}");
}

#[test]
fn holders_are_listed_before_waiters_and_each_goes_away_with_its_guard_or_future() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let listed = || outline(lock.snapshot().records());
        let reader = lock.read_blocking();
        let writer = log.queue(1, lock.write());
        let second = RwLockReadGuard::map(RwLockReadGuard::duplicate(&reader), |unit| unit);
        assert_eq!(
            listed(),
            [(Holding, Read), (Holding, Read), (Waiting, Write)]
        );
        let text = lock.snapshot().to_string();
        for record in lock.snapshot().records() {
            assert!(text.contains(&record.location().to_string()), "{text}");
        }
        drop((writer, reader));
        assert_eq!(listed(), [(Holding, Read)]);
        assert!(lock.write().wait_timeout(Duration::ZERO).is_none());
        drop(second);
        assert_eq!(listed(), []);
    });
}

#[test]
fn a_waiter_that_was_served_is_marked_until_it_is_polled() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let listed = || outline(lock.snapshot().records());
        let holder = lock.read_blocking();
        let waiter = log.queue(1, lock.write());
        drop(holder);
        let served = if setup.policy == Policy::Barging {
            Woken
        } else {
            Granted
        };
        assert_eq!(listed(), [(served, Write)]);
        assert!(lock.snapshot().to_string().contains("not been polled"));
        let _guard = waiter.finish();
        assert_eq!(listed(), [(Holding, Write)]);
    });
}

#[test]
fn a_waiter_that_loses_a_race_keeps_its_age() {
    let mutex = Mutex::with_policy((), Policy::Barging);
    let holder = mutex.lock_blocking();
    let mut waiter = Log::default().queue(1, mutex.lock());
    let queued = Instant::now();
    thread::sleep(Duration::from_millis(2));
    drop(holder);
    let _newcomer = mutex.lock_blocking();
    waiter.assert_pending();
    let (at_least, snapshot) = (queued.elapsed(), mutex.snapshot());
    assert_eq!(
        outline(snapshot.records()),
        [(Holding, Lock), (Waiting, Lock)]
    );
    assert!(snapshot.records()[1].age() >= at_least);
}

#[cfg(feature = "tokio")]
#[test]
fn a_request_that_yields_for_the_budget_has_no_record_and_is_not_contended() {
    crate::support::runtime(0).block_on(async {
        let mutex = Mutex::new(());
        let mut requests = std::iter::repeat_with(|| Box::pin(mutex.lock()));
        let (mut acquired, mut request) = (0, requests.next().unwrap());
        while futures::poll!(&mut request).is_ready() {
            (acquired, request) = (acquired + 1, requests.next().unwrap());
        }
        assert_eq!(outline(mutex.snapshot().records()), []);
        let _guard = request.await;
        let snapshot = mutex.snapshot();
        assert_eq!(outline(snapshot.records()), [(Holding, Lock)]);
        assert_eq!(snapshot.totals().acquisitions(), acquired + 1);
        assert_eq!(snapshot.totals().contended(), 0);
    });
}

#[test]
fn records_follow_upgrades_and_downgrades() {
    let (lock, log) = (RwLock::new(()), Log::default());
    let listed = || outline(lock.snapshot().records());
    let mut guard = lock.upgradable_read_blocking();
    let borrowed = Upgradable::upgrade_borrowed(&mut guard).wait();
    assert_eq!(listed(), [(Holding, UpgradableRead), (Holding, Write)]);
    drop(borrowed);
    let reader = lock.read_blocking();
    let upgrade = log.queue(1, Upgradable::upgrade(guard));
    drop(reader);
    assert_eq!(listed(), [(Holding, UpgradableRead), (Granted, Upgrade)]);
    let writer = upgrade.finish();
    assert_eq!(listed(), [(Holding, Write)]);
    let _reader = RwLockWriteGuard::downgrade(writer);
    assert_eq!(listed(), [(Holding, Read)]);
}

#[test]
fn records_follow_permits_that_are_split_merged_forgotten_or_refused() {
    let semaphore = Semaphore::new(5);
    let listed = || outline(semaphore.snapshot().records());
    let mut permits = semaphore.try_acquire_many(5).unwrap();
    let part = permits.split(2).unwrap();
    assert_eq!(listed(), [(Holding, Permits(3)), (Holding, Permits(2))]);
    permits.merge(part);
    permits.split(1).unwrap().forget();
    let _waiter = Log::default().queue(1, semaphore.acquire());
    assert_eq!(listed(), [(Holding, Permits(4)), (Waiting, Permits(1))]);
    semaphore.close();
    assert_eq!(listed(), [(Holding, Permits(4))]);
    assert_eq!(semaphore.snapshot().totals().acquisitions(), 1);
}

#[test]
fn a_condvar_waiter_has_no_record_until_it_asks_for_the_mutex_again() {
    let (mutex, changed) = (Mutex::new(()), Condvar::new());
    let listed = || outline(mutex.snapshot().records());
    let (guard, line) = (mutex.lock_blocking(), line!());
    let mut waiter = Log::default().queue(1, changed.wait(guard));
    assert_eq!(listed(), []);
    let notifier = mutex.lock_blocking();
    changed.notify_one();
    waiter.assert_pending();
    assert_eq!(listed(), [(Holding, Lock), (Waiting, Lock)]);
    drop(notifier);
    let _guard = waiter.finish();
    assert_eq!(listed(), [(Holding, Lock)]);
    assert_eq!(mutex.snapshot().records()[0].location().line(), line);
}

#[test]
fn records_move_with_their_lock_and_a_new_lock_at_its_address_has_none() {
    let mut place = Mutex::new(());
    let first = id(place.snapshot());
    std::mem::forget(place.lock_blocking());
    let moved = std::mem::take(&mut place);
    assert_eq!(outline(moved.snapshot().records()), [(Holding, Lock)]);
    assert_eq!(id(moved.snapshot()), first);
    assert_eq!(outline(place.snapshot().records()), []);
    assert_ne!(id(place.snapshot()), first);
}

#[test]
fn a_report_can_go_anywhere_and_outlives_its_lock() {
    fn portable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(value: T) -> T {
        value
    }
    let mutex = Mutex::new(());
    let snapshot = (mutex.lock_blocking(), mutex.snapshot()).1;
    drop(mutex);
    let (snapshot, _) = portable::<(Snapshot, Option<(Deadlock, Totals)>)>((snapshot, None));
    assert_eq!(outline(snapshot.records()), [(Holding, Lock)]);
}

#[test]
fn a_poll_before_its_turn_leaves_a_waiter_waiting() {
    let (mutex, log) = (Mutex::new(()), Log::default());
    let holder = mutex.lock_blocking();
    let (first, mut second) = (log.queue(1, mutex.lock()), log.queue(2, mutex.lock()));
    let queued = Instant::now();
    drop(holder);
    second.assert_pending();
    let (at_least, snapshot) = (queued.elapsed(), mutex.snapshot());
    assert_eq!(
        outline(snapshot.records()),
        [(Granted, Lock), (Waiting, Lock)]
    );
    assert!(snapshot.records()[1].age() + Duration::from_micros(1) >= at_least);
    assert_eq!(
        (
            snapshot.totals().acquisitions(),
            snapshot.totals().contended()
        ),
        (2, 1)
    );
    drop(first.finish());
    drop(second.finish());
    assert_eq!(mutex.snapshot().totals().contended(), 2);
}
