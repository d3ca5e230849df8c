//! The `diagnostics` feature. Its reports cover the whole process, so each test picks out its own locks.

#![cfg(feature = "diagnostics")]

#[allow(unused, reason = "this binary needs only a part of it")]
#[path = "../suite/support/mod.rs"]
mod support;

mod actors;
mod deadlocks;
mod histories;
mod memory;
mod records;
mod semaphore;
mod totals;
mod watchdog;

use std::sync::{Mutex, PoisonError};
use std::thread;

use herdless::Snapshot;
use herdless::diagnostics::{Access, Deadlock, Record, Status};

/// Runs `body` as an actor of its own.
fn elsewhere<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(body).join().unwrap())
}

/// Keeps the tests that make many records apart from those that scan many times.
fn alone() -> impl Sized {
    static TURN: Mutex<()> = Mutex::new(());
    let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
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

/// The deadlocks that involve any of `locks`.
fn cycles_of(locks: &[u64]) -> Vec<Deadlock> {
    let mut cycles = herdless::diagnostics::deadlocks();
    cycles
        .retain(|cycle| (cycle.records().iter()).any(|record| locks.contains(&record.lock().id())));
    cycles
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
