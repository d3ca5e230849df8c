//! A short soak passes, and each kind of failure is noticed.

use std::hint::black_box;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::*;
use common::refusal;

/// The heap is counted for the whole process, so the tests take turns.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn new_arena() -> Arc<Arena> {
    Arena::new(Setup::all().next().unwrap())
}

fn failure_of_round(arena: &Arc<Arena>, patience: Duration) -> String {
    let runtime = &Runtime::new().unwrap();
    let round = Round {
        runtime,
        phase: Duration::from_millis(5),
        patience,
        seed: 1,
    };
    round.play(arena).unwrap_err()
}

#[test]
fn a_short_soak_passes() {
    let _turn = alone();
    let args = Args::parse_from("soak --seconds 1 --waiters 2000 --seed 1".split(' '));
    let tally = soak(&args).unwrap_or_else(|failure| panic!("{failure}"));
    for event in [
        moves::RWLOCK_WRITES,
        "upgrades",
        "cancellations",
        "short-lived threads",
    ] {
        assert!(tally.get(event) > 0, "no {event} in\n{tally}");
    }
}

#[test]
fn a_half_done_write_is_a_violation() {
    let _turn = alone();
    let arena = new_arena();
    arena.rwlock.try_write().unwrap().begin_write();
    let failure = failure_of_round(&arena, PATIENCE);
    assert!(failure.contains("in the middle of a write"), "{failure}");
}

#[test]
fn a_lock_that_is_never_released_is_a_hang() {
    let _turn = alone();
    let arena = new_arena();
    let _held = arena.rwlock.try_write().unwrap();
    let failure = failure_of_round(&arena, Duration::from_millis(100));
    assert!(failure.starts_with("hang"), "{failure}");
}

#[test]
fn a_lost_permit_is_a_violation() {
    let _turn = alone();
    let arena = new_arena();
    assert_eq!(arena.idle_counts(), Ok([0, 0]));
    arena.semaphore.try_acquire().unwrap().forget();
    assert!(arena.idle_counts().unwrap_err().starts_with("violation"));
}

#[test]
fn memory_that_stays_allocated_is_growth() {
    let _turn = alone();
    let mut watch = heap::Watch::default();
    watch.check().unwrap();
    let kept = black_box(vec![0u8; 8 * heap::SLACK]);
    assert!(watch.check().unwrap_err().starts_with("memory growth"));
    drop(kept);
    watch.check().unwrap();
}

#[test]
fn bad_flags_are_refused_with_the_valid_values() {
    let _turn = alone();
    assert!(refusal::<Args>(&["--seconds", "-1"]).contains("from 0.01"));
    assert!(refusal::<Args>(&["--waiters", "-1"]).contains("0..=10000000"));
}
