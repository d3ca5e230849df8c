//! The time that a guard's drop, or one poll of a closure's future, spends on others' closures.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::pin;
use std::time::Instant;

use hdrhistogram::Histogram;
use herdless::Mutex;
use tokio::task::yield_now;

use super::service::work;
use super::window::{Client, run_tasks};
use super::{emit, leak};
use crate::adapters::Lock;
use crate::load::{Case, Load};

thread_local! {
    /// How many closures this thread has run.
    static CLOSURES: Cell<u64> = const { Cell::new(0) };
}

/// The nanoseconds and the number of closures of each call that ran another task's closure.
struct Calls(Histogram<u64>, u64);

impl Calls {
    /// Times `call`, which may run `own` closures of the caller's.
    fn time<R>(&mut self, is_warm: bool, own: u64, call: impl FnOnce() -> R) -> R {
        let (before, start) = (CLOSURES.get(), Instant::now());
        let result = call();
        let closures = CLOSURES.get() - before;
        if is_warm && closures > own {
            self.0.saturating_record(start.elapsed().as_nanos() as u64);
            self.1 = self.1.max(closures);
        }
        result
    }
}

pub fn run(case: &Case) {
    let lock = leak(Mutex::create((), case.lock));
    let tasks = run_tasks(case, &|client| Box::pin(serve(lock, case.load, client)));
    let most = tasks.iter().map(|calls| calls.1).max().unwrap_or(0);
    emit("most closures", most as f64);
    let all: Histogram<u64> = tasks.into_iter().map(|calls| calls.0).sum();
    for (name, quantile) in [("p50", 0.5), ("p99", 0.99), ("worst", 1.0)] {
        emit(name, all.value_at_quantile(quantile) as f64 / 1e3);
    }
}

async fn serve(lock: &'static Mutex<()>, load: Load, mut client: Client) -> Calls {
    let times = Histogram::new_with_max(60_000_000_000, 2).expect("the bounds are valid");
    let (mut calls, mut rng) = (Calls(times, 0), client.rng());
    while !client.must_stop() {
        let is_warm = client.is_warm();
        if rng.f64() * 100.0 < load.awaits {
            let guard = lock.lock().await;
            yield_now().await;
            calls.time(is_warm, 0, || drop(guard));
        } else {
            let mut future = pin!(lock.lock_with(move |_| {
                CLOSURES.set(CLOSURES.get() + 1);
                work(load.inside);
            }));
            poll_fn(|cx| calls.time(is_warm, 1, || future.as_mut().poll(cx))).await;
        }
        work(load.outside);
        client.count();
        yield_now().await;
    }
    calls
}
