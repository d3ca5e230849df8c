//! The time to grant or cancel a long queue of waiters, polled by hand on one thread.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use futures::executor::block_on;

use super::emit;
use crate::adapters::asynchronous::AsyncLock;
use crate::load::Case;

pub const QUEUE_OPERATIONS: [&str; 4] = [
    "grant writers in turn",
    "grant readers together",
    "cancel from the middle",
    "cancel in random order",
];

/// A future that can be dropped in place, so that freeing its memory is not timed.
type Waiter<F> = Pin<Box<Option<F>>>;

fn poll<F: Future>(waiter: &mut Waiter<F>) -> Poll<F::Output> {
    let future = waiter.as_mut().as_pin_mut().expect("it is not cancelled");
    future.poll(&mut Context::from_waker(Waker::noop()))
}

fn enqueue<F: Future>(count: usize, request: impl Fn() -> F) -> Vec<Waiter<F>> {
    let mut waiters = Vec::from_iter((0..count).map(|_| Box::pin(Some(request()))));
    assert!(waiters.iter_mut().all(|waiter| poll(waiter).is_pending()));
    waiters
}

fn grant<F: Future>(figure: &str, guard: impl Sized, mut waiters: Vec<Waiter<F>>) {
    let start = Instant::now();
    drop(guard);
    assert!(waiters.iter_mut().all(|waiter| poll(waiter).is_ready()));
    emit(figure, start.elapsed().as_secs_f64() * 1e3);
}

fn cancel<F>(figure: &str, mut waiters: Vec<Waiter<F>>) {
    let start = Instant::now();
    waiters.iter_mut().for_each(|waiter| waiter.set(None));
    emit(figure, start.elapsed().as_secs_f64() * 1e3);
}

/// For locks whose futures give guards, so that dropping what they give releases the lock.
pub fn run<L: AsyncLock<()>>(case: &Case) {
    let [in_turn, together, from_middle, at_random] = QUEUE_OPERATIONS;
    let (lock, count) = (L::create((), case.lock), case.load.tasks);
    let hold = || block_on(lock.write());
    let writers = || enqueue(count, || lock.write());
    grant(in_turn, hold(), writers());
    grant(together, hold(), enqueue(count, || lock.read()));

    let _guard = hold();
    let mut waiters = writers();
    waiters.rotate_left(count / 2);
    cancel(from_middle, waiters);

    let mut waiters = writers();
    fastrand::Rng::with_seed(case.seed).shuffle(&mut waiters);
    cancel(at_random, waiters);
}
