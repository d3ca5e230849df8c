//! The memory ordering that tokio documents for its semaphore: whoever sees the effect of an
//! operation also sees what was done before it.

use super::*;
use crate::Semaphore;
use crate::raw::SemaphoreCore;
use crate::trace::{Kind, LockTrace};

/// What takes the only permit, or closes the semaphore.
#[derive(Clone, Copy, Debug)]
enum Operation {
    Try,
    Wait,
    /// A request for two sets the one aside.
    Queue,
    Forget,
    Reduce,
    Close,
}

#[derive(Clone, Copy, Debug)]
enum Look {
    Available,
    FailedTry,
    Forget,
}

#[test]
fn whoever_finds_the_permit_gone_sees_what_its_taker_did_before() {
    use Operation::*;
    let operations = [Try, Wait, Queue, Forget, Reduce, Close];
    let cases = pairs(
        &operations,
        &[Look::Available, Look::FailedTry, Look::Forget],
    );
    explore(2, cases, |(operation, look)| {
        let (semaphore, data) = (Semaphore::new(1), Data::new());
        let (mut request, mut is_gone) = (Task::new(semaphore.acquire_many(2)), false);
        race![
            {
                data.bump();
                match operation {
                    Try => _ = semaphore.try_acquire().map(std::mem::forget),
                    Wait => _ = semaphore.acquire().wait_timeout(SOON).map(std::mem::forget),
                    Queue => _ = request.poll(),
                    Forget => _ = semaphore.forget_permits(1),
                    Reduce => semaphore.reduce_permits(1),
                    Close => semaphore.close(),
                }
            },
            {
                is_gone = match (look, operation) {
                    (Look::Available | Look::Forget, Close) => semaphore.is_closed(),
                    (Look::Available, _) => semaphore.available_permits() == 0,
                    (Look::FailedTry, _) => semaphore.try_acquire().is_err(),
                    (Look::Forget, _) => semaphore.forget_permits(1) == 0,
                };
                is_gone.then(|| data.get())
            },
        ];
        sometimes("the effect is seen", is_gone);
    });
}

/// What changes the state, even if only by zero.
#[derive(Clone, Copy, Debug)]
enum Change {
    Take,
    Release,
    Forget,
    Reduce,
    Close,
}

#[test]
fn each_change_is_ordered_before_the_next_even_beside_a_waiter() {
    use Change::*;
    let changes = [Take, Release, Forget, Reduce, Close];
    let cases = pairs(&pairs(&changes[..4], &changes), &[false, true]);
    explore(2, cases, |((first, second), has_waiter)| {
        let (semaphore, data) = (Semaphore::new(0), Data::new());
        let _waiter = has_waiter.then(|| Task::queued(semaphore.acquire_many(3)));
        let make = |change| match change {
            Take => semaphore.try_acquire_many(0).map_or((), |p| p.forget()),
            Release => semaphore.add_permits(1),
            Forget => _ = semaphore.forget_permits(1),
            Reduce => semaphore.reduce_permits(1),
            Close => semaphore.close(),
        };
        // This tells the order in time, and orders no memory.
        let is_made = std::cell::Cell::new(false);
        race![(data.bump(), make(first), is_made.set(true)), {
            data.pause();
            let is_later = is_made.get();
            make(second);
            sometimes("the second change is later", is_later);
            is_later.then(|| data.get())
        }];
    });
}

/// `Semaphore::try_acquire` goes on to ask whether it is closed, which would order this too.
#[test]
fn a_failed_try_alone_sees_what_the_taker_did_before() {
    explore(2, [()], |()| {
        let trace = LockTrace::new(Kind::Semaphore, None, Policy::Fair, 1);
        let (core, data) = (SemaphoreCore::new(1, trace), Data::new());
        let mut failed = false;
        race![(data.bump(), core.try_acquire(1)), {
            failed = !core.try_acquire(1);
            failed.then(|| data.get())
        }];
        sometimes("the try fails", failed);
    });
}
