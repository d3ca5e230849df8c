//! Who is blamed for waiting. Times are compared with the lock's own totals, never with a limit.

use std::thread;
use std::time::Duration;

use herdless::diagnostics::{Contention, contention};
use herdless::{Mutex, Options, RwLock, RwLockUpgradableReadGuard, Semaphore, Snapshot};

use crate::support::{Log, POLICIES, each};
use crate::{elsewhere, make_busy};

fn pause() {
    thread::sleep(Duration::from_millis(2));
}

/// Queues a request, and gives it up after a pause.
fn wait_a_while(request: impl Future) {
    let _waiter = Log::default().queue(1, request);
    pause();
}

fn named(name: &'static str) -> Options {
    Options::new().name(name)
}

fn sites(name: &str) -> Vec<Contention> {
    let mut all = contention();
    assert!(all.is_sorted_by(|a, b| a.wait_caused() >= b.wait_caused()));
    all.retain(|site| site.lock_name() == Some(name));
    all
}

/// The part of all waiting for a lock that the call on `line` is blamed for.
fn share(lock: Snapshot, line: u32) -> f64 {
    let mut all = sites(lock.totals().lock().name().unwrap());
    all.retain(|site| site.location().line() == line);
    let caused: Duration = all.iter().map(Contention::wait_caused).sum();
    caused.div_duration_f64(lock.totals().total_wait())
}

#[track_caller]
fn assert_close(share: f64, expected: f64) {
    assert!((share - expected).abs() < 1e-3, "{share} is not {expected}");
}

#[test]
fn the_holder_is_blamed_for_every_waiter_and_a_hold_that_delays_nobody_is_not() {
    let (mutex, made) = (Mutex::with_options((), named("blamed")), line!());
    drop((mutex.lock_blocking(), pause()));
    let (holder, line) = (mutex.lock_blocking(), line!());
    pause();
    let waiters = Log::default().queue_many(3, || mutex.lock());
    pause();
    drop(waiters);
    pause();
    drop(holder);

    assert_close(share(mutex.snapshot(), line), 1.0);
    let [site] = &sites("blamed")[..] else {
        panic!("{:?}", sites("blamed"));
    };
    assert_eq!((site.holds(), site.lock_location().line()), (1, made));
    let text = site.to_string();
    assert!(
        text.contains("\"blamed\"") && text.contains(&site.location().to_string()),
        "{text}"
    );
}

#[test]
fn a_grant_that_is_not_polled_is_blamed_from_the_grant_on() {
    let (mutex, log) = (Mutex::with_options((), named("unpolled")), Log::default());
    let holder = mutex.lock_blocking();
    let (granted, line) = (log.queue(1, mutex.lock()), line!());
    drop(holder);
    let first_wait = mutex.snapshot().totals().total_wait();
    wait_a_while(mutex.lock());
    drop(granted);
    let all = mutex.snapshot().totals().total_wait();
    assert_close(
        share(mutex.snapshot(), line),
        (all - first_wait).div_duration_f64(all),
    );
}

#[test]
fn readers_share_the_blame_equally_on_quiet_locks_and_on_busy_ones() {
    each([("quiet", false), ("busy", true)], |(name, is_busy)| {
        let lock = RwLock::with_options((), named(name));
        if is_busy {
            make_busy(&lock);
        }
        let (one, line) = (lock.read_blocking(), line!());
        let three = [(); 3].map(|()| elsewhere(|| lock.read_blocking()));
        wait_a_while(lock.write());
        drop((one, three));
        assert_close(share(lock.snapshot(), line), 0.25);
        assert_close(share(lock.snapshot(), line + 1), 0.75);
    });
}

#[test]
fn the_last_reader_to_leave_bears_the_rest_alone() {
    each(
        [("quiet, last", false), ("busy, last", true)],
        |(name, is_busy)| {
            let lock = RwLock::with_options((), named(name));
            if is_busy {
                make_busy(&lock);
            }
            let (brief, line) = (lock.read_blocking(), line!());
            let long = lock.read_blocking();
            let writer = Log::default().queue(1, lock.write());
            drop(brief);
            pause();
            drop((writer, long));
            let [brief, long] = [line, line + 1].map(|line| share(lock.snapshot(), line));
            assert!(long > brief);
            assert_close(brief + long, 1.0);
        },
    );
}

#[test]
fn holders_of_permits_share_the_blame_by_their_number() {
    let pool = Semaphore::with_options(5, named("pool"));
    let (mut most, line) = (pool.try_acquire_many(5).unwrap(), line!());
    let part = most.split(1);
    wait_a_while(pool.acquire());
    drop((most, part));
    assert_close(share(pool.snapshot(), line), 0.8);
    assert_close(share(pool.snapshot(), line + 1), 0.2);
}

#[test]
fn an_upgradable_reader_is_not_blamed_for_its_own_upgrade() {
    let lock = RwLock::with_options((), named("upgraded"));
    let (reader, line) = (lock.read_blocking(), line!());
    let upgrade = RwLockUpgradableReadGuard::upgrade(lock.upgradable_read_blocking());
    wait_a_while(upgrade);
    drop(reader);
    assert_close(share(lock.snapshot(), line), 1.0);
    assert_eq!(sites("upgraded").len(), 1);
}

#[test]
fn nobody_is_blamed_for_a_wait_for_a_signal() {
    let (signal, log) = (Semaphore::with_options(0, named("signal")), Log::default());
    let waiter = log.queue(1, signal.acquire());
    pause();
    signal.add_permits(1);
    drop(waiter.finish());
    assert!(sites("signal").is_empty());
}

#[test]
fn dropped_locks_add_up_by_where_they_were_made() {
    let mut waited = Duration::ZERO;
    let mut request = |policy| {
        let mutex = Mutex::with_options((), named("per request").policy(policy));
        let holder = mutex.lock_blocking();
        wait_a_while(mutex.lock());
        drop(holder);
        waited += mutex.snapshot().totals().total_wait();
        mutex
    };
    each(POLICIES, |policy| drop(elsewhere(|| request(policy))));
    let _live = request(POLICIES[0]);
    let found = sites("per request");
    assert_eq!(
        Vec::from_iter(found.iter().map(Contention::holds)),
        [POLICIES.len() as u64 + 1]
    );
    assert_close(found[0].wait_caused().div_duration_f64(waited), 1.0);
}
