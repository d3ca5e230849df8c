//! The operations and types that `hook-cost.sh` compares, compiled as a user's crate would.

use std::hint::black_box;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use herdless::*;

const RUNS: u32 = 10_000;

/// Callgrind counts only inside this function, and writes a file after each call.
#[unsafe(no_mangle)]
#[inline(never)]
fn measured(operation: &mut dyn FnMut()) {
    for _ in 0..RUNS {
        operation();
    }
    black_box(());
}

fn case(name: &str, mut operation: impl FnMut()) {
    // Lets an adaptive lock reach its last mode.
    (0..3 * RUNS).for_each(|_| operation());
    measured(black_box(&mut operation));
    println!("{name}\t{RUNS}");
}

#[inline(always)]
fn poll<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Acquires, uses and releases.
macro_rules! cases {
    ($($name:literal: $lock:ident => $acquire:expr;)*) => {$(
        case($name, || {
            let $lock = black_box(&$lock);
            black_box(&$acquire);
        });
    )*};
}

macro_rules! sizes {
    ($($Type:ty),*) => {$(
        println!("size of {}\t{}", stringify!($Type), size_of::<$Type>());
    )*};
}

fn main() {
    let slots = RwLock::new(0);
    let counter = RwLock::with_options(0, Options::new().readers(Readers::Counter));
    let (mutex, semaphore) = (Mutex::new(0), Semaphore::new(1));
    cases! {
        "read().await, slots": slots => poll(pin!(slots.read()));
        "read_blocking(), slots": slots => slots.read_blocking();
        "read().await, counter": counter => poll(pin!(counter.read()));
        "try_read(), counter": counter => counter.try_read();
        "write().await": counter => poll(pin!(counter.write()));
        "write_blocking()": counter => counter.write_blocking();
        "upgradable read and upgrade": counter =>
            RwLockUpgradableReadGuard::upgrade_blocking(counter.upgradable_read_blocking());
        "lock().await": mutex => poll(pin!(mutex.lock()));
        "lock_blocking()": mutex => mutex.lock_blocking();
        "acquire().await": semaphore => poll(pin!(semaphore.acquire()));
        "try_acquire()": semaphore => semaphore.try_acquire();
    }
    case("lock, queue and hand over", || {
        let holder = black_box(&mutex).lock_blocking();
        let mut waiter = pin!(mutex.lock());
        assert!(poll(waiter.as_mut()).is_pending());
        drop(holder);
        assert!(poll(waiter).is_ready());
    });
    sizes!(RwLock<()>, Mutex<()>, Semaphore);
    sizes!(
        RwLockReadGuard<()>,
        RwLockWriteGuard<()>,
        MutexGuard<()>,
        SemaphorePermit
    );
    sizes!(
        future::Read<()>,
        future::Write<()>,
        future::Lock<()>,
        future::Acquire
    );
}
