//! The soak notices each kind of failure.

use std::hint::black_box;

use super::*;

fn new_locks() -> Arc<Locks> {
    Locks::new(Setup::all().next().unwrap())
}

fn failure_of_round(locks: &Arc<Locks>, hang_timeout: Duration) -> String {
    let runtime = &Runtime::new().unwrap();
    let round = Round {
        runtime,
        phase: Duration::from_millis(5),
        reads_per_thread: FEW_READS,
        hang_timeout,
        seed: 1,
    };
    round.play(locks).unwrap_err()
}

#[test]
fn a_half_done_write_is_a_violation() {
    let _turn = alone();
    let locks = new_locks();
    locks.rwlock.try_write().unwrap().begin_write();
    let failure = failure_of_round(&locks, HANG_TIMEOUT);
    assert!(failure.contains("in the middle of a write"), "{failure}");
}

#[test]
fn a_lock_that_is_never_released_is_a_hang() {
    let _turn = alone();
    let locks = new_locks();
    let _held = locks.rwlock.try_write().unwrap();
    let failure = failure_of_round(&locks, Duration::from_millis(100));
    assert!(failure.starts_with("hang"), "{failure}");
}

#[test]
fn a_lost_permit_is_a_violation() {
    let _turn = alone();
    let locks = new_locks();
    assert_eq!(locks.idle_counts(), Ok([0, 0]));
    locks.semaphore.try_acquire().unwrap().forget();
    assert!(locks.idle_counts().unwrap_err().starts_with("violation"));
}

#[test]
fn memory_that_stays_allocated_is_growth() {
    let _turn = alone();
    let mut watch = growth::Watch::default();
    watch.check().unwrap();
    let kept = black_box(vec![0u8; 8 * growth::SLACK as usize]);
    assert!(watch.check().unwrap_err().starts_with("memory growth"));
    drop(kept);
    watch.check().unwrap();
}

#[test]
fn bad_flags_are_refused_with_the_valid_values() {
    let _turn = alone();
    let refusal = |flags| Args::try_parse_from(flags).err().unwrap().to_string();
    assert!(refusal(["soak", "--seconds", "-1"]).contains("from 0.01"));
    assert!(refusal(["soak", "--waiters", "-1"]).contains("0..=10000000"));
}
