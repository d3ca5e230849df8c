//! Which waits for locks are cycles, and which are not.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use herdless::diagnostics::Access::{Lock, Read, UpgradableRead, Upgrade, Write};
use herdless::diagnostics::Status::{Granted, Holding, Waiting, Woken};
use herdless::{Mutex, Policy, RwLock, RwLockUpgradableReadGuard as Upgradable};

use crate::support::{Log, POLICIES, Setup, Task, each, scaled};
use crate::{alone, cycle, cycles_of, elsewhere, id};

#[test]
fn opposite_orders_are_one_cycle_that_names_every_call() {
    let (a, b, log) = (Mutex::new(()), RwLock::new(()), Log::default());
    let line = line!();
    let _a = a.lock_blocking();
    let other = elsewhere(|| (b.write_blocking(), log.queue(1, a.lock())));
    assert_eq!(cycle(a.snapshot()), []);
    let _b = log.queue(2, b.read());
    let expected = [
        (Holding, Lock),
        (Waiting, Read),
        (Holding, Write),
        (Waiting, Lock),
    ];
    assert_eq!(cycle(a.snapshot()), expected);

    let found = cycles_of(&[id(b.snapshot())]).remove(0);
    let lines = found
        .records()
        .iter()
        .map(|record| record.location().line() - line);
    assert_eq!(Vec::from_iter(lines), [1, 4, 2, 2]);
    for record in found.records() {
        let (site, lock) = (record.location(), record.lock().location());
        for part in [
            site.to_string(),
            lock.to_string(),
            record.actor().to_string(),
        ] {
            assert!(found.to_string().contains(&part), "no {part} in {found}");
        }
    }
    drop(other);
    assert_eq!(cycle(a.snapshot()), []);
}

#[cfg(feature = "tokio")]
#[test]
fn two_tasks_on_one_thread_are_two_actors() {
    crate::support::runtime(0).block_on(async {
        static LOCK: RwLock<()> = RwLock::new(());
        let _reader = tokio::spawn(LOCK.read()).await;
        tokio::spawn(LOCK.write());
        while LOCK.snapshot().waiting_writers() == 0 {
            tokio::task::yield_now().await;
        }
        assert_eq!(cycle(LOCK.snapshot()), []);
    });
}

#[test]
fn a_write_under_ones_own_read_is_a_cycle_whoever_else_reads() {
    each(Setup::all(), |setup| {
        let lock = setup.build(());
        let _reads = (elsewhere(|| lock.read_blocking()), lock.read_blocking());
        let _write = Log::default().queue(1, lock.write());
        assert_eq!(cycle(lock.snapshot()), [(Holding, Read), (Waiting, Write)]);
    });
}

#[test]
fn a_second_read_behind_a_writer_is_a_cycle_unless_readers_are_preferred() {
    each(Setup::all(), |setup| {
        let (lock, log) = (setup.build(()), Log::default());
        let _first = lock.read_blocking();
        let _writer = elsewhere(|| log.queue(1, lock.write()));
        let mut second = Task::new(lock.read(), log.waker(2));
        let _entered = second.poll();
        let expected: &[_] = match setup.policy {
            Policy::ReaderPreferring => &[],
            _ => &[(Holding, Read), (Waiting, Read), (Waiting, Write)],
        };
        assert_eq!(cycle(lock.snapshot()), expected);
    });
}

#[test]
fn a_later_writer_holds_a_waiter_back_only_where_the_policy_says() {
    each(POLICIES, |policy| {
        let (lock, log) = (RwLock::with_policy((), policy), Log::default());
        let _other = elsewhere(|| lock.upgradable_read_blocking());
        let _read = lock.read_blocking();
        let _upgradable = log.queue(1, lock.upgradable_read());
        let _writer = elsewhere(|| log.queue(2, lock.write()));
        let writer_goes_first = matches!(policy, Policy::WriterPreferring | Policy::PhaseFair);
        assert_eq!(!cycle(lock.snapshot()).is_empty(), writer_goes_first);
    });
}

#[test]
fn an_upgradable_reader_that_missed_its_phase_waits_for_no_writer() {
    let (lock, log) = (RwLock::with_policy((), Policy::PhaseFair), Log::default());
    let write = elsewhere(|| lock.write_blocking());
    let (missed, read) = (
        log.queue(1, lock.upgradable_read()),
        log.queue(2, lock.read()),
    );
    let _writer = elsewhere(|| log.queue(3, lock.write()));
    let in_its_place = elsewhere(|| herdless::RwLockWriteGuard::downgrade_to_upgradable(write));
    let _read = read.finish();
    assert_eq!(cycle(lock.snapshot()), []);
    drop(in_its_place);
    drop(missed.finish());
}

