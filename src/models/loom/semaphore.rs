//! The semaphore. Its permits guard data that lies beside it.

use super::*;
use crate::raw::{Outcome, SemaphoreCore};
use crate::trace::{AcquireTrace, Kind, LockTrace};
use crate::wait::{Request, Sleep, TracedRequest};
use crate::{Semaphore, SemaphorePermit, TryAcquireError};

fn bump_with(_permit: SemaphorePermit<'_>, data: &Data) {
    data.bump();
}

fn assert_free(semaphore: &Semaphore, permits: usize) {
    assert_eq!(semaphore.snapshot().waiting_readers(), 0);
    assert_eq!(semaphore.available_permits(), permits);
}

#[test]
fn one_permit_admits_one_thread_at_a_time() {
    explore(1, [()], |()| {
        let (semaphore, data) = (Semaphore::new(1), Data::new());
        let mut tried = false;
        race![
            bump_with(semaphore.acquire().wait().unwrap(), &data),
            bump_with(Task::new(semaphore.acquire()).finish().unwrap(), &data),
            tried = (semaphore
                .try_acquire()
                .map(|permit| bump_with(permit, &data)))
            .is_ok(),
        ];
        assert_eq!(data.get(), 2 + u32::from(tried));
        assert_free(&semaphore, 1);
    });
}

/// A request for one permit, without the public future's last look at `is_closed`, which would
/// hide a missing `Acquire` in the state machine.
struct Bare<'a>(&'a SemaphoreCore);

// SAFETY: a reference keeps the core in place.
unsafe impl Request for Bare<'_> {
    type RawLock = SemaphoreCore;
    type Output = bool;

    fn raw_lock(&self) -> &SemaphoreCore {
        self.0
    }

    fn access(&self) -> u32 {
        1
    }

    unsafe fn finish(self, outcome: Outcome, _: AcquireTrace) -> bool {
        outcome != Outcome::Refused
    }
}

#[test]
fn a_request_that_arrives_during_a_release_comes_after_it() {
    explore(3, [()], |()| {
        let trace = LockTrace::new(Kind::Semaphore, None, Policy::Fair, 0);
        let (core, data) = (SemaphoreCore::new(0, trace), Data::new());
        race![(data.bump(), core.issue(1)), {
            assert!(TracedRequest::new(Bare(&core)).wait(Sleep::Parked));
            assert_eq!(data.get(), 1);
        }];
    });
}

#[test]
fn a_large_request_gathers_permits_from_two_releases() {
    explore(2, [()], |()| {
        let (semaphore, data) = (Semaphore::new(2), Data::new());
        let [a, b] = [(); 2].map(|()| semaphore.try_acquire().unwrap());
        race![
            (data.get(), drop(a)),
            (data.get(), drop(b)),
            bump_with(semaphore.acquire_many(2).wait().unwrap(), &data),
        ];
        assert_free(&semaphore, 2);
    });
}

#[test]
fn a_large_request_cancelled_as_it_is_granted_loses_no_permit() {
    explore(3, [()], |()| {
        let (semaphore, data) = (Semaphore::new(2), Data::new());
        let held = semaphore.try_acquire().unwrap();
        let large = Task::queued(semaphore.acquire_many(2));
        let small = Task::queued(semaphore.acquire());
        race![bump_with(held, &data), {
            drop(large);
            drop(small.finish().unwrap());
            bump_with(semaphore.acquire_many(2).wait().unwrap(), &data)
        }];
        assert_free(&semaphore, 2);
    });
}

#[test]
fn permits_left_over_from_a_grant_carry_their_holders_writes() {
    explore(3, [()], |()| {
        let (semaphore, data) = (Semaphore::new(2), Data::new());
        let held = semaphore.try_acquire_many(2).unwrap();
        let waiter = Task::queued(semaphore.acquire());
        race![bump_with(held, &data), {
            let permit = semaphore.try_acquire();
            sometimes("a permit is left over", permit.is_ok());
            permit.map(|_permit| assert_eq!(data.get(), 1))
        }];
        drop(waiter.finish());
        assert_free(&semaphore, 2);
    });
}

#[test]
fn a_timed_acquire_ends_with_a_permit_or_with_nothing() {
    explore(4, [()], |()| {
        let (semaphore, data) = (Semaphore::new(1), Data::new());
        let held = semaphore.try_acquire().unwrap();
        race![bump_with(held, &data), {
            let permit = semaphore.acquire().wait_timeout(SOON);
            sometimes("the wait succeeds", permit.is_some());
            sometimes("the wait times out", permit.is_none());
            permit.map(|permit| bump_with(permit.unwrap(), &data))
        }];
        assert_free(&semaphore, 1);
    });
}

#[test]
fn added_permits_wake_a_batch_from_which_a_waiter_may_drop_out() {
    explore(3, [0, 1, 2], |which| {
        let semaphore = Semaphore::new(0);
        let mut waiters = Vec::from([(); 3].map(|()| Task::queued(semaphore.acquire())));
        let cancelled = waiters.remove(which);
        race![semaphore.add_permits(2), drop(cancelled)];
        for waiter in waiters {
            waiter.finish().unwrap().forget();
        }
        assert_free(&semaphore, 0);
    });
}

#[test]
fn whoever_counts_or_forgets_a_returned_permit_sees_its_holders_writes() {
    explore(3, [false, true], |forgets| {
        let (semaphore, data) = (Semaphore::new(1), Data::new());
        let held = semaphore.try_acquire().unwrap();
        let mut found = 0;
        race![bump_with(held, &data), {
            found = match forgets {
                true => semaphore.forget_permits(1),
                false => semaphore.available_permits(),
            };
            assert!(found == 0 || data.get() == 1);
        }];
        sometimes("the permit is back in time", found == 1);
        assert_free(&semaphore, if forgets { 1 - found } else { 1 });
    });
}

#[test]
fn a_close_refuses_a_request_that_is_arriving() {
    explore(4, [()], |()| {
        let (semaphore, data) = (Semaphore::new(0), Data::new());
        race![(data.bump(), semaphore.close()), {
            assert!(semaphore.acquire().wait().is_err());
            assert_eq!(data.get(), 1);
        }];
        assert_free(&semaphore, 0);
    });
}

#[test]
fn whoever_finds_a_semaphore_closed_sees_what_came_before() {
    explore(3, [()], |()| {
        let (semaphore, data) = (Semaphore::new(0), Data::new());
        race![(data.bump(), semaphore.close()), {
            let closed = matches!(semaphore.try_acquire(), Err(TryAcquireError::Closed));
            sometimes("the try finds it closed", closed);
            assert!(!closed || data.get() == 1);
        }];
    });
}

#[test]
fn a_close_against_a_release_and_a_cancellation_loses_no_permit() {
    explore(2, [()], |()| {
        let semaphore = Semaphore::new(2);
        let held = semaphore.try_acquire().unwrap();
        let cancelled = Task::queued(semaphore.acquire_many(2));
        let waiter = Task::queued(semaphore.acquire_many(2));
        race![drop(held), semaphore.close(), {
            drop(cancelled);
            let granted = waiter.finish().is_ok();
            sometimes("the waiter is granted", granted);
            sometimes("the waiter is refused", !granted);
        }];
        assert_free(&semaphore, 2);
    });
}
