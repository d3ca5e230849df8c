//! `Semaphore`, its two permits and its two errors.

use std::error::Error;
use std::ptr;
use std::sync::Arc;

use fastrand::Rng;

use crate::support::{Log, Task, now, scaled};

#[test]
fn counting_matches() {
    same_as_tokio!({
        static SEMAPHORE: Semaphore = Semaphore::const_new(3);
        see!(
            SEMAPHORE,
            Semaphore::MAX_PERMITS,
            Semaphore::new(Semaphore::MAX_PERMITS)
        );
        SEMAPHORE.add_permits(2);
        see!(SEMAPHORE.forget_permits(1), SEMAPHORE.available_permits());
        see!(SEMAPHORE.forget_permits(9), format!("{SEMAPHORE:#?}"));
    });
}

#[test]
fn every_way_to_acquire_matches_open_and_closed() {
    same_as_tokio!({
        let semaphore = Arc::new(Semaphore::new(3));
        let arc = || Arc::clone(&semaphore);
        for _ in 0..2 {
            see!(
                semaphore.is_closed(),
                now(semaphore.acquire()),
                now(semaphore.acquire_many(2)),
                now(semaphore.acquire_many(0)),
                semaphore.try_acquire(),
                semaphore.try_acquire_many(0),
                semaphore.try_acquire_many(3),
                semaphore.try_acquire_many(u32::MAX >> 3),
                semaphore.blocking_acquire(),
                semaphore.blocking_acquire_many(2),
                now(arc().acquire_owned()),
                now(arc().acquire_many_owned(2)),
                arc().try_acquire_owned(),
                arc().try_acquire_many_owned(3),
                arc().try_acquire_many_owned(4),
                arc().blocking_acquire_owned(),
                arc().blocking_acquire_many_owned(2),
                (&semaphore, Arc::strong_count(&semaphore)),
            );
            semaphore.close();
        }
    });
}

macro_rules! split_and_merge {
    ($semaphore:ident, $permit:ident) => {
        see!($permit.split(5), $permit.split(0), $permit.split(1));
        let mut part = $permit.split(2).unwrap();
        part.split(1).unwrap().forget();
        see!($permit.num_permits(), part.num_permits());
        $permit.merge(part);
        see!($permit);
        drop($permit);
        see!($semaphore);
    };
}

#[test]
fn permits_match() {
    same_as_tokio!({
        let semaphore = Arc::new(Semaphore::new(6));
        let mut permit: SemaphorePermit<'_> = semaphore.try_acquire_many(4).unwrap();
        see!(ptr::eq::<Semaphore>(permit.semaphore(), &*semaphore));
        split_and_merge!(semaphore, permit);

        let mut permit: OwnedSemaphorePermit = semaphore.clone().try_acquire_many_owned(4).unwrap();
        see!(Arc::ptr_eq(permit.semaphore(), &semaphore));
        split_and_merge!(semaphore, permit);
        see!(Arc::strong_count(&semaphore));
    });
}

#[test]
fn closing_fails_granted_and_waiting_requests_alike() {
    same_as_tokio!({
        let (semaphore, log) = (Semaphore::new(1), Log::default());
        let held = semaphore.try_acquire();
        let waiters = log.queue_many(3, || semaphore.acquire_many(2));
        semaphore.add_permits(3);
        see!(log.take());
        semaphore.close();
        see!(log.take());
        for waiter in waiters {
            see!(waiter.finish().map(drop));
        }
        drop(held);
        see!(semaphore);
    });
}

#[test]
fn the_errors_match() {
    same_as_tokio!({
        let semaphore = Semaphore::new(0);
        semaphore.close();
        let closed: AcquireError = now(semaphore.acquire()).unwrap_err();
        let errors: [Box<dyn Error + Send + Sync>; 3] = [
            closed.into(),
            TryAcquireError::Closed.into(),
            TryAcquireError::NoPermits.into(),
        ];
        for error in errors {
            see!(error, error.to_string(), error.source());
        }
        // This match has no wildcard.
        see!(match semaphore.try_acquire().unwrap_err() {
            error @ TryAcquireError::Closed => error == TryAcquireError::Closed,
            TryAcquireError::NoPermits => false,
        });
    });
}

#[test]
fn random_histories_grant_and_wake_in_the_same_order() {
    same_as_tokio!({
        let (semaphore, log) = (Semaphore::new(5), Log::default());
        let mut rng = Rng::with_seed(2);
        let mut parties = Vec::new();
        for id in 0..scaled(3_000) {
            if rng.usize(..10) < parties.len() {
                drop(parties.remove(rng.usize(..parties.len())));
            } else {
                let mut task = Task::new(semaphore.acquire_many(rng.u32(..5)), log.waker(id));
                let permit = task.poll();
                see!(permit.is_some());
                parties.push((task, permit));
            }
            see!((id, log.take(), semaphore.available_permits()));
        }
    });
}
