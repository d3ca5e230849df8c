//! Which waits for permits are cycles.

use std::sync::Arc;
use std::time::Duration;

use herdless::diagnostics::Access::{Lock, Permits};
use herdless::diagnostics::Status::{Holding, Waiting};
use herdless::{Mutex, Semaphore};

use crate::support::Log;
use crate::{cycle, elsewhere, id, old_cycles_of};

#[test]
fn a_wait_is_a_cycle_only_if_other_holders_and_free_permits_cannot_cover_it() {
    let (semaphore, log) = (Semaphore::new(4), Log::default());
    let _own = semaphore.try_acquire().unwrap();
    let _others = elsewhere(|| semaphore.try_acquire_many(2).unwrap());
    let covered = log.queue(1, semaphore.acquire_many(3));
    assert_eq!(cycle(semaphore.snapshot()), []);
    drop(covered);
    let _too_many = log.queue(2, semaphore.acquire_many(4));
    assert_eq!(
        cycle(semaphore.snapshot()),
        [(Holding, Permits(1)), (Waiting, Permits(4))]
    );
}

#[test]
fn added_and_forgotten_permits_change_what_can_be_covered() {
    let semaphore = Semaphore::new(3);
    let _own = semaphore.try_acquire().unwrap();
    let mut others = elsewhere(|| semaphore.try_acquire_many(2).unwrap());
    let _waiter = Log::default().queue(1, semaphore.acquire_many(2));
    elsewhere(|| others.split(1).unwrap().forget());
    assert_eq!(cycle(semaphore.snapshot()).len(), 2);
    semaphore.add_permits(1);
    assert_eq!(cycle(semaphore.snapshot()), []);
}

#[test]
fn permits_that_are_to_be_retired_cover_nothing() {
    let semaphore = Semaphore::new(3);
    let _own = semaphore.try_acquire_many(2).unwrap();
    let _other = elsewhere(|| semaphore.try_acquire().unwrap());
    let _waiter = Log::default().queue(1, semaphore.acquire());
    assert_eq!(cycle(semaphore.snapshot()), []);
    semaphore.reduce_permits(1);
    assert_eq!(
        cycle(semaphore.snapshot()),
        [(Holding, Permits(2)), (Waiting, Permits(1))]
    );
}

#[test]
fn a_small_request_behind_a_large_one_that_needs_its_permits_is_a_cycle() {
    let (semaphore, log) = (Semaphore::new(3), Log::default());
    let _own = semaphore.try_acquire().unwrap();
    let _large = elsewhere(|| log.queue(1, semaphore.acquire_many(3)));
    let _small = log.queue(2, semaphore.acquire());
    let expected = [
        (Holding, Permits(1)),
        (Waiting, Permits(1)),
        (Waiting, Permits(3)),
    ];
    assert_eq!(cycle(semaphore.snapshot()), expected);
    semaphore.close();
    assert_eq!(cycle(semaphore.snapshot()), []);
}

#[test]
fn a_wait_for_permits_that_do_not_exist_yet_is_no_cycle() {
    let semaphore = Semaphore::new(1);
    let _own = semaphore.try_acquire().unwrap();
    let _waiter = Log::default().queue(1, semaphore.acquire_many(2));
    assert_eq!(cycle(semaphore.snapshot()), []);
}

#[test]
fn a_loop_that_hands_out_owned_permits_is_no_cycle() {
    let semaphore = Arc::new(Semaphore::new(2));
    let _handed_out = [(); 2].map(|()| semaphore.clone().try_acquire_owned().unwrap());
    let _next = Log::default().queue(1, semaphore.clone().acquire_owned());
    assert_eq!(cycle(semaphore.snapshot()), []);
}

#[test]
fn a_permit_and_a_mutex_taken_in_opposite_orders_are_a_cycle() {
    let (semaphore, mutex, log) = (Arc::new(Semaphore::new(1)), Mutex::new(()), Log::default());
    let _permit = semaphore.clone().try_acquire_owned().unwrap();
    let _other = elsewhere(|| (mutex.lock_blocking(), log.queue(1, semaphore.acquire())));
    let _lock = log.queue(2, mutex.lock());
    let expected = [
        (Holding, Permits(1)),
        (Waiting, Lock),
        (Holding, Lock),
        (Waiting, Permits(1)),
    ];
    assert_eq!(cycle(mutex.snapshot()), expected);
}

#[test]
fn a_second_owned_permit_behind_a_large_request_is_a_cycle_unless_it_looks_like_a_loop() {
    // How many it has taken, whether one was sent away before, and whether it asks at the same call.
    let cases = [
        (1, false, false),
        (2, false, false),
        (1, true, false),
        (1, false, true),
    ];
    for case @ (taken, has_sent_one, is_same_call) in cases {
        let (pool, log) = (Arc::new(Semaphore::new(3)), Log::default());
        let request = || pool.clone().acquire_owned();
        if has_sent_one {
            let permit = request().wait();
            elsewhere(|| drop(permit));
        }
        let _own = Vec::from_iter((0..taken).map(|_| request().wait()));
        let _large = elsewhere(|| log.queue(1, pool.acquire_many(3)));
        let _second = match is_same_call {
            true => log.queue(2, request()),
            false => log.queue(2, pool.clone().acquire_owned()),
        };
        let length = if case == cases[0] { 3 } else { 0 };
        assert_eq!(cycle(pool.snapshot()).len(), length, "{case:?}");
        let old = old_cycles_of(&[id(pool.snapshot())], Duration::ZERO);
        assert_eq!(old.len(), usize::from(!is_same_call), "{case:?}");
    }
}
