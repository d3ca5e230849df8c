//! What the totals by class count.

use std::thread;
use std::time::Duration;

use herdless::diagnostics::{ClassTotals, totals_by_class};
use herdless::{Mutex, Options, RwLock, Semaphore};

use crate::support::{Log, scaled, watchdog};
use crate::{elsewhere, make_busy};

fn rows(class: &str) -> Vec<ClassTotals> {
    let mut all = totals_by_class();
    all.retain(|row| row.class() == class);
    all
}

fn counts(row: &ClassTotals) -> [u64; 5] {
    let (waits, holds) = (row.waits().count(), row.holds().count());
    [
        row.acquisitions(),
        row.contended(),
        waits,
        holds,
        row.waiters(),
    ]
}

#[test]
fn locks_of_one_name_are_one_class_whatever_their_place_or_label_and_outlast_their_drop() {
    let options = Options::new().name("class of three");
    let first = Mutex::with_options((), options);
    let second = Mutex::with_options(0, options.policy(herdless::Policy::Barging));
    second.set_label("tenant");
    drop((first.lock_blocking(), second.lock_blocking()));
    elsewhere(|| drop(Mutex::with_options((), options).lock_blocking()));
    let listed = || Vec::from_iter(rows("class of three").iter().map(counts));
    assert_eq!(listed(), [[3, 0, 0, 3, 0]]);
    drop((first, second));
    assert_eq!(listed(), [[3, 0, 0, 3, 0]]);
}

#[test]
fn a_lock_without_a_name_is_of_the_class_of_its_line() {
    let pools = [1, 2].map(|permits| Semaphore::new(permits * 2));
    pools.iter().for_each(|pool| drop(pool.try_acquire()));
    let [row] = &rows(&pools[0].snapshot().totals().lock().location().to_string())[..] else {
        panic!("{:#?}", totals_by_class());
    };
    assert_eq!((row.kind(), row.acquisitions()), ("Semaphore", 2));
}

#[test]
fn reads_and_writes_are_apart_and_their_times_are_those_of_the_lock() {
    let lock = RwLock::with_options((), Options::new().name("class apart"));
    let listed = || Vec::from_iter(rows("class apart").iter().map(counts));
    let (writer, log) = (lock.write_blocking(), Log::default());
    let readers = log.queue_many(3, || lock.read());
    let cancelled = log.queue(4, lock.write());
    assert_eq!(listed(), [[0, 0, 0, 0, 3], [1, 0, 0, 0, 1]]);
    thread::sleep(Duration::from_millis(2));
    drop((cancelled, writer));
    assert_eq!(listed(), [[3, 3, 3, 0, 0], [1, 0, 1, 1, 0]]);
    drop(readers);

    let (rows, totals) = (rows("class apart"), lock.snapshot().totals().clone());
    assert!(!rows[0].is_exclusive() && rows[1].is_exclusive());
    assert_eq!(
        rows[0].waits().sum() + rows[1].waits().sum(),
        totals.total_wait()
    );
    assert_eq!(
        rows[0].holds().sum() + rows[1].holds().sum(),
        totals.total_hold()
    );
    let (bound, _) = rows[1].holds().buckets().find(|it| it.1 == 1).unwrap();
    assert!((bound / 4..=bound).contains(&rows[1].holds().sum()));
}

#[test]
fn nothing_falls_or_is_lost_while_threads_use_busy_locks_and_new_ones() {
    let (options, rounds) = (Options::new().name("class in use"), scaled(3_000));
    let (busy, _watchdog) = (RwLock::with_options((), options), watchdog());
    make_busy(&busy);
    let reads = || counts(&rows("class in use")[0]);
    let (before, mut last) = (reads()[0], reads());
    thread::scope(|scope| {
        let round = |_| {
            drop((
                busy.try_read(),
                RwLock::with_options((), options).try_read(),
            ))
        };
        let threads = [(); 3].map(|()| scope.spawn(move || (0..rounds).for_each(round)));
        while !threads.iter().all(|thread| thread.is_finished()) {
            let now = reads();
            assert!(now.iter().zip(last).all(|(now, last)| *now >= last));
            last = now;
        }
    });
    let all = before + 6 * rounds as u64;
    assert_eq!(reads(), [all, 0, 0, all, 0]);
}
