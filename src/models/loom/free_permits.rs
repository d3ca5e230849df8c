//! Permits that nobody has asked for stay free, whatever happens under the inner lock.

use super::*;
use crate::{Semaphore, TryAcquireError};

#[test]
fn a_request_on_its_way_into_the_queue_hides_no_more_permits_than_it_wants() {
    explore(3, [()], |()| {
        let semaphore = Semaphore::new(0);
        race![semaphore.acquire().wait().unwrap().forget(), {
            semaphore.add_permits(3);
            semaphore.try_acquire().unwrap().forget();
            assert_ne!(semaphore.available_permits(), 0);
        }];
        assert_eq!(semaphore.available_permits(), 1);
    });
}

#[test]
fn a_release_that_finds_the_queue_gone_hides_no_permit() {
    explore(3, [()], |()| {
        let semaphore = Semaphore::new(2);
        let held = semaphore.try_acquire().unwrap();
        let large = Task::queued(semaphore.acquire_many(3));
        race![drop(held), {
            drop(large);
            assert_eq!(semaphore.forget_permits(1), 1);
        }];
        assert_eq!(semaphore.available_permits(), 1);
    });
}

#[test]
fn a_try_that_races_a_close_never_finds_a_free_permit_missing() {
    explore(3, [()], |()| {
        let semaphore = Semaphore::new(1);
        race![semaphore.close(), {
            let error = semaphore.try_acquire().err();
            assert_ne!(error, Some(TryAcquireError::NoPermits));
        }];
    });
}

#[test]
fn a_reduction_takes_its_permits_ahead_of_a_waiter_and_loses_none() {
    explore(2, [()], |()| {
        let semaphore = Semaphore::new(3);
        let [first, second] = [1, 2].map(|count| semaphore.try_acquire_many(count).unwrap());
        race![
            (semaphore.reduce_permits(2), drop(second)),
            drop(first),
            semaphore.acquire().wait().map(drop),
        ];
        assert_eq!(semaphore.available_permits(), 1);
    });
}