#[test]
fn a_waiter_that_takes_a_free_lock_without_being_woken_counts_as_contended() {
    let mutex = Mutex::with_policy((), Policy::Barging);
    let holder = elsewhere(|| mutex.lock_blocking());
    let mut waiters = Log::default().queue_many(2, || mutex.lock());
    drop(holder);
    let _guard = waiters.pop().unwrap().finish();
    assert_eq!(cycle(mutex.snapshot()), []);
    assert_eq!(mutex.snapshot().totals().contended(), 1);
}

#[test]
fn long_waits_are_no_cycle_even_when_one_actor_has_many() {
    each(POLICIES, |policy| {
        let (lock, log) = (RwLock::with_policy((), policy), Log::default());
        let _holder = elsewhere(|| lock.write_blocking());
        let pair = || (log.queue(1, lock.write()), log.queue(2, lock.read()));
        let _waiters = [pair(), pair()];
        assert_eq!(cycle(lock.snapshot()), []);
    });
}

#[test]
fn an_upgrade_waits_for_its_actors_plain_read_but_not_for_its_upgradable_one() {
    each(POLICIES, |policy| {
        let (lock, log) = (RwLock::with_policy((), policy), Log::default());
        let _other = elsewhere(|| lock.read_blocking());
        let (own, mut guard) = (lock.read_blocking(), lock.upgradable_read_blocking());
        let _writer = elsewhere(|| log.queue(1, lock.write()));
        let borrowing = log.queue(2, Upgradable::upgrade_borrowed(&mut guard));
        assert_eq!(
            cycle(lock.snapshot()),
            [(Holding, Read), (Waiting, Upgrade)]
        );
        drop(own);
        assert_eq!(cycle(lock.snapshot()), []);
        drop(borrowing);
        let _consuming = log.queue(3, Upgradable::upgrade(guard));
        assert_eq!(cycle(lock.snapshot()), []);
    });
}

#[test]
fn a_second_upgradable_read_is_a_cycle() {
    let lock = RwLock::with_policy((), Policy::ReaderPreferring);
    let _first = lock.upgradable_read_blocking();
    let _second = Log::default().queue(1, lock.upgradable_read());
    assert_eq!(
        cycle(lock.snapshot()),
        [(Holding, UpgradableRead), (Waiting, UpgradableRead)]
    );
}

#[test]
fn a_read_at_the_cap_is_a_cycle_only_if_no_other_reader_can_make_room() {
    let (lock, log) = (RwLock::with_max_readers((), 2), Log::default());
    let (_own, other) = (lock.read_blocking(), elsewhere(|| lock.read_blocking()));
    let second = log.queue(1, lock.read());
    assert_eq!(cycle(lock.snapshot()), []);
    drop(other);
    let _second = second.finish();
    let _third = log.queue(2, lock.read());
    assert_eq!(cycle(lock.snapshot()), [(Holding, Read), (Waiting, Read)]);
}

#[test]
fn a_wait_behind_ones_own_unpolled_future_is_a_cycle() {
    each(
        [(Policy::Fair, Granted), (Policy::Barging, Woken)],
        |(policy, served)| {
            let mutex = Mutex::with_policy((), policy);
            let holder = elsewhere(|| mutex.lock_blocking());
            let _waiters = Log::default().queue_many(2, || mutex.lock());
            drop(holder);
            assert_eq!(cycle(mutex.snapshot()), [(served, Lock), (Waiting, Lock)]);
        },
    );
}

#[test]
fn a_cycle_among_a_hundred_thousand_waiters_is_reported_once_and_briefly() {
    let _alone = alone();
    let (lock, log, many) = (RwLock::new(()), Log::default(), scaled(50_000));
    let _holders = Vec::from_iter((0..many).map(|_| lock.read_blocking()));
    let _writers = elsewhere(|| log.queue_many(many, || lock.write()));
    let _readers = log.queue_many(many, || lock.read());
    assert_eq!(
        cycle(lock.snapshot()),
        [(Holding, Read), (Waiting, Read), (Waiting, Write)]
    );
}

/// Each thread holds either lock while it awaits the other, but never while the rest do the reverse.
#[test]
fn busy_locks_that_never_deadlock_are_never_reported() {
    let _alone = alone();
    let (locks, direction) = ([Mutex::new(()), Mutex::new(())], RwLock::new(()));
    let ids = [
        id(locks[0].snapshot()),
        id(locks[1].snapshot()),
        id(direction.snapshot()),
    ];
    let done = AtomicBool::new(false);
    let found = thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    let forwards = direction.read_blocking();
                    drop((locks[0].lock_blocking(), locks[1].lock_blocking()));
                    drop(forwards);
                    let _backwards = direction.write_blocking();
                    drop((locks[1].lock_blocking(), locks[0].lock_blocking()));
                }
            });
        }
        let found = (0..scaled(3_000)).find_map(|_| cycles_of(&ids).pop());
        done.store(true, Relaxed);
        found
    });
    assert!(found.is_none(), "{found:#?}");
}
