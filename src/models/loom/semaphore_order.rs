//! The memory ordering that tokio documents for its semaphore: whoever sees the effect of an
//! operation also sees what was done before it.

use super::*;
use crate::Semaphore;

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

#[test]
fn a_release_that_goes_to_a_waiter_is_ordered_before_the_next_acquisition() {
    explore(3, [()], |()| {
        let (semaphore, data) = (Semaphore::new(0), Data::new());
        let _waiter = Task::queued(semaphore.acquire_many(2));
        // This tells the order in time, and orders no memory.
        let has_released = std::cell::Cell::new(false);
        race![
            (
                data.bump(),
                semaphore.add_permits(1),
                has_released.set(true)
            ),
            {
                data.pause();
                let is_later = has_released.get();
                drop(semaphore.try_acquire_many(0));
                sometimes("the acquisition is later", is_later);
                is_later.then(|| data.get())
            },
        ];
    });
}
