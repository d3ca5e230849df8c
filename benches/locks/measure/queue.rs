//! The time to cancel or grant a long queue of waiters, polled by hand on one thread.

use std::pin::{Pin, pin};
use std::time::Instant;

use super::{emit, granted, poll_once};
use crate::cell::Cell;
use crate::subjects::AsyncLock;

/// A future that can be dropped in place, so that freeing its memory is not timed.
type Waiter<F> = Pin<Box<Option<F>>>;

fn future<F>(waiter: &mut Waiter<F>) -> Pin<&mut F> {
    waiter
        .as_mut()
        .as_pin_mut()
        .expect("the waiter is not cancelled")
}

fn enqueue<F: Future>(count: usize, request: impl Fn() -> F) -> Vec<Waiter<F>> {
    let mut waiters: Vec<_> = (0..count).map(|_| Box::pin(Some(request()))).collect();
    for waiter in &mut waiters {
        assert!(poll_once(future(waiter)).is_pending());
    }
    waiters
}

fn time(figure: &str, work: impl FnOnce()) {
    let start = Instant::now();
    work();
    emit(figure, start.elapsed().as_secs_f64() * 1e3);
}

pub fn run<L: AsyncLock>(cell: &Cell) {
    let lock = L::create(cell);
    let hold = || granted(pin!(lock.write_future()));
    let writers = || enqueue(cell.actors, || lock.write_future());

    let (held, mut waiters) = (hold(), writers());
    time("grant writers in turn", || {
        lock.finish_write(held);
        for waiter in &mut waiters {
            lock.finish_write(granted(future(waiter)));
        }
    });

    let (held, mut waiters) = (hold(), enqueue(cell.actors, || lock.read_future()));
    time("grant readers together", || {
        lock.finish_write(held);
        for waiter in &mut waiters {
            lock.finish_read(granted(future(waiter)));
        }
    });

    let held = hold();
    let cancel = |waiters: &mut [Waiter<_>]| waiters.iter_mut().for_each(|waiter| waiter.set(None));
    let mut waiters = writers();
    waiters.rotate_left(cell.actors / 2);
    time("cancel from the middle", || cancel(&mut waiters));

    let mut waiters = writers();
    fastrand::Rng::with_seed(cell.seed).shuffle(&mut waiters);
    time("cancel in random order", || cancel(&mut waiters));
    lock.finish_write(held);
}
