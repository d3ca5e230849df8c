//! The `diagnostics` feature. Its reports cover the whole process, so each test picks out its own locks.

#![cfg(feature = "diagnostics")]

#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "../support/mod.rs"]
mod support;

#[cfg(all(target_os = "linux", not(miri)))]
#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "../support/system.rs"]
mod system;

mod actors;
mod busy;
mod classes;
mod closures;
mod contention;
mod deadlocks;
mod healthy;
mod histories;
mod labels;
mod memory;
#[cfg(all(target_os = "linux", not(miri)))]
mod process;
mod records;
mod semaphore;
#[cfg(feature = "serde")]
mod serde;
mod stuck;
mod totals;
mod watchdog;

use std::sync::PoisonError;
use std::thread;
use std::time::Duration;

use herdless::diagnostics::{Access, Deadlock, Record, Status, deadlocks, deadlocks_older_than};
use herdless::{RwLock, Snapshot};

/// Runs `body` as an actor of its own.
fn elsewhere<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(body).join().unwrap())
}

static TURN: std::sync::RwLock<()> = std::sync::RwLock::new(());

/// Keeps the tests that make many records apart from those that scan many times.
fn alone() -> impl Sized {
    let turn = TURN.write().unwrap_or_else(PoisonError::into_inner);
    (turn, support::watchdog())
}

/// For tests that scan many times, and do not mind each other.
fn without_crowds() -> impl Sized {
    let turn = TURN.read().unwrap_or_else(PoisonError::into_inner);
    (turn, support::watchdog())
}

fn id(snapshot: Snapshot) -> u64 {
    snapshot.totals().lock().id()
}

fn outline(records: &[Record]) -> Vec<(Status, Access)> {
    Vec::from_iter(
        records
            .iter()
            .map(|record| (record.status(), record.access())),
    )
}

/// Reads `lock` on two threads in turn, often and quickly enough for it to count as busy.
fn make_busy(lock: &RwLock<()>) {
    let (turn, has_read) = (std::sync::mpsc::sync_channel(0), || {
        drop(lock.read_blocking())
    });
    thread::scope(|scope| {
        let (sender, receiver) = turn;
        scope.spawn(move || receiver.iter().for_each(|()| has_read()));
        for _ in 0..support::scaled(500) {
            has_read();
            sender.send(()).unwrap();
        }
    });
}

fn involving(locks: &[u64], mut cycles: Vec<Deadlock>) -> Vec<Deadlock> {
    cycles.retain(|cycle| (cycle.records().iter()).any(|it| locks.contains(&it.lock().id())));
    cycles
}

/// The deadlocks that involve any of `locks`.
fn cycles_of(locks: &[u64]) -> Vec<Deadlock> {
    involving(locks, deadlocks())
}

fn old_cycles_of(locks: &[u64], age: Duration) -> Vec<Deadlock> {
    involving(locks, deadlocks_older_than(age))
}

/// The outline of the one deadlock that involves a lock, or nothing if there is none.
#[track_caller]
fn cycle(snapshot: Snapshot) -> Vec<(Status, Access)> {
    let cycles = cycles_of(&[id(snapshot)]);
    assert!(cycles.len() <= 1, "{cycles:#?}");
    cycles
        .first()
        .map_or(Vec::new(), |cycle| outline(cycle.records()))
}
